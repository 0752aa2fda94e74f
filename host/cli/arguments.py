"""The command line's grammar."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from scanlight.gateware.protocol import BAUD_RATES
from scanlight.host.errors import InputError

_RATE_NAMES = {f"{rate // 1_000_000}m": rate for rate in BAUD_RATES if rate >= 1_000_000}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> NoReturn:
        # Imported here because it is slow, and `push` should start quickly.
        from importlib.metadata import version

        print("scanlight", version("scanlight"))
        parser.exit()


def _hertz(text: str) -> float:
    if not (match := re.fullmatch(r"(\d+\.?\d*(?:e\+?\d+)?)\s*([km]?)(hz)?", text.strip().lower())):
        raise ArgumentTypeError(f"give a frequency such as 50M, not {text!r}")
    return round(float(match[1]) * {"": 1, "k": 1e3, "m": 1e6}[match[2]], 3)


def baud(text: str) -> int:
    return _RATE_NAMES.get(text.lower()) or int(text)


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9})\s*[xX×]\s*(\d{1,9})", text.strip())):
        raise ArgumentTypeError(f"give a width and a height such as 64x32, not {text!r}")
    return int(match[1]), int(match[2])


def _between(least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= float(text) <= most:
            raise ArgumentTypeError(f"give a number from {least:g} to {most:g}, not {text}")
        return float(text)

    return number


def _panel(command: ArgumentParser, nargs: str | None = None) -> None:
    kinds = "a panel file, or a shipped example's name"
    command.add_argument("panel", nargs=nargs, metavar="PANEL", help=kinds)
    command.set_defaults(has_panel=True)


def _panel_or_wall(command: ArgumentParser) -> None:
    _panel(command, nargs="?")


def _wall(command: ArgumentParser) -> None:
    command.add_argument("--wall", type=Path, metavar="F", help="a wall file, for several boards")


def _port(command: ArgumentParser) -> None:
    command.add_argument("--port", help="the serial port (default: find the board)")
    command.add_argument(
        "--baud", type=baud, help="115200, 1M, 3M, 6M or 12M (default: the fastest that works)"
    )
    if not command.get_default("has_panel"):
        command.add_argument(
            "--panel", help="the panel file, for a large layout table or a calibration"
        )


def _boards(command: ArgumentParser) -> None:
    _port(command)
    _wall(command)


def _gamma(command: ArgumentParser) -> None:
    command.add_argument(
        "--gamma", help="srgb, cie, linear or a number (default: srgb, or what `set` chose)"
    )


def _pictures(command: ArgumentParser) -> None:
    _gamma(command)
    command.add_argument(
        "--fit",
        choices=("contain", "cover", "stretch", "none"),
        default="contain",
        help="how a picture of another size meets the panel (default: contain)",
    )


def _files(command: ArgumentParser) -> None:
    command.add_argument(
        "images",
        nargs="+",
        metavar="IMAGE",
        help="a picture or a video; push and sim also take - for a pipe, which may hold raw RGB",
    )
    command.add_argument(
        "--delay",
        type=_between(0, 86400),
        default=3.0,
        metavar="SECONDS",
        help="how long each still of a slide show stays (default: 3)",
    )
    command.add_argument(
        "--scroll", action="store_true", help="pan a still that is wider or taller than the panel"
    )
    _speed(command)


def _speed(command: ArgumentParser) -> None:
    command.add_argument(
        "--speed",
        type=_between(0.1, 1000),
        default=30.0,
        metavar="N",
        help="of scrolling, in pixels a second (default: 30)",
    )


def _lettering(command: ArgumentParser) -> None:
    add = command.add_argument
    colors = "a name, hex such as ff8000, or 255,128,0"
    add("--color", "--colour", default="white", metavar="C", help=f"{colors} (default: white)")
    add("--background", default="black", metavar="C", help="default: black")
    add("--font", type=Path, metavar="F", help="a BDF or TrueType file (default: built in)")
    add("--font-size", type=int, metavar="N", help="in pixels (default: to suit the panel)")


def _or_text(command: ArgumentParser) -> None:
    command.add_argument("--text", action="store_true", help="each IMAGE is a line of text")
    _lettering(command)


def _clips(command: ArgumentParser) -> None:
    _files(command)
    add = command.add_argument
    add("--loop", action="store_true", help="play again and again, until Ctrl-C")
    add("--size", type=_size, metavar="WxH", help="of the raw frames (default: the panel's)")
    add("--fps", type=_between(0.001, 1000), help="of the raw frames (default: as they arrive)")


def _answers(text: str) -> list[int]:
    if not re.fullmatch(r"[\d,\s]*", text):
        raise ArgumentTypeError(f"give the numbers that setup printed, such as 3,1,7, not {text!r}")
    return [int(number) for number in re.findall(r"\d{1,9}", text)]


def _simulation(command: ArgumentParser) -> None:
    command.add_argument(
        "--really", metavar="TRUTH", help="the simulated panel follows this panel file instead"
    )
    command.add_argument(
        "--engine",
        choices=("compiled", "amaranth", "cxxrtl"),
        metavar="ENGINE",
        help="compiled (the default), or amaranth for Amaranth's own simulator",
    )
    command.add_argument(
        "--levels", type=Path, metavar="F.npy", help="write each LED's measured light, as uint16"
    )


def _seed(command: ArgumentParser) -> None:
    command.add_argument("--seed", type=int, default=1, help="the placer's seed (default: 1)")


def _json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON")


def _network(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--bind", metavar="ADDR", help="listen on this address, or 0.0.0.0 (default: loopback)")
    for protocol, port in (("ddp", 4048), ("sacn", 5568), ("artnet", 6454)):
        add(f"--{protocol}-port", type=int, metavar="N", help=f"0 picks one (default: {port})")
    add("--first-universe", type=int, metavar="N", help="default: 1 for sACN, 0 for Art-Net")
    add("--universe-size", type=int, default=510, metavar="N", help="1 to 512 (default: 510)")
    add("--first-channel", type=int, metavar="N", help="DDP's, of the top left pixel (default: 1)")
    add("--rgbw", action="store_true", help="data that names no type has four channels a pixel")
    add("--timeout", type=float, metavar="SECONDS", help="blank when frames stop (default: hold)")


def parser() -> ArgumentParser:
    top = _Parser(prog="scanlight", description="An open FPGA controller for LED panels.")
    top.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(
        name: str, module: str, summary: str, *groups: Callable[[ArgumentParser], None]
    ) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(module=module)
        for group in groups:
            group(added)
        return added

    command(
        "plan", "plan", "what a panel will get, and the pins to wire", _panel_or_wall, _wall, _json
    )

    build = command("build", "bitstream", "build the bitstream", _panel, _seed)
    build.add_argument(
        "-o", dest="output", type=Path, default="build", metavar="DIR", help="default: build"
    )
    command(
        "flash",
        "bitstream",
        "build, blank the panel and program the board",
        _panel_or_wall,
        _seed,
        _boards,
    )

    add = command("verilog", "verilog", "write the gateware as Verilog", _panel).add_argument
    add("--driver", action="store_true", help="the driver alone, without link and frame buffer")
    add("--clock", type=_hertz, metavar="HZ", help="from 12M to 150M (default: 48M)")
    add("-o", dest="output", type=Path, metavar="F.v", required=True, help="the file to write")

    sim = command(
        "sim", "simulation", "show a picture on a virtual panel", _panel, _pictures, _simulation
    )
    _clips(sim)
    _or_text(sim)
    sim.add_argument(
        "-o", dest="output", type=Path, metavar="F.png", help="draw what the LEDs show"
    )
    sim.add_argument("--vcd", type=Path, metavar="F", help="write the board's pins as a waveform")

    virtual = command(
        "virtual", "simulation", "run a simulated board on a serial port", _panel, _simulation
    )
    virtual.add_argument("--show", action="store_true", help="draw the panel live in the terminal")

    virtual.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="KIND:X,Y,COLOR",
        help="plant a fault, such as open:3,1,g; may be repeated",
    )

    command("push", "pictures", "show pictures, animations or video", _boards, _pictures, _clips)

    summary = "show text, which scrolls if it does not fit"
    add = command("text", "text", summary, _boards, _gamma, _lettering, _speed).add_argument
    add("lines", nargs="*", metavar="TEXT", help="one for each line; - or none for standard input")
    add("--clock", action="store_true", help="TEXT is a strftime format (default: %%H:%%M)")
    add("--once", action="store_true", help="scroll once, and not until Ctrl-C")

    summary = "put pictures or text in the board's flash"
    command("store", "store", summary, _boards, _pictures, _files, _or_text)

    pattern = command("pattern", "pattern", "show a test pattern", _boards, _gamma)
    pattern.add_argument(
        "name",
        metavar="NAME",
        help="black, white, red, green, blue, corner, ramps, grid, ghost, walk or boards",
    )
    pattern.add_argument(
        "--delay", type=float, default=0.25, help="seconds for each step of walk (default: 0.25)"
    )

    command("serve", "serve", "take DDP, sACN and Art-Net", _network, _boards, _gamma)

    command("info", "control", "what the board is, and its counters", _boards, _json)

    settings = command("set", "control", "change settings, or list them", _boards)
    settings.add_argument(
        "changes", nargs="*", metavar="NAME=VALUE", help="such as brightness=40%% or current=10,8,6"
    )
    settings.add_argument(
        "--force", action="store_true", help="raise a gain though rext is unknown"
    )

    diagnose = command("diagnose", "diagnose", "find open and shorted LEDs", _boards, _json)
    diagnose.add_argument("-o", dest="output", type=Path, metavar="F.png", help="draw a fault map")

    summary = "find a panel's facts by asking what you see"
    add = command("setup", "setup", summary, _panel, _port, _json).add_argument
    add("--write", type=Path, metavar="F.toml", required=True, help="the new panel file")
    add("--really", metavar="TRUTH", help="rehearse with this simulated panel, and a viewer")
    add("--answers", type=_answers, default=[], metavar="N,N", help="go on after these answers")

    add = command("learn", "learn", "read a recording of a working controller", _json).add_argument
    add("capture", type=Path, metavar="CAPTURE", help="a .sr, .kvdat, .dsl, VCD or CSV file")
    add("-o", dest="output", type=Path, metavar="F.png", help="draw the last whole frame")
    add("--write", type=Path, metavar="PANEL.toml", help="write the panel file, under a new name")
    add("--panel", help="list the rules of this panel's chip that the recording breaks")
    add(
        "--probe",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="say which probe is which, such as clk=D5; may be repeated",
    )
    add("--rate", metavar="HZ", help="samples a second, such as 24M, if the file does not say")
    return top


def parse(argv: Sequence[str] | None) -> Namespace:
    arguments = parser().parse_args(argv)
    given = vars(arguments)
    if given.get("wall") and (given.get("port") or given.get("panel")):
        raise InputError(
            "the wall file names each board's port and panel: give neither with --wall"
        )
    if given.get("has_panel") and not (given["panel"] or given.get("wall")):
        raise InputError(f"give a PANEL, or --wall; see `scanlight {arguments.command} --help`")
    return arguments
