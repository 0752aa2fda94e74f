"""Recordings for the tests of `learn`: the real one, our own, and files made from either."""

import json
import zipfile
from functools import cache

import numpy as np
import pytest

from scanlight.host.cli import main
from scanlight.host.learn.families import learn
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.readers.reading import read_capture
from scanlight.host.learn.signals import clean
from scanlight.host.virtual.simulate import simulate
from scanlight.host.virtual.trace import SECOND, Trace, Wire
from tests.support import ROOT, random_picture

REAL = ROOT.parent / "shared/captures/icn2053_64x64.sr"
needs_real = pytest.mark.skipif(not REAL.exists(), reason=f"the recording {REAL} is missing")


@cache
def real():
    return read_capture(REAL)


def record(design):
    return simulate(design, random_picture(design), "linear", record=True)


def learnt(capture, *flags):
    return learn(clean(capture, flags))


def learn_json(capsys, *arguments, status=0):
    assert main(["learn", "--json", *map(str, arguments)]) == status
    return json.loads(capsys.readouterr().out)


def cut(trace, start, end):
    wires = trace.between(start, end).wires
    return Trace({n: Wire(w.initial, w.edges - start) for n, w in wires.items()}, 0, end - start)


def without(trace, *names):
    wires = {name: wire for name, wire in trace.wires.items() if name not in names}
    return Trace(wires, trace.start, trace.end)


def anonymous(capture, seed=0):
    """The probes shuffled and named D0, D1, ..., and the old name of each."""
    trace = capture.trace
    names = [name for name in trace.wires if name not in ("rx", "tx") and name[:2] != "do"]
    old = {
        f"D{n}": str(name) for n, name in enumerate(np.random.default_rng(seed).permutation(names))
    }
    wires = {new: trace[name] for new, name in old.items()}
    return Capture(Trace(wires, trace.start, trace.end), capture.period), old


def sampled(trace, rate):
    """Sample × probe, as an analyser at that rate sees it."""
    times = np.rint(np.arange(int(trace.end * rate / SECOND)) * (SECOND / rate)).astype(np.int64)
    return np.column_stack([wire.before(times + 1) for wire in trace.wires.values()])


def write_sigrok(path, names, samples, rate, chunks=1):
    packed = np.packbits(samples, axis=1, bitorder="little")
    lines = ["[device 1]", "capturefile=logic-1", f"unitsize={packed.shape[1]}"]
    lines += [f"samplerate={rate / 1e6:g} MHz"] if rate else []
    lines += [f"probe{number}={name}" for number, name in enumerate(names, 1) if name]
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("metadata", "\n".join(lines))
        for number, chunk in enumerate(np.array_split(packed.ravel(), chunks), 1):
            archive.writestr(f"logic-1-{number}", chunk.tobytes())
    return path


def as_sigrok(path, trace, rate=24e6):
    return write_sigrok(path, trace.wires, sampled(trace, rate), rate)
