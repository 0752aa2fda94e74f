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
            f"{0.7 * vdd:.2g} V: use a level shifter, such as the HUB75 PMOD"
        )
    else:
        yield (
            f"5 V signals are too high for chips on {vdd:g} V and damage them: wire the header "
            "directly, without the HUB75 PMOD"
        )
    if vdd > FPGA_VOLTS and any(pin.name.startswith("do") for pin in pins):
        yield (
            f"a DO at {vdd:g} V is too high for the FPGA and damages it: if you wire the do "
            f"pins, shift them down to {FPGA_VOLTS} V"
        )
