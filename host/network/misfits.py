"""Compares what a sender covers with the picture, and finds the flags that would match them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scanlight.host.network.formats import RGB, RGBW, WireFormat

LARGEST_UNIVERSE = 512
_OTHER_FORMAT = {RGB: RGBW, RGBW: RGB}
_FORMAT_CURES = {RGBW: "--rgbw", RGB: "no --rgbw"}


class HeardPiece(NamedTuple):
    """The most that came for one DDP offset or one universe."""

    length: int
    lit: int  # without the zeros at its end, which may be padding


@dataclass(frozen=True)
class Misfit:
    text: str
    # It may be no misfit, but a sender of changes that has yet to send the rest.
    may_be_changes: bool = False
    # Changes hardly ever look like this, so there is no need to wait for the rest.
    is_telling: bool = False


@dataclass(frozen=True)
class Expectation:
    """What a receiver takes: `span` is in channels or in universes, as the user counts them."""

    size: tuple[int, int]
    format: WireFormat
    span: range
    # The user named the start, so the rest of a larger picture is for other receivers.
    is_share: bool
    is_typed: bool = False

    @property
    def formats(self) -> list[WireFormat]:
        return [self.format] if self.is_typed else [self.format, _OTHER_FORMAT[self.format]]


def _universes_sent(pieces: Mapping[int, HeardPiece]) -> range:
    return range(min(pieces), max(pieces) + 1)


def _covers(outer: range, inner: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop


def channel_misfit(pieces: Mapping[int, HeardPiece], expected: Expectation) -> Misfit | None:
    sent = range(min(pieces), max(start + piece.length for start, piece in pieces.items()))
    matching = (each for each in expected.formats if each.picture_bytes(expected.size) == len(sent))
    return _span_misfit("channel", sent, expected, next(matching, None), [])


def universe_misfit(
    pieces: Mapping[int, HeardPiece], expected: Expectation, size: int
) -> Misfit | None:
    sent, shown_size = _universes_sent(pieces), _other_size(pieces, expected.span, size)
    lit = max(piece.lit for piece in pieces.values())
    for its_size, its_format in _layouts(pieces, expected, size):
        # Where universes are padded, only their number and their lit channels tell their size.
        is_likely = not _covers(expected.span, sent) and (lit == its_size or not expected.is_share)
        if its_size != size and not shown_size and not is_likely:
            continue
        if _fills_exactly(pieces, its_size, its_format.picture_bytes(expected.size)):
            cures = [f"--universe-size {its_size}"] if its_size != size else []
            return _span_misfit("universe", sent, expected, its_format, cures)
    if shown_size:
        text = f"has {shown_size} channels a universe, not {size}: use --universe-size {shown_size}"
        return Misfit(text, may_be_changes=shown_size < size, is_telling=True)
    return _span_misfit("universe", sent, expected, None, [])


def _other_size(pieces: Mapping[int, HeardPiece], span: range, size: int) -> int | None:
    """The size of universes that overflow, or that are all equally short. The last may be short."""
    ours = [pieces[universe] for universe in sorted(pieces) if universe in span]
    if overflowing := [piece.length for piece in ours if piece.lit > size]:
        return max(overflowing)
    lengths = {piece.length for piece in ours[:-1]}
    return min(lengths) if len(lengths) == 1 and RGB.elements <= min(lengths) < size else None


def _layouts(
    pieces: Mapping[int, HeardPiece], expected: Expectation, size: int
) -> list[tuple[int, WireFormat]]:
    """Universe sizes and formats that the sender may have, the likeliest first."""
    longest, lit = map(max, zip(*pieces.values(), strict=True))
    layouts = [(size, expected.format)]
    for each in expected.formats:
        row = expected.size[0] * each.elements
        whole_rows = -(-lit // row) * row
        layouts += [(candidate, each) for candidate in (whole_rows, longest, size, 510)]
    return [layout for layout in layouts if 0 < layout[0] <= LARGEST_UNIVERSE]


def _fills_exactly(pieces: Mapping[int, HeardPiece], size: int, picture_bytes: int) -> bool:
    sent = _universes_sent(pieces)
    return len(sent) == -(-picture_bytes // size) and all(
        piece.lit <= min(size, picture_bytes - size * sent.index(universe)) <= piece.length
        for universe, piece in pieces.items()
    )


def _span_misfit(
    unit: str, sent: range, expected: Expectation, exact: WireFormat | None, cures: list[str]
) -> Misfit | None:
    """With `exact`, the sender has just one picture of that format, given the `cures`."""
    span, flag = expected.span, f"--first-{unit}"
    width, height = expected.size
    has = f"has {unit}s {sent[0]} to {sent[-1]}"
    takes = f"{width}×{height} {expected.format.name} pixels take {span[0]} to {span[-1]}"
    may_be_changes = not cures and (expected.is_share or _covers(span, sent))
    is_shared = expected.is_share and _covers(sent, span)
    if exact and (cures or sent.start == span.start or not is_shared):
        cures = [f"{flag} {sent.start}"] * (sent.start != span.start) + cures
        cures += [_FORMAT_CURES[exact]] if exact != expected.format else []
        text = (
            f"{has}, which fit as {width}×{height} {exact.name} pixels with {' and '.join(cures)}"
        )
        return Misfit(text, may_be_changes, not _covers(span, sent)) if cures else None
    if sent == span or is_shared:
        return None
    if _covers(sent, span):
        cure = f"make the sender's matrix {width}×{height}, or choose a part of it with {flag}"
    elif sent.start == span.start:
        cure = f"make the sender's matrix {width}×{height}"
    else:
        cure = f"use {flag} {sent.start}, and make the sender's matrix {width}×{height}"
    return Misfit(f"{has}, but {takes}: {cure}", may_be_changes)
