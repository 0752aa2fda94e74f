"""What `info` tells of a board."""

from typing import Any

from scanlight.gateware.protocol import TRIAL_CHIP, Flag
from scanlight.host.link.link import Link
from scanlight.host.panels.description import Description


def facts_of(link: Link, described: Description, size: tuple[int, int]) -> dict[str, Any]:
    status, panel = link.query(), described.panel
    facts: dict[str, Any] = {
        "board": panel.board + (" (simulated)" if described.simulated else ""),
        "port": link.port.name,
        "protocol_version": status.version,
        "baud_rate": link.baud,
        "slower_because": "; ".join(link.why_slower) or None,
        "link": "spi" if link.spi_hz else "uart",
        "spi_hz": link.spi_hz,
        "no_spi_because": link.why_not_spi,
        "panel": f"{size[0]}×{size[1]} {panel.chip}, 1/{described.chain.lines} scan, "
        f"{described.grey_bits} grey bits",
        "showing": "a picture" if status.has(Flag.LIT) else "nothing: dark until the next picture",
        "frames_shown": status.frames_shown,
        "frames_dropped": status.frames_dropped,
        "link_errors": status.link_errors,
    }
    if panel.chip == TRIAL_CHIP:
        facts["panel"] = "none: this is the bitstream of `scanlight setup`"
    if described.devices:
        facts["missing_devices"] = [
            name for n, name in enumerate(described.devices) if status.missing_devices >> n & 1
        ]
    return facts
