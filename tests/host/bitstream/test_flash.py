"""`flash` and `store`, with simulated boards on imitated USB ports and stand-in programmers."""

import os
import subprocess
from types import SimpleNamespace

import pytest
from PIL import Image

from scanlight.gateware.protocol import STORE_OFFSET
from scanlight.host.bitstream import flash
from scanlight.host.board.board import Board
from scanlight.host.cli import connection, main, walls
from scanlight.host.errors import NoBoard
from scanlight.host.link import link
from scanlight.host.link.usb import only_board
from scanlight.host.setup.stated import Stated
from scanlight.host.virtual.bench import Bench
from tests.host.usb import FT2232H, ICELINK, plug_in, usb_port
from tests.support import SMALL, assert_shows, design_of, next_picture, random_picture, write_panel

ICEPROG_SAYS = "init..\ncdone: high\nreset..\ncdone: low\nVERIFY OK\ncdone: high\nBye."


class Desk:
    """The boards by their ports, and the one programmer that is installed."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder, monkeypatch
        self.boards, self.listed, self.calls = {}, [], []
        (folder / "top.bin").write_bytes(b"bitstream")
        built = SimpleNamespace(bitstream=folder / "top.bin")
        for module in (flash, walls):
            monkeypatch.setattr(module, "build", lambda *_: built)
        monkeypatch.setattr(flash, "_START_UP", 0)
        monkeypatch.setenv("PATH", os.fspath(folder))
        for module in (flash, connection, walls):
            monkeypatch.setattr(module, "SerialPort", self.open)
        plug_in(monkeypatch)

    def open(self, name):
        name = os.path.realpath(name or only_board().uart)
        if not self.boards.get(name):
            raise NoBoard(f"no scanlight gateware answers on {name}: flash it")
        self.boards[name].name = name
        return self.boards[name]

    def plug_in(self, serial, bridge=FT2232H, **panel):
        number = len(self.listed)
        ports = [f"/dev/ttyUSB{number + n}" for n in range(2)]
        self.listed += [usb_port(ports[n], f"1-{number}:1.{n}", serial, bridge) for n in range(2)]
        plug_in(self.monkeypatch, *self.listed)
        self.boards[ports[1]] = Bench(design_of(**panel)) if panel else None
        return ports[1]

    def install(self, name, says="", status=0, then=lambda: None, spoils=False):
        (self.folder / name).touch(0o755)

        def run(command, **options):
            *flags, path = command[1:]
            self.calls.append(" ".join(flags))
            with open(path, "wb" if "-r" in flags else "rb") as file:
                if "-r" in flags:
                    file.write(self.written[spoils:] + bytes(100))
                else:
                    self.written = file.read()
            then()
            return subprocess.CompletedProcess(command, status, says.encode())

        self.monkeypatch.setattr(subprocess, "run", run)

    def starts(self, port, **panel):
        return lambda: self.boards.update({port: Bench(design_of(**SMALL | panel))})

    def flash(self, *flags, **panel):
        return main(["flash", write_panel(self.folder / "panel.toml", **SMALL | panel), *flags])


@pytest.fixture
def desk(tmp_path, monkeypatch):
    return Desk(tmp_path, monkeypatch)


def failure(capsys):
    out, err = capsys.readouterr()
    assert out == ""
    return err.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "says", "flags"),
    [
        ("iceprog", ICEPROG_SAYS, "-d s:0x0403:0x6010:ibB"),
        ("openFPGALoader", "Wait for CDONE DONE", "-b ice40_generic --verify --ftdi-serial ibB"),
    ],
    ids=["iceprog", "openFPGALoader"],
)
def test_the_named_board_alone_is_blanked_and_then_programmed(
    desk, small, capsys, name, says, flags
):
    ports = [desk.plug_in(serial, **SMALL) for serial in ("ibA", "ibB")]
    for port in ports:
        Board(desk.boards[port]).show(random_picture(small))
    (desk.folder / "by-id").symlink_to(ports[1])
    lit = []
    desk.install(
        name, says, then=lambda: lit.extend(next_picture(desk.boards[p]).any() for p in ports)
    )

    assert desk.flash("--port", str(desk.folder / "by-id")) == 0

    assert (desk.calls, desk.written, lit) == ([flags], b"bitstream", [True, False])
    assert capsys.readouterr().out.startswith("Flashed.")


def test_each_board_of_a_wall_gets_its_own_panel_by_its_serial_number(desk, capsys):
    ports, widths = [desk.plug_in(serial) for serial in ("ibB", "ibA")], {"ibA": 20, "ibB": 16}
    text = ""
    for number, (serial, width) in enumerate(widths.items()):
        write_panel(desk.folder / f"{serial}.toml", **SMALL | dict(width=width))
        text += f'[[board]]\npanel = "{serial}.toml"\nat = [0, {3 * number}]\nserial = "{serial}"\n'
    (desk.folder / "wall.toml").write_text(text)
    desk.boards = dict.fromkeys(ports, Bench(design_of(**SMALL)))
    starts = iter([desk.starts(ports[1]), desk.starts(ports[0], width=16)])
    desk.install("iceprog", then=lambda: next(starts)())

    assert main(["flash", "--wall", str(desk.folder / "wall.toml")]) == 0
    assert desk.calls == [f"-d s:0x0403:0x6010:{serial}" for serial in widths]
    assert "Flashed board 2 (ibB)." in capsys.readouterr().out


def test_a_board_without_scanlight_is_programmed_too(desk):
    desk.install("iceprog", then=desk.starts(desk.plug_in("ibA")))
    assert desk.flash() == 0


def test_a_board_of_another_version_can_still_be_flashed(desk, monkeypatch, capsys):
    desk.plug_in("ibA", **SMALL)
    monkeypatch.setattr(link, "VERSION", 2)
    desk.install("iceprog", then=lambda: monkeypatch.setattr(link, "VERSION", 1))
    assert desk.flash() == 0
    assert "cannot be blanked" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "bridge", "serials", "port", "board", "cause"),
    [
        ("icesprog", ICELINK, ("a", "b"), "/dev/ttyUSB3", "icesugar", "cannot tell"),
        ("iceprog", FT2232H, ("a", "a"), "/dev/ttyUSB3", "icebreaker", "cannot tell"),
        ("iceprog", FT2232H, (None, None), "/dev/ttyUSB3", "icebreaker", "cannot tell"),
        ("iceprog", FT2232H, ("a",), "/dev/ttyUSB7", "icebreaker", "no port of a board"),
        ("iceprog", ICELINK, ("a",), "/dev/ttyUSB1", "icebreaker", "it is no icebreaker"),
    ],
)
def test_nothing_is_written_where_another_board_might_get_it(
    desk, capsys, name, bridge, serials, port, board, cause
):
    for serial in serials:
        desk.plug_in(serial, bridge)
    desk.install(name)
    assert desk.flash("--port", port, board=board) == 1
    assert cause in failure(capsys)
    assert desk.calls == []


def test_a_virtual_board_is_not_flashed(desk, bench, capsys):
    desk.boards["/dev/pts/99"] = bench
    desk.install("iceprog")
    assert desk.flash("--port", "/dev/pts/99") == 1
    assert "virtual board" in failure(capsys)
    assert desk.calls == []


@pytest.mark.parametrize(
    ("name", "says", "status"),
    [
        ("iceprog", "Can't find iCE FTDI USB device", 2),
        ("iceprog", "cdone: high\ncdone: low\nVERIFY OK\ncdone: low\nBye.", 0),
        ("openFPGALoader", "Wait for CDONE \x1b[31mFAIL\x1b[0m", 0),
        ("openFPGALoader", "Verification failed at 4096\nWait for CDONE DONE", 0),
    ],
)
def test_a_programmer_s_failure_is_quoted_whatever_its_status(desk, capsys, name, says, status):
    desk.plug_in("ibA", **SMALL)
    desk.install(name, says, status)
    assert desk.flash() == 1
    assert says.split()[2] in failure(capsys)


@pytest.mark.parametrize(("spoils", "status"), [(False, 0), (True, 1)])
def test_what_icesprog_wrote_is_read_back(desk, spoils, status):
    port = desk.plug_in("a", ICELINK)
    desk.install("icesprog", then=desk.starts(port, board="icesugar"), spoils=spoils)
    assert desk.flash(board="icesugar") == status
    assert desk.calls == ["", "-r -l 9"]


@pytest.mark.parametrize(
    ("panel", "known"), [({}, "not known to run"), (SMALL | {"height": 1}, "for 20×1 mbi5353")]
)
def test_a_board_that_does_not_answer_as_the_new_design_is_not_called_flashed(
    desk, capsys, panel, known
):
    desk.plug_in("ibA", **panel)
    desk.install("iceprog", ICEPROG_SAYS)
    assert desk.flash() == 1
    assert known in failure(capsys)


def test_without_a_programmer_the_line_says_how_to_get_one(desk, refusal):
    assert "apt install fpga-icestorm" in refusal("flash", "mbi5353", status=1)


def test_store_blanks_the_named_board_and_then_writes_behind_its_bitstream(desk):
    design = design_of(**SMALL, standalone=True)
    _, port = (desk.plug_in(serial, **SMALL, standalone=True) for serial in ("ibA", "ibB"))
    Board(desk.boards[port]).show(random_picture(design, 1))
    Image.fromarray(picture := random_picture(design)).save(desk.folder / "in.png")
    lit = []
    desk.install("iceprog", then=lambda: lit.append(next_picture(desk.boards[port]).any()))

    assert main(["store", str(desk.folder / "in.png"), "--gamma", "linear", "--port", port]) == 0

    assert (desk.calls, lit) == ([f"-d s:0x0403:0x6010:ibB -o {STORE_OFFSET}"], [False])
    played = desk.boards[port].restarted(desk.written)
    played.sleep(0.018)
    assert_shows(design, next_picture(played), picture)


def test_setup_programs_a_real_board_with_each_of_its_bitstreams(desk, small):
    port, board = desk.plug_in("ibA"), None
    for design in (Stated.of(SMALL).trial_design, small):
        desk.install(
            "iceprog", then=lambda new=design: desk.boards.update({port: Bench(new, really=small)})
        )
        board = flash.switch(board, design, None, None)
        assert board.description.panel.chip == design.panel.chip
    assert len(desk.calls) == 2
