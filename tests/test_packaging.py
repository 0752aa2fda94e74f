"""An installed scanlight works outside the checkout, beside a project's own modules."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import version

import pytest
from PIL import Image

from tests.support import ROOT

SOURCES = ("README.md", "pyproject.toml", "scanlight", "gateware", "host")


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def checkout(folder, links=True):
    """Without `links`, as Git for Windows makes it."""
    folder.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            skipped = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=skipped)
        else:
            shutil.copy(ROOT / name, folder)
    for name in () if links else ("gateware", "host"):
        (folder / "scanlight" / name).unlink()
        (folder / "scanlight" / name).write_text(f"../{name}")
    return folder


def wheel_of(source, *flags):
    python("-m", "build", *flags, "--no-isolation", "--outdir", source / "dist", source)
    (wheel,) = (source / "dist").glob("*.whl")
    return wheel


def git_url_of(source):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "All"]):
        subprocess.run(["git", *identity, *command], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [wheel_of, pytest.param(git_url_of, marks=pytest.mark.long)])
def test_it_simulates_builds_and_exports_beside_a_project_s_own_gateware_and_host(packed, tmp_path):
    site, project = tmp_path / "site", tmp_path / "project"
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    python("-m", "pip", "install", *flags, packed(checkout(tmp_path / "source")))
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"bin", "scanlight"}

    (project / "gateware").mkdir(parents=True)
    for name in ("gateware/__init__.py", "host.py"):
        (project / name).write_text("raise SystemExit('this one belongs to the project')")
    Image.new("RGB", (2, 1), "red").save(project / "in.png")
    there = dict(cwd=project, env=os.environ | {"PYTHONPATH": f"{project}{os.pathsep}{site}"})

    code = "import inspect, scanlight; print(inspect.getfile(scanlight.Controller))"
    assert python("-c", code, **there).startswith(str(site))
    command = site / "bin/scanlight"
    assert python(command, "--version", **there) == f"scanlight {version('scanlight')}\n"
    python(command, "sim", "mbi5353", "in.png", "-o", "out.png", **there)
    python(command, "build", "mbi5353", **there)
    python(command, "verilog", "mbi5353", "--driver", "-o", "driver.v", **there)
    for name in ("out.png", "build/top.bin", "driver.v"):
        assert (project / name).stat().st_size > 0


def test_a_checkout_without_links_gives_the_same_wheel_and_runs_in_place(tmp_path):
    linked, unlinked = checkout(tmp_path / "linked"), checkout(tmp_path / "unlinked", links=False)
    names = []
    for source in (linked, unlinked):
        with zipfile.ZipFile(wheel_of(source, "--wheel")) as wheel:
            names.append(sorted(wheel.namelist()))
    assert names[0] == names[1]
    assert "scanlight/py.typed" in names[0]

    code = "import inspect, scanlight; print(inspect.getfile(scanlight.InputError))"
    assert python("-c", code, cwd=unlinked).strip() == str(unlinked / "host/errors.py")
