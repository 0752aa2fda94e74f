"""How a panel's pixels are spread over lanes, lines and chips."""

from scanlight.gateware.panel import Chain, Panel

CHANNELS = 16


def scanned_chain(
    panel: Panel, *, outputs: int, usual_lanes: int = 1, most_lines: int = 32
) -> Chain:
    """The chain of a panel of 16- or 48-output chips."""
    lines = panel.scan or min(-(-panel.height // usual_lanes), most_lines)
    if lines > most_lines or panel.height % lines:
        fitting = [n for n in range(most_lines, 0, -1) if panel.height % n == 0]
        cause = (
            f"is too many lines: the {panel.chip} scans {most_lines} at most"
            if lines > most_lines
            else f"does not divide the height, {panel.height}"
        )
        raise ValueError(f"scan = {lines} {cause}; try scan = {fitting[0]}")

    words_per_channel = outputs // CHANNELS
    return Chain(
        lanes=panel.height // lines,
        lines=lines,
        chips=-(-panel.width // (outputs if panel.mono else CHANNELS)),
        channels=CHANNELS,
        colors=words_per_channel if panel.mono else 3,
        pins_per_lane=1 if panel.mono else 3 // words_per_channel,
        by_channel=True,
    )
