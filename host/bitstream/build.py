"""From a design to a bitstream that meets timing."""

import json
import re
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

from scanlight.gateware.design import Design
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
            scratch.write_bytes(json.dumps(asdict(self.report), indent=2).encode() + b"\n")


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
    report = Report(
        logic_cells=used["ICESTORM_LC"],
        bram=used["ICESTORM_RAM"],
        spram=used.get("ICESTORM_SPRAM", 0),
        clock_mhz=BOARD_HZ / 1e6,
        fmax_mhz=round(min(clock["achieved"] for clock in timing["fmax"].values()), 2),
        seed=seed,
    )
    if report.fmax_mhz < report.clock_mhz:
        raise ScanlightError(
            f"the build misses timing, {report.fmax_mhz} MHz of {report.clock_mhz:g}: "
            f"try another --seed (details in {folder / 'timing.log'})"
        )
    return Build(folder, report)
