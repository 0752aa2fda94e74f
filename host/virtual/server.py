"""Runs a bench for whichever program opens its port."""

import time
from collections.abc import Generator, Iterator

import numpy as np

from scanlight.gateware.design import Design
from scanlight.gateware.protocol import TRIAL_CHIP
from scanlight.host.link.virtual_flash import BITSTREAM, ContentReceiver
from scanlight.host.panels.description import Description
from scanlight.host.progress import warn
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.endpoints import FarEnd
from scanlight.host.virtual.panel import Levels
from scanlight.host.virtual.trace import MS, SECOND, US

# Real seconds. A slice is kept about this short, so that replies flow even from a slow engine.
_SLICE_TIME = 0.03
# With nothing left to happen, the simulation rests between slices and spares the processor.
_REST = 0.25


def serve_pictures(bench: Bench, endpoint: FarEnd) -> Iterator[Levels]:
    """Yields what the panel shows whenever that has changed. It never ends."""
    receiver = ContentReceiver()
    while True:
        content, receipt = yield from _serve(bench, endpoint, receiver)
        if content.startswith(BITSTREAM):
            described = Description.decode(content.removeprefix(BITSTREAM))
            bench = bench.flashed(Design.of(described.panel))
        else:
            bench = bench.restarted(content)
        endpoint.send(receipt)


def _serve(
    bench: Bench, endpoint: FarEnd, receiver: ContentReceiver
) -> Generator[Levels, None, tuple[bytes, bytes]]:
    """From power-up until content for the flash arrives. It gives that, and its receipt."""
    panel, waveform = bench.panel, bench.design.plan.waveform
    settling = round((3 / waveform.mode.fps + 2 * waveform.load_time) * SECOND) + MS
    shown: Levels | None = None
    active_at, slice_length = 0, 5 * US
    reported: set[str] = set()
    # A tape makes no whole cycles, and breaks rules on purpose.
    is_trial, watched_from = bench.design.panel.chip == TRIAL_CHIP, 0
    if bench.really:
        panel.watch()
    while True:
        if bench.flash and bench.flash.is_selected:
            active_at = max(active_at, bench.time)
        settled = bench.time > active_at + settling
        if bench.backlog < MS and (data := endpoint.receive(_REST if settled else 0)):
            bench.write(receiver.feed(data))
            active_at = bench.time + bench.backlog
            if stored := receiver.take():
                return stored
            if receiver.is_receiving:
                continue

        started = time.perf_counter()
        bench.run(slice_length)
        slow = time.perf_counter() - started > _SLICE_TIME
        slice_length = max(slice_length // 2, US) if slow else min(slice_length * 2, MS)
        endpoint.send(bench.take_received())

        if is_trial:
            panel.model.cycles.clear()
        if bench.really and (panel.model.cycles or bench.time > watched_from + settling // 2):
            levels, watched_from = panel.mean_picture(), bench.time
            panel.watch()
            if not panel.model.cycles and (shown is None or ((levels > 0) != (shown > 0)).any()):
                shown, active_at = levels, max(active_at, bench.time)
                yield levels
        while panel.model.cycles:
            levels = panel.picture(panel.model.cycles.pop(0))
            # The dark of power-up is no picture, but a black one that was sent is.
            was_sent = bench.has_had_frame and bench.time > active_at + settling
            if (levels.any() or was_sent) if shown is None else not np.array_equal(levels, shown):
                shown, active_at = levels, max(active_at, bench.time)
                yield levels
        for violation in panel.model.rules.violations:
            if violation.rule not in reported and not is_trial:
                reported.add(violation.rule)
                warn("broken rule: %s", violation)
