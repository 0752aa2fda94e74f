"""sigrok's session file: a zip of a description and chunks of raw samples."""

import re
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from scanlight.host.learn.readers.capture import BLOCK_BYTES, Capture, Toggles, gather, hertz
from scanlight.host.virtual.trace import SECOND


def read_sigrok(path: Path, rate: float | None) -> Capture:
    with ZipFile(path) as archive:
        if "metadata" not in archive.namelist():
            raise ValueError("this zip is no sigrok session: export the recording as VCD or CSV")
        with archive.open("metadata") as file:
            text = file.read(BLOCK_BYTES).decode(errors="replace")
        facts = dict(re.findall(r"^([\w ]+?) *= *(.*?)\s*$", text, re.MULTILINE))
        unit = int(facts.get("unitsize", 1))
        names = {
            int(key[5:]) - 1: name
            for key, name in facts.items()
            if re.fullmatch(r"probe\d+", key) and 0 < int(key[5:]) <= 8 * unit
        }
        stem = re.escape(facts.get("capturefile", "logic-1"))
        chunks = [name for name in archive.namelist() if re.fullmatch(rf"{stem}(-\d+)?", name)]
        if not names or not chunks or unit > BLOCK_BYTES:
            raise ValueError("it holds no logic samples: record the probes as digital channels")
        if not (rate := rate or hertz(facts.get("samplerate", ""))):
            raise ValueError("it states no sample rate: give one, as in --rate 24M")

        probes = {bit: Toggles() for bit in names}
        count, rest = 0, b""
        for chunk in sorted(chunks, key=lambda name: (len(name), name)):
            with archive.open(chunk) as file:
                while block := file.read(BLOCK_BYTES):
                    block = rest + block
                    whole = len(block) // unit
                    samples = np.frombuffer(block, np.uint8, whole * unit).reshape(whole, unit)
                    for byte in {bit // 8 for bit in probes} if whole else ():
                        column = samples[:, byte]
                        moved = np.flatnonzero(np.append(True, column[1:] != column[:-1]))
                        times, values = count + moved, column[moved]
                        for bit in probes.keys() & range(8 * byte, 8 * byte + 8):
                            probes[bit].add(times, values & 1 << bit % 8 != 0)
                    count, rest = count + whole, block[whole * unit :]
    period = SECOND / rate
    return Capture(gather(list(names.values()), list(probes.values()), period, 0, count), period)
