"""From the panel in a bitstream's description to the whole one."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scanlight.gateware.panel import Panel
from scanlight.host.errors import InputError
from scanlight.host.files import plain_keys, read_toml
from scanlight.host.panels.calibration import with_gains
from scanlight.host.panels.layout.arrangement import Arrangement, Table
from scanlight.host.panels.layout.table import read_table, table_path
from scanlight.host.progress import warn


def completed(flashed: Panel, source: str | Path | Panel | None) -> Panel:
    """A bitstream's panel, with what it had no room for: a large table, and a calibration."""
    arranged = Arrangement.of(flashed)
    if not arranged or not arranged.table or arranged.table.steps is not None:
        panel = with_gains(flashed, source)
        if isinstance(source, str | Path) and not (panel.calibration or flashed.calibration):
            warn("%s is not read: the board has its whole layout, and `flash` changes it", source)
        return panel
    if source is None:
        raise InputError(
            "this board's layout table is too large for its bitstream: name the panel file that "
            "was flashed, with --panel (in Python, panel=)"
        )
    if isinstance(source, Panel):
        table = given.table if (given := Arrangement.of(source)) else None
    else:
        table = _named_table(Path(source), arranged.tile_size, arranged.table.shape[1])
    if table is None or table.digest != arranged.table.digest:
        raise InputError(_not_flashed(source))
    return with_gains(replace(arranged, table=table).put_on(flashed), source)


def _not_flashed(source: Path | str | Panel) -> str:
    name = "this panel" if isinstance(source, Panel) else source
    return (
        f"the layout table of {name} is not the one that was flashed: name the panel file that "
        "was, or flash this one"
    )


def _named_table(source: Path, size: Sequence[int], scan: int) -> Table | None:
    keys = read_toml(source)
    try:
        layout = plain_keys(keys).get("layout")
        name = plain_keys(layout).get("table") if isinstance(layout, dict) else None
        return None if name is None else read_table(table_path(name, source.parent), size, scan)
    except ValueError as error:
        raise InputError(f"{_not_flashed(source)} ({error})") from None
