"""The learnt panel file."""

import textwrap
import tomllib
from collections.abc import Mapping

from scanlight.gateware.design import Design
from scanlight.gateware.drivers.planning.options import spelt
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.nearest import Match
from scanlight.host.panels.file import read_panel

_GAIN = (
    "These words carry the current gain of the recorded controller, which may be the highest. "
    "They suit only the panel that it drove: start with a low brightness."
)


# What the file holds in place of each unknown.
_ASSUMED = {
    "chip": "which chip it is. The first is taken",
    "height": "the height. Check it",
    "scan": "the scan. The least is taken",
    "rows": "the row driver. Binary is assumed",
    "registers": "register words. The chip's usual ones are taken",
    "gck_per_row": "the grey clocks a row. The chip's usual number is taken",
    "row_clocks": "the row's timing. The chip's usual one is taken",
}


def printable(text: str) -> str:
    """A name from a recording, with nothing in it that ends a comment or steers a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), 96, initial_indent="# ", subsequent_indent="# ")


def panel_text(
    found: Findings, nearest: Match, match: Match, unknown: Mapping[str, str], source: str
) -> str:
    panel, pins = match.panel, found.data_pins
    probes = ", ".join(f"{role} = {name}" for role, name in sorted(found.signals.roles.items()))
    lines = [*_comment(f"Learnt from {source}."), *_comment(f"Probes: {probes}.")]
    if match is not nearest:
        lines += _comment(f"The {nearest.chip.name} is nearest, but {nearest.obstacle}.")
    for key, cause in unknown.items():
        if key in _ASSUMED:
            lines += _comment(f"Unknown ({cause}): {_ASSUMED[key]}.")
    lines += [f"chip = {spelt(panel.chip)}", f"width = {panel.width}"]
    lines += [f"height = {panel.height}", f"scan = {panel.scan}", f"rows = {spelt(panel.rows)}"]
    lines += [f"grey_bits = {panel.grey_bits}"] if panel.grey_bits else []

    registers = {register.name for register in match.chip.registers}
    lines += ["", "[options]"]
    for note in match.notes:
        lines += _comment(f"Note: {note}.")
    warned = False
    for name, value in panel.options.items():
        if name in registers and not warned:
            warned = True
            lines += _comment(_GAIN)
            if found.commands.word_bits == 16 and len({pin % 3 for pin in pins}) < 3:
                lines += _comment("A colour that was not recorded gets the first recorded word.")
        if name in registers or name.startswith("words_"):
            words = ", ".join(f"0x{word:04X}" for word in value)
            alike = name in registers and len(set(value)) == 1
            lines.append(f"{name} = 0x{value[0]:04X}" if alike else f"{name} = [{words}]")
        else:
            lines.append(f"{name} = {spelt(value)}")
    return "\n".join(lines) + "\n"


def obstacle_to_loading(text: str) -> str:
    try:
        Design.of(read_panel(tomllib.loads(text)))
    except ValueError as error:
        return str(error)
    return ""
