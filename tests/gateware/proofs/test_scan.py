"""Whatever drives the scanner, the rows are safe. docs/safety.md says what this means."""

from dataclasses import replace

import pytest
from amaranth import Assert, Assume, Cat, Module, Mux, Signal

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.parts.rows import Rows, RowSelector
from scanlight.gateware.drivers.parts.scanner import Scanner, ScanTiming
from scanlight.gateware.drivers.trial import ops
from scanlight.gateware.platforms.pads import PadsTwin
from tests.gateware.drivers.cases import PANELS, design_named
from tests.gateware.proofs.prover import in_state, opened, plant_bug, remaining, verdict
from tests.support import design_of, quick_first


def scan_of(design):
    """None for a chip without row pins."""
    if not any(pin.name == "a0" for pin in design.plan.pins):
        return None
    return design.plan.waveform.driver.args[0].scan


SCANS = {scan: name for name in [*PANELS, *CHIPS] if (scan := scan_of(design_named(name)))}
SCANS[ops.SCAN] = "setup"


def counted(m, restart, most, name):
    """The cycles before this one since `restart` was last high, up to `most`, as at reset."""
    count = Signal(range(most + 1), init=most, name=name)
    m.d.sync += count.eq(Mux(restart, 0, Mux(count >= most, most, count + 1)))
    return count


def prove(timing, *claims):
    m = Module()
    scanner = Scanner(timing)
    control = scanner.control
    m.submodules.scanner, inner = opened(scanner)
    state, left = inner["fsm_state"], remaining(inner["timer"])

    def during(name, condition):
        m.d.comb += Assert(~in_state(state, name) | condition)

    lit = scanner.gck.any()
    rows_before = Signal.like(inner["selector.pins"])
    m.d.sync += rows_before.eq(scanner.rows)
    changes = scanner.rows != rows_before
    before = timing.cycles_before_change
    after = timing.dead_low - before
    states = ["halted", "burst", "leave", "settle"]
    if timing.dead_high:
        states.append("dead pulse")
    m.d.comb += Assert(Cat(in_state(state, name) for name in states).any())

    # Induction needs to know that a change of row is over before the scanner has settled.
    stepping = 0
    if timing.rows.change_cycles:
        step, step_left = inner["selector.step"], remaining(inner["selector.timer"])
        stepping = Mux(step.any(), (step - 1) * timing.rows.step + step_left, 0)
        m.d.comb += Assert(
            ~step.any() | in_state(state, "settle") & (step_left <= timing.rows.step)
        )
        during("settle", ~step.any() | (left >= stepping + after))
    during("settle", left <= timing.rows.change_cycles + after)
    during("leave", left <= before)
    during("dead pulse", left <= timing.dead_high)

    if "dead time" in claims:
        dark_for = counted(m, lit, before, "dark_for")
        still_for = counted(m, changes, after, "still_for")
        m.d.comb += Assert(~changes | ~lit & (dark_for >= before))
        m.d.comb += Assert(~lit | (still_for >= after - 1))

        during("leave", Mux(lit, left == before, dark_for + left >= before - 1))
        during("settle", ~lit & (dark_for >= before - 1))
        during("settle", Mux(changes, left >= after - 1, still_for + left >= after - 2))
        for name in ("halted", "burst", "dead pulse"):
            during(name, Mux(changes, 0, still_for + 1) >= after - 1)

    if "one row" in claims and timing.rows.kind == "direct":
        m.d.comb += Assert(sum(~scanner.rows) <= 1)
        m.d.comb += Assert(~changes | scanner.rows.all() | rows_before.all())
        selecting = Cat(inner["selector.line"] != n for n in range(timing.rows.lines))
        m.d.comb += Assert(scanner.rows.all() | (scanner.rows == selecting) | (step.any()))
        m.d.comb += Assert(
            ~inner["selector.started"] | (inner["selector.line"] < timing.rows.lines)
        )

    inputs = [control.run, control.next_row, scanner.ready, scanner.length]
    inputs += [scanner.trimmed, scanner.pause]
    # The schedule's ROM holds nothing longer.
    m.d.comb += Assume(scanner.length <= max(timing.burst_cycles - 2, 0))
    if "bounded" in claims:
        burst = timing.burst_cycles + timing.first_extra
        bound = burst + timing.dead_high
        moves_on = Signal()
        m.d.sync += moves_on.eq(inner["advance"])
        age = Signal(range(bound + 2))
        m.d.sync += age.eq(Mux(moves_on, 0, Mux(age > bound, age, age + (lit | age.any()))))
        m.d.comb += Assert(~lit | (age < bound))

        m.d.comb += Assert(inner["slow_phase"] == 0)
        during("burst", age + left + (lit | age.any()) <= burst)
        during("dead pulse", age + left + 1 <= bound)
        during("halted", ~lit & (age == 0))
        during("settle", ~lit & (moves_on | (age == 0)))
    else:
        inputs += [control.slow, control.high]
    return verdict(m, inputs, depth=24)


