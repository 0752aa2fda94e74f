"""The two simulators that can run the gateware. Both give the same trace."""

from scanlight.gateware.design import Design
from scanlight.host.errors import InputError
from scanlight.host.virtual.engines.base import Engine
from scanlight.host.virtual.engines.compiled import CompiledEngine
from scanlight.host.virtual.engines.interpreted import AmaranthEngine


def start_engine(design: Design, name: str | None = None) -> Engine:
    """`cxxrtl` is another name for `compiled`."""
    if name in (None, "compiled", "cxxrtl"):
        return CompiledEngine(design)
    if name == "amaranth":
        return AmaranthEngine(design)
    raise InputError(f"the engine must be compiled or amaranth, not {name!r}")
