"""Diodes AL5887: 36 sinks with their own 12-bit PWM, on I2C or SPI."""

from functools import partial
from itertools import product

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.al5887 import detection as al5887
from scanlight.gateware.drivers.parts.bus_driver import ENABLE, MIXED, BusDriver, BusPort, stored
from scanlight.gateware.drivers.parts.buses import MOST_DEVICES
from scanlight.gateware.drivers.parts.sequencer import SHOWN, Program, Step, each_frame
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.currents import CurrentLaw
from scanlight.gateware.drivers.planning.modes import Mode, choose_mode
from scanlight.gateware.drivers.planning.options import ON_OFF, Between, Option, Options
from scanlight.gateware.drivers.planning.registers import Register, Registers
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Chain, Panel, Triple

BUS_HZ = {"i2c": 400e3, "spi": 2e6}
FIRST_ADDRESS = 0x30
T_EN_H = 500e3
PWM_HZ, DITHER_PERIODS = 30e3, 8
MODULES = 12
# -32, the lowest global dimming.
LOWEST = 0x20

BANK_BRIGHTNESS, BANK_A_COLOR, RGB0_BRIGHTNESS, OUT0_COLOR = 0x04, 0x05, 0x08, 0x14
GLOBAL_DIMMING = 0x66

CONFIG0 = StructLayout({"_": 6, "chip_en": 1})
CONFIG1 = StructLayout(
    {
        "led_global_off": 1,
        "max_current_option": 1,
        "dither_en": 1,
        "_3": 1,
        "power_save_en": 1,
        "log_scale_en": 1,
        "_6": 1,
        "phase_shift_en": 1,
    }
)
MASKS = StructLayout(
    {"_": 2, "open_mask": 1, "short_mask": 1, "preotp_mask": 1, "preuvlo_mask": 1, "por_mask": 1}
)


def _register(
    name: str, address: int, default: int, layout: StructLayout | None = None, *timing: str
) -> Register:
    """The register memory mirrors the chip's own addresses."""
    return Register(name, (address,), (default,), layout, timing, width=8)


class Al5887Law(CurrentLaw):
    one_rext = True

    def currents(self, registers: Registers, rext: Triple) -> Triple:
        current = _current(registers["max_current_option"][0], registers["led_global"][0], rext[0])
        return current, current, current

    def peaks(self, registers: Registers, rext: Triple) -> Triple:
        """`max_current_option` is another write than the dimming, and is on at power-up."""
        return self.currents(registers.with_fields({"max_current_option": 1}), rext)

    def nearest(
        self, registers: Registers, rext: Triple, wanted: Triple, limit: float
    ) -> Registers:
        if len(set(wanted)) > 1:
            raise ValueError("the al5887 has one current for all colours: give one value")
        safe = [each for each in range(64) if _current(1, each, rext[0]) <= limit]
        gains = {_current(*gain, rext[0]): gain for gain in product((0, 1), safe or [LOWEST])}
        option, dimming = gains[max((ma for ma in gains if ma <= wanted[0]), default=min(gains))]
        return registers.with_fields({"max_current_option": option, "led_global": dimming})

    def limit(self, vdd: float) -> float:
        return 70


