"""The way from a dark panel to an exact picture."""

from collections.abc import Mapping
from typing import Any

from scanlight.host.progress import note
from scanlight.host.setup import profiles, scan
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import Family
from scanlight.host.setup.chips.framed import FramedFamily
from scanlight.host.setup.chips.plain import PlainFamily
from scanlight.host.setup.matching import matched
from scanlight.host.setup.outcome import Outcome
from scanlight.host.setup.stated import Stated
from scanlight.host.setup.walk import walked
from scanlight.host.setup.wirings import wirings

NOTHING_LIT = """\
Nothing lit. Check these, in this order:
  Power   The panel has its own supply, at its voltage, and shares its ground with the board.
  Wiring  The cable goes to the panel's input, and each signal to its pin in `scanlight plan`.
  Levels  Chips on 5 V need a 5 V level shifter: docs/real-panel.md shows one.
If another controller lights it, record that one's pins. `scanlight learn` reads the recording."""


class NothingLit(Exception):
    pass


def search(ask: Asker, stated: Stated) -> Outcome:
    ours, is_named = _woken(ask, stated)
    guess = ours.guess
    shapes = [each for each in stated.shapes if each.chips == guess.chips or not guess.knows_chips]
    ours = scan.with_rows(ask, scan.with_clock_edge(ask, ours), shapes)
    ours = scan.with_color_order(ask, ours)
    if isinstance(ours, FramedFamily) and not is_named:
        ours = profiles.identified(ask, ours)

    if wiring := matched(ask, ours, wirings(stated, ours), stated.size):
        hung = ours.with_options(**wiring.options).changed(chips=wiring.chips)
        if outcome := _finished(ask, stated, hung, is_named, wiring.layout):
            return outcome
    ask.doubt()
    note("\nNo known wiring fits, so I will light single LEDs until their pattern repeats.")
    table = walked(ask, ours, stated.size)
    ours = ours.with_options(block_order="chip")
    outcome = _finished(ask, stated, ours, is_named, {"table": ""}, table)
    return outcome or ask.give_up(
        "the panel lights, but the test picture is wrong: docs/troubleshooting.md goes from "
        "what you see to a setting, and `scanlight learn` reads a working controller's recording"
    )


def _woken(ask: Asker, stated: Stated) -> tuple[Family, bool]:
    """What lights something, and whether that is the chip that was named."""
    named = stated.family(stated.guess)
    if stated.trial_design.plan.waveform.do_pins:
        named = named.heard(ask) or named

    # A grey clock at rest would light a plain panel fully, so that is ruled out first.
    plain = PlainFamily(stated.guess)
    if ours := plain.woken(ask) if stated.is_hub75 else None:
        return ours, True
    if found := None if isinstance(named, PlainFamily) else named.woken(ask):
        return found, True
    if stated.is_hub75 and (other := profiles.woken(ask, stated.guess)):
        return other, False
    if stated.is_hub75 and (ours := plain.woken_otherwise(ask)):
        return ours, True
    ask.doubt()
    raise NothingLit


def _finished(
    ask: Asker,
    stated: Stated,
    ours: Family,
    is_named: bool,
    layout: Mapping[str, Any],
    table: str | None = None,
) -> Outcome | None:
    """The facts that are left, and then the test picture on the file's own bitstream."""

    def outcome() -> Outcome:
        try:
            return Outcome.of(stated, ours.guess, layout, table)
        except ValueError as error:
            ask.give_up(f"the panel that was found cannot be driven: {error}")

    if is_named:
        ours = ours.refined(ask, outcome().design.plan)
        ours = ours.timed(ask, outcome().design.plan)
    ask.confirm()
    result = outcome()
    return result if ask.shows(result.test_picture) else None
