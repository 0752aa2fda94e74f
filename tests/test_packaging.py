"""An installed wheel works outside the checkout."""

import os
import subprocess
import sys

from PIL import Image

from tests.support import ROOT


def test_a_wheel_simulates_and_builds_the_shipped_example(tmp_path):
    def python(*arguments, **options):
        subprocess.run([sys.executable, *arguments], check=True, cwd=tmp_path, **options)

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", ROOT)
    (wheel,) = (tmp_path / "dist").iterdir()
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", "site", wheel)

    installed = {"env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    python("-c", "import host, scanlight; assert 'site' in host.__file__.split('/')", **installed)
    Image.new("RGB", (2, 1), "red").save(tmp_path / "in.png")
    python("site/bin/scanlight", "sim", "mbi5353", "in.png", "-o", "out.png", **installed)
    python("site/bin/scanlight", "build", "mbi5353", **installed)
    assert (tmp_path / "out.png").exists()
    assert (tmp_path / "build/top.bin").exists()
