"""Recordings in a zip: sigrok's session and DSView's. Each has an INI file and raw samples."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from scanlight.host.learn.readers.capture import (
    BLOCK_BYTES,
    Capture,
    Toggles,
    check_probe_count,
    hertz,
    is_enough,
    sampled_capture,
)

SALEAE = "Saleae's own format is closed: in Logic, choose File, Export Data, and CSV"
_NO_SAMPLES = "it holds no logic samples: record the probes as digital channels"


def read_archive(path: Path, rate: float | None) -> Capture:
    with ZipFile(path) as archive:
        members = archive.namelist()
        for name, read in (("metadata", _read_sigrok), ("header", _read_dsview)):
            if name in members:
                facts = _facts(archive, name)
                return read(archive, facts, rate or hertz(facts.get("samplerate", "")))
    if "meta.json" in members:
        raise ValueError(SALEAE)
    raise ValueError("this zip is no sigrok or DSView session: export the recording as VCD or CSV")


def _facts(archive: ZipFile, name: str) -> dict[str, str]:
    with archive.open(name) as file:
        lines = file.read(BLOCK_BYTES).decode(errors="replace").split("\n")
    pairs = (line.partition("=") for line in lines if "=" in line)
    return {key.strip(): value.strip() for key, _, value in pairs}


def _probe_names(facts: dict[str, str]) -> dict[int, str]:
    names = {int(key[5:]): facts[key] for key in facts if re.fullmatch(r"probe\d{1,9}", key)}
    check_probe_count(len(names))
    return names


def _blocks(archive: ZipFile, members: Iterable[str], size: int) -> Iterator[bytes]:
    """The numbered members one after another, in blocks of one size."""
    rest = b""
    for member in sorted(members, key=lambda name: (len(name), name)):
        with archive.open(member) as file:
            while len(rest := rest + file.read(size - len(rest))) == size:
                yield rest
                rest = b""
    if rest:
        yield rest


def _read_sigrok(archive: ZipFile, facts: dict[str, str], rate: float | None) -> Capture:
    """A sample is `unitsize` bytes with a bit for each probe, which count from 1."""
    unit = int(facts.get("unitsize", 1))
    names = {n - 1: name for n, name in _probe_names(facts).items() if 0 < n <= 8 * unit}
    stem = re.escape(facts.get("capturefile", "logic-1"))
    chunks = [name for name in archive.namelist() if re.fullmatch(rf"{stem}(-\d+)?", name)]
    if not names or not chunks or unit > BLOCK_BYTES:
        raise ValueError(_NO_SAMPLES)

    probes = {bit: Toggles() for bit in names}
    count, is_cut = 0, False
    for block in _blocks(archive, chunks, BLOCK_BYTES // unit * unit):
        if is_cut := is_enough(probes.values(), count * unit):
            break
        whole = len(block) // unit
        samples = np.frombuffer(block, np.uint8, whole * unit).reshape(whole, unit)
        for byte in {bit // 8 for bit in probes} if whole else ():
            column = samples[:, byte]
            moved = np.flatnonzero(np.append(True, column[1:] != column[:-1]))
            times, values = count + moved, column[moved]
            for bit in probes.keys() & range(8 * byte, 8 * byte + 8):
                probes[bit].add(times, values & 1 << bit % 8 != 0)
        count += whole
    return sampled_capture([(names[bit], probes[bit]) for bit in names], count, rate, is_cut)


def _read_dsview(archive: ZipFile, facts: dict[str, str], rate: float | None) -> Capture:
    """Member L-N/B is block B of probe N, with eight samples a byte, the earliest lowest."""
    members: dict[int, list[str]] = {}
    for member in archive.namelist():
        if match := re.fullmatch(r"L-(\d{1,9})/\d+", member):
            members.setdefault(int(match[1]), []).append(member)
    check_probe_count(len(members))
    if not members:
        raise ValueError(_NO_SAMPLES)

    names, probes = _probe_names(facts), {number: Toggles() for number in sorted(members)}
    count, is_cut = 0, False
    streams = [_blocks(archive, members[number], BLOCK_BYTES // 16) for number in probes]
    for blocks in zip(*streams, strict=False):
        if is_cut := is_enough(probes.values(), count * len(probes) // 8):
            break
        size = min(map(len, blocks))
        for probe, block in zip(probes.values(), blocks, strict=True):
            bits = np.unpackbits(np.frombuffer(block, np.uint8, size), bitorder="little")
            moved = np.flatnonzero(np.append(True, bits[1:] != bits[:-1]))
            probe.add(count + moved, bits[moved].astype(bool))
        count += 8 * size
    named = [(names.get(number, str(number)), probe) for number, probe in probes.items()]
    return sampled_capture(named, count, rate, is_cut)