_ONE_OF_EACH = {
    (scan.rows.kind, scan.varies, scan.starts_low): name for scan, name in SCANS.items()
}


@pytest.mark.parametrize("name", quick_first(SCANS.values(), *_ONE_OF_EACH.values()))
def test_the_rows_are_safe(name):
    timing = next(scan for scan, each in SCANS.items() if each == name)
    # A late row step comes with the strobe on purpose.
    assert timing.rows.lag or prove(timing, "dead time", "one row") == "proved"
    assert prove(timing, "bounded") == "proved"


@pytest.mark.parametrize(
    ("claim", "component", "right", "wrong"),
    [
        ("dead time", Scanner, "control.halted & (slow_phase[-1] | control.high)", "control.high"),
        ("dead time", Scanner, "- timing.dead_high - before)", "- timing.dead_high - before - 1)"),
        ("one row", RowSelector, "return m", "m.d.sync += self.pins[0].eq(0); return m"),
        ("bounded", Scanner, "timing.seamless & control.run", "control.run"),
    ],
)
def test_a_planted_bug_is_refuted(claim, component, right, wrong, monkeypatch):
    scan = ScanTiming(Rows("direct", 3), visits=1, period=2, pulses=2, dead_low=4)
    assert prove(scan, claim) == "proved"
    plant_bug(monkeypatch, component, right, wrong)
    assert prove(scan, claim) == "refuted"


def prove_on_the_pads(design, is_lit_when):
    """OE's pad is at its dark level from reset, and whenever a row pad moves."""
    timing = replace(scan_of(design), pulses=3, visits=1)
    pins = [pin for pin in design.plan.pins if pin.name == "gck" or pin.name[0] == "a"]
    m = Module()
    m.submodules.scanner = scanner = Scanner(timing)
    m.submodules.pads = pads = PadsTwin(pins)
    m.d.comb += Cat(getattr(pads.inner, pin.name) for pin in pins).eq(
        Cat(~scanner.gck, scanner.rows)
    )
    was_asked = Signal()
    rows_before = Signal.like(pads.first[1:], init=pads.first.init >> 1)
    m.d.sync += [was_asked.eq(was_asked | scanner.control.run), rows_before.eq(pads.first[1:])]
    is_lit = (pads.first[0] == is_lit_when) | (pads.second[0] == is_lit_when)
    m.d.comb += Assert(~is_lit | was_asked & (pads.first[1:] == rows_before))
    m.d.comb += Assume(scanner.length <= 1)
    control = scanner.control
    return verdict(m, [control.run, control.next_row, scanner.ready, scanner.length], depth=24)


@pytest.mark.parametrize("inverted", [False, True])
def test_either_polarity_of_oe_is_dark_from_reset_and_at_a_row_change(inverted):
    options = dict(invert_oe=inverted, dead_time_ns=80)
    design = design_of(chip="hub75", width=16, height=4, options=options)
    assert prove_on_the_pads(design, is_lit_when=inverted) == "proved"
    assert prove_on_the_pads(design, is_lit_when=not inverted) == "refuted"
