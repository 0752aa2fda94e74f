"""From a design to a bitstream that meets timing."""

import json
import re
import shutil
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from scanlight.gateware.design import Design
from scanlight.gateware.link.spi_limits import TOP_SCK_HZ
from scanlight.gateware.protocol import BOARD_HZ
from scanlight.gateware.top import Top
from scanlight.host.bitstream.toolchain import cached, run_tool
from scanlight.host.errors import ScanlightError
from scanlight.host.files import replacing
from scanlight.host.panels.description import Description
from scanlight.host.progress import note

DEFAULT_SEED = 1

# The static placer takes half the time of the default one, and reaches the same clock rates.
_PLACER = f"--placer static --freq {BOARD_HZ / 1e6:g}"

_SYNTHESIS = "; ".join(
    [
        "read_rtlil top.il",
        "proc",
        # The reset sets every flip-flop that matters. An iCE40's all power up at 0, and Yosys
        # would give each one that starts at 1 two inverters, in the middle of carry chains.
        "setattr -unset init w:*",
        "synth_ice40 -device u -top top -run :map_ram",
        # Yosys 0.71 reorders a block RAM's contents with XORs, through which its unused,
        # undefined bits would spoil used ones.
        "memory_libmap -lib +/ice40/brams.txt",
        "setundef -zero -params t:$__ICE40_RAM4K_",
        # Stopping before `check` skips `autoname`, which makes timing reports unreadable.
        "synth_ice40 -device u -dffe_min_ce_use 4 -top top -run map_ram:check",
        "blackbox =A:whitebox",
        "write_json top.json",
    ]
)


@dataclass(frozen=True)
class Report:
    logic_cells: int
    bram: int
    spram: int
    clock_mhz: float
    fmax_mhz: float
    seed: int
    spi_clock_mhz: float | None = None
    spi_fmax_mhz: float | None = None


@dataclass(frozen=True)
class Build:
    """`folder` is in the cache, and holds `top.bin` and the timing log."""

    folder: Path
    report: Report

    @property
    def bitstream(self) -> Path:
        return self.folder / "top.bin"

    def save(self, folder: Path) -> None:
        with replacing(folder / "top.bin") as scratch:
            scratch.write_bytes(self.bitstream.read_bytes())
        with replacing(folder / "report.json") as scratch:
            facts = {key: value for key, value in asdict(self.report).items() if value is not None}
            scratch.write_bytes(json.dumps(facts, indent=2).encode() + b"\n")


def synthesised(design: Design, description: bytes) -> Path:
    """The cache's folder with the netlist, `top.json`, and its pin constraints, `top.pcf`."""
    files = design.board.platform().prepare(Top(design, description), emit_src=False).files

    def make(folder: Path) -> None:
        for name in ("top.il", "top.pcf"):
            # As bytes, since Yosys refuses the line ends that text gets on Windows.
            (folder / name).write_bytes(files[name].encode())
        note("Synthesising...")
        run_tool("yosys", "-q", "-p", _SYNTHESIS, folder=folder)
        (folder / "top.il").unlink()

    content = re.sub(r"(?m)^#.*", "", files["top.il"] + files["top.pcf"])
    return cached("netlists", _SYNTHESIS + content, make)


def build(design: Design, seed: int = DEFAULT_SEED) -> Build:
    netlist = synthesised(design, Description.of(design).encode())
    platform = design.board.platform()
    part = platform.device.removeprefix("iCE40").lower()
    placement = (
        f"--{part} --package {platform.package.lower()} --json top.json --pcf top.pcf "
        f"--asc top.asc --report timing.json --log timing.log --seed {seed} --timing-allow-fail "
        + _PLACER
    )

    def make(folder: Path) -> None:
        shutil.copytree(netlist, folder, dirs_exist_ok=True)
        note("Placing and routing...")
        run_tool("nextpnr-ice40", *placement.split(), folder=folder)
        run_tool("icepack", "top.asc", "top.bin", folder=folder)
        for name in ("top.asc", "top.json"):
            (folder / name).unlink()

    folder = cached("builds", placement + netlist.name, make)
    timing = json.loads((folder / "timing.json").read_bytes())
    used = {kind: usage["used"] for kind, usage in timing["utilization"].items()}
    fmax = {name: round(clock["achieved"], 2) for name, clock in timing["fmax"].items()}
    spi_clock = next((name for name in fmax if "spi_sck" in name), None)
    report = Report(
        logic_cells=used["ICESTORM_LC"],
        bram=used["ICESTORM_RAM"],
        spram=used.get("ICESTORM_SPRAM", 0),
        clock_mhz=BOARD_HZ / 1e6,
        fmax_mhz=min(mhz for name, mhz in fmax.items() if name != spi_clock),
        seed=seed,
    )
    limits = [("", report.fmax_mhz, report.clock_mhz)]
    if design.link_pins.spi:
        spi_fmax = _spi_fmax(timing, spi_clock)
        report = replace(report, spi_clock_mhz=TOP_SCK_HZ / 1e6, spi_fmax_mhz=spi_fmax)
        limits.append((" on SPI", spi_fmax, TOP_SCK_HZ / 1e6))
    for where, reached, needed in limits:
        if reached < needed:
            raise ScanlightError(
                f"the build misses timing{where}, {reached} MHz of {needed:g}: "
                f"try another --seed (details in {folder / 'timing.log'})"
            )
    return Build(folder, report)


def _spi_fmax(timing: dict[str, Any], clock: str | None) -> float:
    """nextpnr only reports the paths into and out of a domain. They get half a period here.

    That is what the data has from its pin, and less than a byte has to cross to the other clock.
    """
    if clock is None:
        raise ScanlightError("nextpnr reports no timing for the SPI clock: try another version")
    delays = [
        sum(step["delay"] for step in path["path"])
        for path in timing["critical_paths"]
        if path["from"].endswith(clock) != path["to"].endswith(clock)
    ]
    return round(min(float(timing["fmax"][clock]["achieved"]), 500 / float(max(delays))), 2)
