import subprocess
import sys

import pytest


@pytest.mark.parametrize("module", ["arguments", "pictures", "pattern", "serve", "control", "text"])
def test_talking_to_a_board_imports_no_build_or_simulation_code(module):
    program = f"import sys, scanlight.host.cli.{module}; print(*sys.modules)"
    result = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    heavy = (
        "amaranth",
        "yowasp",
        "wasmtime",
        "scanlight.host.virtual",
        "scanlight.gateware.drivers",
    )
    assert "scanlight.host.cli.arguments" in result.stdout.split()
    assert [name for name in result.stdout.split() if name.startswith(heavy)] == []
