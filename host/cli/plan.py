"""`scanlight plan`."""

import json
from argparse import Namespace
from typing import Any

from scanlight.gateware.design import Design
from scanlight.gateware.drivers.planning.options import holds_words, spelt_option
from scanlight.gateware.link.spi_limits import top_sck_hz
from scanlight.host.cli.tables import counted, print_table
from scanlight.host.panels.description import Description
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import picture_size
from scanlight.host.panels.layout.arrangement import Arrangement

# Where each signal is on a HUB75 connector, whatever the chip makes of it.
_HUB75_NAMES = {
    **{f"d{pin}": f"{'RGB'[pin % 3]}{pin // 3 + 1}" for pin in range(12)},
    **{f"a{bit}": letter for bit, letter in enumerate("ABCDE")},
    **{"dck": "CLK", "lat": "LAT", "gck": "OE"},
}


def run_plan(arguments: Namespace) -> None:
    design = load_design(arguments.panel)
    if arguments.json:
        print(json.dumps(plan_facts(design), indent=2))
        return
    print_plan(design)
    _print_pins(design)
    print("\nChips")
    print("\n".join(f"  {reading.text}" for reading in design.panel.readings))
    if overridden := _overridden(design):
        print("\nOverridden by [options]")
        print("\n".join(f"  {each}" for each in overridden))
    if design.plan.assumed:
        print("\nAssumed, since no datasheet says so; [options] overrides each")
        print("\n".join(f"  {fact}" for fact in design.plan.assumed))
    if design.plan.warnings:
        print("\nWarnings")
        print("\n".join(f"  {warning}" for warning in design.plan.warnings))


def _print_pins(design: Design) -> None:
    facts = plan_facts(design)
    on_hub75 = "dck" in facts["pins"]
    panel, plug, on_plug = design.panel, "HUB75", _HUB75_NAMES
    if panel.chip in ("hub12", "hub08"):
        colors = "r" if panel.mono else panel.color_order
        data = (f"{color.upper()}{lane}" for lane in range(1, 9) for color in colors)
        plug, on_plug = panel.chip.upper(), on_plug | {f"d{n}": name for n, name in enumerate(data)}
    rows = []
    for name, place in facts["pins"].items():
        own = f"FPGA pin {facts['fpga_pins'][name]}"
        names = (name, on_plug.get(name, "")) if on_hub75 else (name,)
        rows.append((*names, place, "" if place == own else own))
    print(f"\nPins, with their {plug} names" if on_hub75 else "\nPins")
    print_table(rows, indent="  ")


def plan_facts(design: Design) -> dict[str, Any]:
    plan, waveform = design.plan, design.plan.waveform
    width, height = picture_size(plan.panel)
    return {
        "chip": plan.chip.name,
        "board": design.board.name,
        "width": width,
        "height": height,
        "scan": plan.chain.lines,
        "lanes": plan.chain.lanes,
        "chips": plan.chain.chips,
        "vdd": plan.panel.vdd,
        "dck_hz": waveform.dck_hz,
        "gck_hz": waveform.gck_hz,
        "grey_bits": waveform.mode.grey_bits,
        "refresh_hz": waveform.mode.refresh_hz,
        "fps": waveform.mode.fps,
        "light": waveform.mode.light,
        "current_ma": plan.currents,
        "most_pixels": design.most_pixels,
        "frame_banks": design.banks.count,
        "link": design.panel.link,
        "pins": {pin.name: design.board.place(pin.name) for pin in design.placed_pins},
        "fpga_pins": {pin.name: design.board.fpga_pin(pin.name) for pin in design.placed_pins},
        "rows": plan.panel.rows,
        "color_order": plan.panel.color_order,
        "names": [reading.text for reading in plan.panel.readings],
        "overridden": _overridden(design),
        "assumed": plan.assumed,
        "warnings": plan.warnings,
    }


def _overridden(design: Design) -> list[str]:
    lines = []
    for name, value in design.panel.own_options.items():
        default = design.plan.chip.defaults.get(name)
        if isinstance(default, tuple) and len(set(default)) == 1 and holds_words(name):
            default = default[0]
        instead = "" if default is None else f" (default {spelt_option(name, default)})"
        lines.append(f"{name} = {spelt_option(name, value)}{instead}")
    return lines


def print_plan(design: Design) -> None:
    plan, waveform = design.plan, design.plan.waveform
    panel, chain, mode = plan.panel, plan.chain, waveform.mode
    currents = " / ".join(dict.fromkeys(f"{each:.4g}" for each in plan.currents or ()))
    width, height = picture_size(panel)
    print(f"{width}×{height} {panel.chip} panel at {panel.vdd:g} V, on the {panel.board}")
    chains = f"{counted(chain.pins, 'chain')} of {counted(chain.chips, 'chip')}"
    lanes = f"{counted(chain.lanes, 'lane')} of {counted(chain.lines, 'line')}"
    data_clock, grey_clock = f"{waveform.dck_hz / 1e6:.4g} MHz", "none"
    if not waveform.devices:
        data_clock += ", on CLK"
        grey_clock = "none: OE only blanks"
    if waveform.gck_hz:
        grey_clock = f"{waveform.gck_hz / 1e6:.4g} MHz, on OE"
    rows = [
        *_layout_rows(design),
        (
            "Wiring",
            f"1/{chain.lines} scan{'' if panel.scan else ' (assumed)'}: {lanes}, on {chains}",
        ),
        *([("Row driver", panel.rows)] if any(pin.name == "a0" for pin in plan.pins) else []),
        ("Colour order", panel.color_order),
        ("Data clock", data_clock),
        ("Grey clock", grey_clock),
        ("Grey bits", mode.grey_bits),
        ("PWM cycles", f"{mode.fps:.1f} a second"),
        ("New pictures", f"up to {1 / waveform.frame_time:.1f} a second"),
        ("Refresh", f"{mode.refresh_hz:.0f} visits of a row a second"),
        ("Light", f"{mode.light:.1%} of the time"),
        ("Current", f"{currents} mA an output" if currents else "unknown without rext"),
        (
            "Frames",
            f"{design.banks.count} banks, up to {16 if design.banks.deep else 8} bits a colour",
        ),
        ("Link", _link(design)),
        ("Capacity", f"{design.most_pixels} pixels with this chip and board"),
    ]
    print_table(rows, indent="  ")


def _link(design: Design) -> str:
    if not design.link_pins.spi:
        return "UART"
    sender = "your own sender" if design.panel.moves_spi else "the FT2232H"
    return f"SPI at up to {top_sck_hz(design.clock.hz) / 1e6:.4g} MHz from {sender}, and the UART"


def _layout_rows(design: Design) -> list[tuple[str, str]]:
    if not (arranged := Arrangement.of(design.panel)):
        return []
    (across, down), (width, height) = arranged.tiles, arranged.tile_size
    parts = [f"{across}×{down} tiles of {width}×{height}"] if across * down > 1 else []
    if arranged.chain != "rows":
        parts.append(arranged.chain.replace("_", " "))
    if arranged.fold:
        parts.append(f"folded in blocks of {arranged.fold.block}")
    if arranged.rotate:
        parts.append(f"turned by {arranged.rotate}°")
    if arranged.mirror != "none":
        parts.append("mirrored")
    if arranged.table:
        fits = Description.of(design).fits
        parts.append("by a table" + ("" if fits else " too large to carry: `push` needs --panel"))
    return [("Layout", ", ".join(parts) or "one tile")]