class Al5887(Chip):
    name = "al5887"
    most_outputs = MOST_DEVICES * MODULES * 3
    usual_vdd = 3.3
    vdd_range = (2.7, 5.5)
    has_vio = True
    detection = al5887.Al5887Detection
    sleep = ("chip_en", 0)
    law = Al5887Law()
    options = (
        Option("bus", "i2c", tuple(BUS_HZ), "the interface that INT_SEL chooses"),
        Option("max_bus_khz", 2000, Between(10, 2000), "a slower bus, for long wires"),
        Option("dither", True, ON_OFF, "12 bits of PWM instead of 9"),
        Option("phase_shift", True, ON_OFF, "spread the outputs' edges over the PWM period"),
        Option("power_save", False, ON_OFF, "let a dark device rest"),
        Option("bank_mode", False, ON_OFF, "every LED of a device follows its first pixel"),
        Option("global_dimming", 0, range(-32, 32), "N in the current factor 117 + 3 N"),
    )
    registers = (
        _register("device_config0", 0x00, 0x40, CONFIG0),
        _register("device_config1", 0x01, 0x8E, CONFIG1, "dither_en", "log_scale_en"),
        _register("led_config0", 0x02, 0, None, "led_config0"),
        _register("led_config1", 0x03, 0, None, "led_config1"),
        _register("led_global_dimming", GLOBAL_DIMMING, 0, StructLayout({"led_global": 6})),
        Register("fault_wait", (0x67,), (0,), width=2),
        _register("mask_and_clr", 0x68, 0, MASKS),
        *al5887.REGISTERS,
        *(_register(f"open_mask{n}", 0x6A + n, 0) for n in range(5)),
        *(
            _register(f"short_mask{n}", at, 0)
            for n, at in enumerate((0x6F, 0x70, 0x71, 0x74, 0x75))
        ),
    )

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        per_device = MODULES * (3 if panel.mono else 1)
        devices = -(-panel.width * panel.height // per_device)
        if panel.colors == 2:
            raise ValueError('the al5887 has three colours or one: try color_order = "rgb"')
        chain = Chain(1, 1, devices, MODULES, colors=3, pins_per_lane=1, by_channel=False)
        limit_hz = min(BUS_HZ[options["bus"]], options["max_bus_khz"] * 1e3)
        port = BusPort(options["bus"], limit_hz, devices, FIRST_ADDRESS, clock)

        depths = (12, 9) if options["dither"] else (9,)
        modes = {bits: Mode(bits, PWM_HZ / DITHER_PERIODS, PWM_HZ, 1.0) for bits in depths}
        bits, warnings = choose_mode(panel, modes)
        if panel.scan not in (None, 1) or panel.rows != "binary":
            warnings.append("scan and rows are not used: every LED has an output of its own")

        fields = {
            "dither_en": bits == 12,
            "phase_shift_en": options["phase_shift"],
            "power_save_en": options["power_save"],
            "led_config0": 0xFF if options["bank_mode"] else 0,
            "led_config1": 0x0F if options["bank_mode"] else 0,
            "led_global": options["global_dimming"] % 64,
        }
        detection = al5887.Al5887Detection(chain, options)
        frame = _frame(port, options["bank_mode"])
        return Waveform(
            chain,
            modes[bits],
            dck_hz=port.hz,
            gck_hz=0,
            load_time=port.seconds(frame) + DITHER_PERIODS / PWM_HZ,
            pins=port.pins,
            fields=fields,
            driver=partial(BusDriver, port, _program(port, frame, detection.steps(port))),
            warnings=warnings,
            test_words=detection.words,
            do_pins=[0],
            devices=port.names,
        )

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        if not registers["device_config1"][0] & 0x08:
            raise ValueError("bit 3 of device_config1 must stay set")
        if registers["mask_and_clr"][0] & 0x83:
            raise ValueError("mask_and_clr takes only the masks: diagnose clears the flags")
        return al5887.with_test_words(registers)


def _current(max_current_option: int, led_global: int, rset: float) -> float:
    dimming = (led_global + 32) % 64 - 32
    return (117 + 3 * dimming) * 700 / rset * (max_current_option + 3) / 4


def _frame(port: BusPort, bank_mode: bool) -> Program:
    frame = port.recovery("frame")
    for device in range(port.devices):
        # Whenever a device wakes, it so gets its current before it is both enabled and coloured.
        frame += port.write(device, GLOBAL_DIMMING, stored(GLOBAL_DIMMING))
        for first, count in al5887.SETTING_RUNS:
            frame += port.write(device, first, *map(stored, range(first, first + count)))
        frame += port.probe(device, 0x00)
        # Pixel by pixel, so that a new brightness meets old colours as briefly as can be.
        for module in range(MODULES):
            banked = bank_mode and module == 0
            frame += port.write(
                device, BANK_BRIGHTNESS if banked else RGB0_BRIGHTNESS + module, MIXED
            )
            frame += port.write(
                device, BANK_A_COLOR if banked else OUT0_COLOR + 3 * module, *[MIXED] * 3
            )
        frame.append(port.report(device))
    return frame


def _program(port: BusPort, frame: Program, test: list[Step]) -> Program:
    program: Program = [port.wait(5000), ENABLE, port.wait(T_EN_H), *port.recovery("start")]
    # The power-on flag is cleared once, so that it tells of a later loss of power.
    for device in range(port.devices):
        program += port.write(device, 0x00, stored(0x00))
        program += [
            *al5887.clear_flags(port, device, stored(al5887.MASK_AND_CLR)),
            port.report(device),
        ]
    return program + each_frame(*frame, port.wait(1e9 * DITHER_PERIODS / PWM_HZ), SHOWN, test=test)


CHIP = Al5887()
