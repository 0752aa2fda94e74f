"""Warnings about logic levels between the FPGA and the chips."""

from collections.abc import Iterator, Sequence

from scanlight.gateware.platforms.pads import Pin

FPGA_VOLTS = 3.3


def level_warnings(vdd: float, pins: Sequence[Pin], has_vio: bool) -> Iterator[str]:
    """A chip that `has_vio` takes its logic's supply on a pin of its own."""
    if has_vio:
        if vdd > FPGA_VOLTS:
            yield (
                f"{vdd:g} V is too high for the FPGA: connect VIO and the bus's pull-ups to "
                f"{FPGA_VOLTS} V, not to the chips' supply"
            )
    elif 0.7 * vdd > FPGA_VOLTS:
        yield (
            f"the FPGA's {FPGA_VOLTS} V is too low for chips on {vdd:g} V, which need "
            f"{0.7 * vdd:.2g} V: use a level shifter. The HUB75 PMOD puts out 3.3 V as designed: "
            "for 5 V, cut its J5 between pads 1 and 2, bridge 2 and 3, and feed 5 V to its J1"
        )
    else:
        yield (
            f"5 V signals are too high for chips on {vdd:g} V and damage them: wire the header "
            "directly, or through a HUB75 PMOD that is still at the 3.3 V it is designed for"
        )
    if vdd > FPGA_VOLTS and any(pin.name.startswith("do") for pin in pins):
        yield (
            f"a DO at {vdd:g} V is too high for the FPGA and damages it: if you wire the do "
            f"pins, shift them down to {FPGA_VOLTS} V"
        )
