"""What the owner has written: a panel file that may lack the chip, and be wrong in the rest."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, Self

from scanlight.gateware.design import Design, most_pixels_of
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.hub75.common import Hub75Chip
from scanlight.gateware.drivers.planning.chains import MOST_LINES
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.trial.chip import SIGNALS
from scanlight.gateware.drivers.trial.ops import DATA_PINS, TAPE_WORDS
from scanlight.gateware.panel import Panel
from scanlight.gateware.platforms.boards import board_of
from scanlight.gateware.protocol import TRIAL_CHIP
from scanlight.host.errors import InputError
from scanlight.host.files import plain_keys, read_toml
from scanlight.host.panels.calibration import uncalibrated
from scanlight.host.panels.calibration.reader import calibration_path
from scanlight.host.panels.file import path_of, read_panel
from scanlight.host.panels.layout import picture_size
from scanlight.host.panels.layout.arrangement import Arrangement
from scanlight.host.panels.layout.table import table_path
from scanlight.host.panels.names import find_part
from scanlight.host.panels.values import read_name
from scanlight.host.progress import warn
from scanlight.host.setup.chips import family_of
from scanlight.host.setup.chips.family import Family
from scanlight.host.setup.guess import Guess, small_plan

# The bands of rows that may share a lane.
_FOLDS = (1, 2, 4)
_ONE_TILE = "give the size of one tile, and add the others under [layout] afterwards"


class Shape(NamedTuple):
    lanes: int
    lines: int
    chips: int


@dataclass(frozen=True)
class Stated:
    """`table` has the file's keys, with a chip and with the whole path of each file it names.

    `panel` has no calibration, since the trials that are made from it have other sizes.
    """

    table: Mapping[str, Any]
    panel: Panel
    plan: Plan
    family: type[Family]
    trial_design: Design

    @classmethod
    def read(cls, source: str | Path) -> Self:
        path = path_of(source)
        table = read_toml(path)
        try:
            return cls.of(table, path.parent)
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None

    @classmethod
    def of(cls, given: Mapping[str, Any], folder: Path = Path()) -> Self:
        table = {"chip": "hub75"} | plain_keys(given)
        table |= {k: plain_keys(v) for k, v in table.items() if isinstance(v, dict)}
        if isinstance(layout := table.get("layout"), dict) and "table" in layout:
            layout["table"] = table_path(layout["table"], folder).resolve().as_posix()
        if "calibration" in table:
            path = calibration_path(table["calibration"], folder)
            table["calibration"] = path.resolve().as_posix()
        try:
            find_part("chip", name := read_name("chip", table["chip"]))
        except ValueError as error:
            if "unknown chip" not in str(error) or "did you mean" in str(error):
                raise
            warn("no chip is known as %r, so it is taken for some HUB75 chip", name)
            table["chip"] = "hub75"

        panel = uncalibrated(read_panel(table))
        if not (family := family_of(CHIPS[panel.chip])):
            raise ValueError(
                f"the {panel.chip} has no commands to find: flash it, and `scanlight info` names "
                "each chip that does not answer"
            )
        if panel.width * panel.height > most_pixels_of(panel, board_of(panel)):
            raise ValueError(f"these are too many pixels for one board: {_ONE_TILE}")
        plan = small_plan(panel)
        stated = cls(table, panel, plan, family, _trial_design(plan))
        if not stated.shapes or (stated.design and stated.design.plan.chain.pins > DATA_PINS):
            raise ValueError(f"setup drives {DATA_PINS} data pins, and 64 lines: {_ONE_TILE}")
        return stated

    @property
    def size(self) -> tuple[int, int]:
        return picture_size(self.panel)

    @property
    def is_hub75(self) -> bool:
        return isinstance(self.plan.chip, Hub75Chip)

    @cached_property
    def design(self) -> Design | None:
        """None if it cannot be driven as it stands."""
        with suppress(ValueError):
            return Design.of(self.panel)
        return None

    @cached_property
    def shapes(self) -> list[Shape]:
        """The chains that its pixels could hang on, the stated one first."""
        arranged = Arrangement.of(self.panel)
        tile, tiles = (arranged.tile_size, arranged.tiles) if arranged else (self.size, (1, 1))
        positions = self.family.outputs if self.panel.mono else 16
        most_lines = MOST_LINES if self.is_hub75 else self.plan.chip.most_lines
        shapes = []
        if self.design:
            chain = self.design.plan.chain
            shapes.append(Shape(chain.lanes, chain.lines, chain.chips))
        lanes = range(DATA_PINS // self.plan.chain.pins_per_lane, 0, -1)
        for (width, height), fold, count in product((tile, tile[::-1]), _FOLDS, lanes):
            lines, rest = divmod(height, fold * count)
            if not rest and lines <= most_lines:
                shapes.append(
                    Shape(count, lines, tiles[0] * tiles[1] * -(-fold * width // positions))
                )
        return list(dict.fromkeys(shapes))

    @property
    def guess(self) -> Guess:
        _, lines, chips = zip(*self.shapes, strict=True)
        return Guess(self.plan, max(lines), max(chips), tuple(dict.fromkeys(chips)))


def _trial_design(plan: Plan) -> Design:
    """With every signal whose pin no other has taken. One that the file moves comes first."""
    panel, board = plan.panel, board_of(plan.panel)
    by_pin: dict[str, str] = {}
    for name in sorted(SIGNALS, key=lambda name: name not in panel.pins):
        if name in board.pins and (name != "do0" or plan.waveform.do_pins):
            by_pin.setdefault(board.fpga_pin(name), name)
    if missing := [name for name in ("dck", "lat", "gck", "d0") if name not in by_pin.values()]:
        raise ValueError(f"no pin for {', '.join(missing)}: give each its own under [pins]")
    gck = next(pin for pin in plan.pins if pin.name == "gck")
    options = {
        "signals": [name for name in SIGNALS if name in by_pin.values()],
        # High is dark on a plain panel, and no harm to the others.
        "gck_rest": (gck.rest | isinstance(plan.chip, Hub75Chip)) ^ gck.inverted,
    }
    trial = Panel(TRIAL_CHIP, TAPE_WORDS, 1, color_order="mono", options=options)
    return Design.of(replace(trial, board=panel.board, vdd=panel.vdd, pins=panel.pins))
