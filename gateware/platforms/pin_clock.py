"""Logic that an input pin clocks, and its twin for a simulator that has only one clock."""

from amaranth import (
    ClockDomain,
    DomainRenamer,
    Elaboratable,
    EnableInserter,
    Module,
    ResetInserter,
    Signal,
    Value,
)

from scanlight.gateware.platforms.ram import TWINS

# Both have the pin's clock. Only the second has a reset.
PIN_DOMAIN, RESET_PIN_DOMAIN = "pin", "reset_pin"


def clocked_by_pin(logic: Elaboratable, clock: Value, reset: Value, platform: object) -> Module:
    r"""Gives `logic` those two domains. `reset` acts at once, since the clock may be at rest.

    The twin runs the same logic on `sync`, and needs a `clock` that toggles at each real rise:

        real  _/‾\_/‾\_/‾\_/‾\_
        twin  _/‾‾‾\___/‾‾‾\___
    """
    m = Module()
    domains = (PIN_DOMAIN, RESET_PIN_DOMAIN)
    if platform is TWINS:
        before = Signal()
        m.d.sync += before.eq(clock)
        logic = EnableInserter(dict.fromkeys(domains, clock != before))(logic)
        logic = ResetInserter({RESET_PIN_DOMAIN: reset})(logic)
        m.submodules.logic = DomainRenamer(dict.fromkeys(domains, "sync"))(logic)
        return m
    plain = ClockDomain(PIN_DOMAIN, reset_less=True, local=True)
    with_reset = ClockDomain(RESET_PIN_DOMAIN, async_reset=True, local=True)
    m.domains += [plain, with_reset]
    m.d.comb += [plain.clk.eq(clock), with_reset.clk.eq(clock), with_reset.rst.eq(reset)]
    m.submodules.logic = logic
    return m
