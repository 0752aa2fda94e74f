"""How a panel's pixels are spread over lanes, lines and chips."""

from scanlight.gateware.panel import Chain, Panel

CHANNELS = 16
# Five address pins select so many lines, and a serial row driver more.
USUAL_LINES, MOST_LINES = 32, 64


def scanned_chain(
    panel: Panel, *, outputs: int, usual_lanes: int = 1, most_lines: int = USUAL_LINES
) -> Chain:
    """The chain of a panel of 16- or 48-output chips."""
    lines = panel.scan or _usual_scan(panel.height, usual_lanes)
    if lines > most_lines:
        raise ValueError(
            f"a scan of {lines} is too many lines: the {panel.chip} scans {most_lines} at most; "
            "check the chip's name and the panel's print, or give tile_size if it is several tiles"
        )
    if panel.height % lines:
        raise ValueError(
            f"a scan of {lines} does not divide the height, {panel.height}: check both against "
            "the panel's print, or describe its wiring in a [layout] table"
        )
    if outputs > CHANNELS and panel.colors == 2:
        raise ValueError(f'the {panel.chip} has three colours or one: try color_order = "rgb"')

    words_per_channel = outputs // CHANNELS
    return Chain(
        lanes=panel.height // lines,
        lines=lines,
        chips=-(-panel.width // (outputs if panel.mono else CHANNELS)),
        channels=CHANNELS,
        colors=words_per_channel if panel.mono else panel.colors,
        pins_per_lane=1 if panel.mono else panel.colors // words_per_channel,
        by_channel=True,
    )


def _usual_scan(height: int, lanes: int) -> int:
    """The most lines that divide the height into that many lanes or more."""
    lanes = lanes if height % lanes == 0 else 1
    return max(n for n in range(1, min(height // lanes, USUAL_LINES) + 1) if height % n == 0)
