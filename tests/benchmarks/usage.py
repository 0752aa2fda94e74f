"""The time and memory of a `scanlight` command, with those of the tools that it starts."""

import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

from tests.support import COMMAND, ROOT

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print([used.ru_utime + used.ru_stime, time.perf_counter() - start, peak])
"""


@dataclass(frozen=True)
class Usage:
    cpu: float
    wall: float
    peak_bytes: int


def usage_of(*arguments, **environment):
    command = [sys.executable, "-c", _LAUNCHER, *COMMAND, *map(str, arguments)]
    result = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return Usage(*json.loads(result.stdout))


def workers():
    """Not forked: a child would wait for ever for the threads that wasmtime had in its parent."""
    return ProcessPoolExecutor(mp_context=get_context("spawn"))
