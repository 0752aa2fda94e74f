"""The computer's end of the UART: bytes to edges, and edges to bytes."""

import numpy as np

from scanlight.host.virtual.trace import SECOND, Times, Wire

_FRAME_BITS = 10


def uart_edges(data: bytes, start: int, baud: float, gap: float = 0) -> tuple[Times, int]:
    """The edges of bytes on a resting line, each with `gap` bits after it, and when they end."""
    frames = np.zeros((len(data), _FRAME_BITS), np.uint8)
    frames[:, 1:9] = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], 1, bitorder="little")
    frames[:, 9] = 1
    toggles = np.flatnonzero(np.diff(frames.ravel(), prepend=1))
    bit = SECOND / baud
    edges = np.rint((toggles + toggles // _FRAME_BITS * gap) * bit).astype(np.int64)
    return start + edges, start + round(len(data) * (_FRAME_BITS + gap) * bit)


class UartDecoder:
    """Reads a line that is fed piece by piece."""

    def __init__(self) -> None:
        self._line = Wire(True, np.empty(0, np.int64))

    def feed(self, edges: Times, now: int, baud: float) -> bytes:
        if not len(edges) and not len(self._line.edges):
            return b""
        line = Wire(self._line.initial, np.concatenate([self._line.edges, edges]))
        middles = np.rint((np.arange(_FRAME_BITS) + 0.5) * SECOND / baud).astype(np.int64)
        starts, free_from = [], 0
        for fall in line.falls.tolist():
            if fall >= free_from:
                if fall + middles[-1] >= now:
                    break
                starts.append(fall)
                free_from = fall + int(middles[-1])
        self._line = line.between(free_from, now)
        if not starts:
            return b""
        bits = line.before(np.add.outer(starts, middles[1:9]))
        return np.packbits(bits, axis=1, bitorder="little").tobytes()
