import pytest
from hypothesis import HealthCheck, settings

from scanlight.host.cli import connection, main
from scanlight.host.virtual.bench import Bench
from tests.support import SMALL, design_of, write_panel

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def small():
    return design_of(**SMALL)


@pytest.fixture
def small_file(tmp_path):
    return write_panel(tmp_path / "small.toml", **SMALL)


@pytest.fixture
def bench(small):
    return Bench(small)


@pytest.fixture
def on_the_port(monkeypatch):
    """Commands then find this `Port`, whichever they ask for."""
    return lambda port: monkeypatch.setattr(connection, "SerialPort", lambda name: port)


@pytest.fixture
def refusal(capsys):
    """Runs the command, checks that it ends with one line and that status, and gives the line."""

    def run(*arguments, status=2):
        assert main([str(argument) for argument in arguments]) == status
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return run
