"""A wiring that no fold fits: its LEDs are lit in turn, until their pattern repeats."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.drivers.trial.ops import DATA_PINS
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import Dot, Family

_UNKNOWN, _NO_LED = -2, -1


def walked(ask: Asker, ours: Family, size: tuple[int, int]) -> str:
    """The layout table, as CSV."""
    chips, most_lanes = ours.guess.chips, DATA_PINS // ours.guess.plan.chain.pins_per_lane
    if not ours.guess.knows_chips:
        spare = ask.least(
            range(chips), [], lambda chip: ours.flashes(ours.lit(Dot(0, chip * ours.positions)))
        )
        ours = ours.changed(chips=chips - (spare or 0), knows_chips=True)
    lanes = ask.dots(ours.flashes(ours.lit(*(Dot(n, 0) for n in range(most_lanes)))), most_lanes)
    if not 0 < lanes <= most_lanes:
        ask.give_up("the first LEDs of the chain do not light")

    walk = _Walk(ask, ours, size, (lanes, ours.guess.lines, ours.guess.chips * ours.positions))
    walk.fill(0, len(walk.pixels))
    (outputs,) = np.nonzero(walk.pixels != _NO_LED)
    y, x = np.divmod(walk.pixels[outputs], size[0])
    lane, line, position = np.unravel_index(outputs, walk.shape)
    rows = sorted(zip(y, x, position, line, lane, strict=True))
    return "x,y,position,line,lane\n" + "".join(f"{x},{y},{p},{n},{a}\n" for y, x, p, n, a in rows)


class _Walk:
    """`pixels` has each output's index in the picture, by lane, line and position."""

    def __init__(
        self, ask: Asker, ours: Family, size: tuple[int, int], shape: tuple[int, int, int]
    ) -> None:
        self._ask, self._ours, self._size, self.shape = ask, ours, size, shape
        self.pixels = np.full(np.prod(shape), _UNKNOWN)

    def fill(self, start: int, stop: int) -> None:
        """Copy an earlier run that fits at three places, or else fill it part by part."""
        count = stop - start
        if count > 2 and start >= count:
            for at in (start, stop - 1, start + (count * 5 // 13 | 1)):
                self._locate(at)
                if (copy := next(self._copies(start, stop), None)) is None:
                    break
            else:
                self.pixels[start:stop] = copy
                return
        if count == 1:
            return self._locate(start)
        _, lines, positions = self.shape
        unit = next(unit for unit in (lines * positions, positions, 1) if unit < count)
        middle = start + (unit << (count // unit - 1).bit_length() - 1)
        self.fill(start, middle)
        self.fill(middle, stop)

    def _locate(self, output: int) -> None:
        if self.pixels[output] != _UNKNOWN:
            return
        (width, height), ours = self._size, self._ours
        known = np.isin(np.arange(width * height), self.pixels).reshape(height, width, 1)
        lane, line, position = map(int, np.unravel_index(output, self.shape))
        trial = ours.flashes(ours.lit(Dot(lane, position)), [line])
        pixel = self._ask.where(trial, known.repeat(3, axis=2))
        if pixel is not None and known.flat[pixel]:
            self._ask.give_up("two outputs light the same LED: write the table by hand")
        self.pixels[output] = _NO_LED if pixel is None else pixel

    def _copies(self, start: int, stop: int) -> Iterator[NDArray[np.intp]]:
        """Earlier runs, moved and perhaps flipped, that agree with all that is known."""
        (width, height), ours = self._size, self.pixels[start:stop]
        if ours[0] == _NO_LED:
            return
        first_y, first_x = divmod(int(ours[0]), width)
        for source in range(0, start - len(ours) + 1, len(ours)):
            model = self.pixels[source : source + len(ours)]
            has_led = model != _NO_LED
            y, x = np.divmod(model, width)
            for down, across in product((1, -1), repeat=2) if has_led[0] else ():
                rows, columns = first_y + down * (y - y[0]), first_x + across * (x - x[0])
                is_inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
                copy = np.where(has_led, rows * width + columns, _NO_LED)
                is_free = ~np.isin(copy, self.pixels[:start])
                if (is_inside & is_free)[has_led].all() and (copy == ours)[ours != _UNKNOWN].all():
                    yield copy
