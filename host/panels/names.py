"""From what is printed on a chip, suffix and all, to its entry in the table."""

import difflib
import re
from collections.abc import Iterable, Sequence

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.hub75.plain import Hub75
from scanlight.gateware.drivers.planning.options import spelt_option
from scanlight.gateware.panel import Reading
from scanlight.host.panels.printed import BARE_ONLY, BUFFERS, COLUMN_DRIVERS, ROW_DRIVERS, Part

_TABLES = {"chip": COLUMN_DRIVERS, "rows": ROW_DRIVERS}
_LEARN = "`scanlight learn` finds its protocol in a recording of a controller that lights it"
_SUFFIX = r"([a-z\- ][\w\- /]*)?"


def find_part(key: str, printed: str) -> Part:
    """`key` is chip or rows. The part that comes back has a kind."""
    part, other = _match(printed, _TABLES[key]), "rows" if key == "chip" else "chip"
    if part and part.kind:
        return part
    if part:
        raise ValueError(f"the {printed.upper()} {part.remark}: {_LEARN}")
    if _match(printed, _TABLES[other]):
        what = "a row driver" if other == "rows" else "a column driver"
        raise ValueError(f"{printed!r} is {what}: give it as {other}, and look for another chip")
    if any(re.fullmatch(rf"[a-z]*(74[a-z]+)?{number}[a-z]*", printed) for number in BUFFERS):
        raise ValueError(f"{printed!r} is only a buffer: {key} takes the name on another chip")
    if key == "rows":
        kinds = dict.fromkeys(part.kind for part in ROW_DRIVERS if part.kind)
        slip = difflib.get_close_matches(printed, [kind for kind in kinds if kind], n=1, cutoff=0.8)
        cure = f"did you mean {slip[0]!r}?" if slip else f"try each of {', '.join(map(str, kinds))}"
        raise ValueError(f"unknown row driver {printed!r}: {cure}")
    if slip := _slips(printed):
        raise ValueError(f"unknown chip {printed!r}: did you mean {slip[0]!r}? If not, {_LEARN}")
    raise ValueError(
        f'unknown chip {printed!r}: if it is a plain shift register, it is "hub75"; else {_LEARN}'
    )


def reading(printed: str, part: Part, options: Iterable[str]) -> Reading:
    """`options` are those of the part's that the panel took."""
    taken = tuple(options)
    settings = "".join(f", {name} = {spelt_option(name, part.options[name])}" for name in taken)
    driver = "has a driver of its own" if printed == part.kind else f"is driven as {part.kind}"
    text = f"{printed.upper()} {driver}{settings} ({part.evidence})"
    return Reading(text + (f": {part.remark}" if part.remark else ""), taken)


def _pattern(name: str) -> str:
    """ICN and ICND are one prefix, and a bare number may have any maker's."""
    if name.startswith("74HC"):
        return rf"[a-z]*74[a-z]+{name[4:]}|(?:hc)?{name[4:]}"
    if name.isdigit():
        return f"[a-z]*{name}"
    return r"[\s_-]?".join(name.lower().replace("icnd", "icn").replace("_", ""))


def _match(printed: str, table: Sequence[Part]) -> Part | None:
    """The longest name that it starts with."""
    printed = re.sub(r"^icn[\s_-]?d", "icn", printed)
    fitting = {
        name: part
        for part in table
        for name in part.names.split()
        if re.fullmatch(f"(?:{_pattern(name)}){'' if name in BARE_ONLY else _SUFFIX}", printed)
    }
    return fitting[max(fitting, key=len)] if fitting else None


def _slips(printed: str) -> list[str]:
    """Known names that it may be a slip for, unless they might be of another family than it is.

    Makers number plain and PWM chips alike, so only a series that has one family is trusted.
    """

    def series(name: str) -> str:
        return re.sub(r"(\d\d).*", r"\1", re.sub(r"\W", "", name).replace("icnd", "icn"))

    def digits(name: str) -> str:
        return re.sub(r"\D", "", name)

    kinds = {name.lower(): part.kind for part in COLUMN_DRIVERS for name in part.names.split()}
    kin = [name for name in kinds if digits(name) == digits(printed)]
    kin = kin or [name for name in kinds if series(name) == series(printed)]
    families = {(kind := kinds[name]) and isinstance(CHIPS[kind], Hub75) for name in kin}
    usable = [name for name in kin if kinds[name]] if len(families) == 1 else []
    return difflib.get_close_matches(printed, usable, n=1)
