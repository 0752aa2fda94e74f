"""Kingst's .kvdat: XML settings, then each channel's edges as sample numbers of five bytes."""

import html
import re
import struct
from bisect import bisect_left
from pathlib import Path

import numpy as np

from scanlight.host.learn.readers import capture
from scanlight.host.learn.readers.capture import Bytes, Capture, Toggles, sampled_capture
from scanlight.host.virtual.trace import SECOND

MARK = b"kvdat\0\0\0"
_TOTALS, _CHANNEL = struct.Struct("<4Q"), struct.Struct("<4sBB2xQ")
_EDGE_BYTES = 5


def read_kingst(path: Path, start: bytes, rate: float | None) -> Capture:
    settings = start[: start.index(MARK)]
    names = dict(re.findall(r"<chnShowName(\d+)>([^<]*)<", settings.decode(errors="replace")))
    content = np.asarray(np.memmap(path, np.uint8, "r"))[len(settings) + len(MARK) :]
    samples, stated_rate, _, _ = _TOTALS.unpack_from(content.data)

    channels: dict[int, tuple[int, Bytes]] = {}
    content = content[_TOTALS.size :]
    while len(content):
        tag, number, level, count = _CHANNEL.unpack_from(content.data)
        edges, content = np.split(
            content[_CHANNEL.size :], [min(count * _EDGE_BYTES, len(content))]
        )
        if tag != b"##D\0" or number in channels or len(edges) != count * _EDGE_BYTES:
            raise EOFError
        channels[number] = level, edges.reshape(count, _EDGE_BYTES)

    def counts_before(sample: int) -> list[int]:
        return [
            bisect_left(edges, sample, key=lambda edge: int.from_bytes(edge.tobytes(), "little"))
            for _, edges in channels.values()
        ]

    samples = min(samples, 1 << 8 * _EDGE_BYTES)
    end = bisect_left(range(samples), capture.MOST_EDGES, key=lambda n: sum(counts_before(n)))
    probes = []
    for (number, (level, edges)), count in zip(channels.items(), counts_before(end), strict=True):
        times = np.append(0, np.pad(edges[:count], ((0, 0), (0, 3))).view("<i8"))
        if (np.diff(times) < 0).any():
            raise EOFError
        probe = Toggles()
        probe.add(times, (np.arange(len(times)) + level) % 2 == 1)
        probes.append((html.unescape(names.get(str(number), "")) or f"D{number}", probe))
    own_rate = stated_rate if stated_rate <= SECOND else None
    return sampled_capture(probes, end, rate or own_rate, is_cut=end < samples)
