"""Proofs by induction, with Yosys's own SAT solver."""

import inspect
import sys
import textwrap

from amaranth import Fragment, Mux
from amaranth.back import rtlil

from scanlight.gateware.platforms.ram import TWINS
from scanlight.host.bitstream.toolchain import cached, run_tool


def opened(component):
    """The elaborated component, and its inner signals by their path, for stating invariants."""
    fragment = Fragment.get(component, TWINS)
    signals = {}

    def collect(part, path):
        for statements in part.statements.values():
            for signal in statements._lhs_signals():
                signals.setdefault(path + signal.name, signal)
        for child, name, _ in part.subfragments:
            collect(child, f"{path}{name}.")

    collect(fragment, "")
    return fragment, signals


def in_state(state_signal, name):
    numbers = range(1 << len(state_signal))
    return state_signal.matches(*(n for n in numbers if _state_name(state_signal, n) == name))


def _state_name(state_signal, number):
    try:
        return state_signal.decoder(number).rpartition("/")[0]
    except KeyError:
        return None


def remaining(countdown):
    """The cycles until a Countdown has expired, this one included."""
    return Mux(countdown[-1], 1, countdown[:-1] + 2)


def verdict(harness, inputs, depth):
    """ "proved", "refuted" by a trace from reset, or "open" if `depth` steps decide neither.

    Every input is free in every cycle, and so is whatever a memory gives.
    """
    netlist = rtlil.convert(harness, ports=inputs, emit_src=False)
    script = (
        "read_rtlil top.il; hierarchy -top top; proc; flatten; cutpoint t:$memrd*; "
        "delete t:$memwr* t:$meminit*; async2sync; chformal -lower; opt -purge -keepdc; "
        f"sat -tempinduct -prove-asserts -set-assumes -maxsteps {depth}"
    )

    def make(folder):
        (folder / "top.il").write_bytes(netlist.encode())
        (folder / "log").write_text(run_tool("yosys", "-p", script, folder=folder), "utf-8")

    log = (cached("proofs", script + netlist, make) / "log").read_text("utf-8")
    assert "Import proof for assert" in log, "there was nothing to prove"
    if "Induction step proven: SUCCESS" in log:
        return "proved"
    return "refuted" if "model found for base case: FAIL" in log else "open"


def plant_bug(monkeypatch, component, right, wrong):
    """Make a component elaborate with one piece of its source replaced."""
    source = textwrap.dedent(inspect.getsource(component.elaborate))
    assert right in source
    scope = dict(vars(sys.modules[component.__module__]))
    exec(source.replace(right, wrong), scope)
    monkeypatch.setattr(component, "elaborate", scope["elaborate"])
