"""The size limit, and one line for each way in which a decoder fails."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image, UnidentifiedImageError

from scanlight.host.errors import InputError

MOST_PIXELS = 160_000_000
LONGEST_SIDE = 65_535
_LIMIT = f"{MOST_PIXELS // 10**6} megapixels and {LONGEST_SIDE:,} pixels a side"
_DAMAGE = (OSError, EOFError, SyntaxError, ValueError, TypeError, LookupError, OverflowError)


def check_size(name: object, size: tuple[int, int]) -> None:
    width, height = size
    if width * height > MOST_PIXELS or max(size) > LONGEST_SIDE:
        raise InputError(f"{name} is {width}×{height}, past the limit of {_LIMIT}: scale it down")
    if min(size) < 1:
        raise InputError(f"{name} is {width}×{height}: give at least one pixel")


def truncated(name: object) -> InputError:
    return InputError(f"{name} is truncated: copy or save it again")


@contextmanager
def decoding(name: object) -> Iterator[None]:
    try:
        # Pillow warns of odd metadata, and of sizes that are within the limit here.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{name} is past the limit of {_LIMIT}: scale it down") from None
    except MemoryError:
        raise InputError(f"{name} does not fit in memory: scale it down") from None
    except UnidentifiedImageError:
        raise InputError(
            f"{name} is truncated, damaged or in a rare variant of its format: save it again"
        ) from None
    except NotImplementedError as error:
        raise InputError(
            f"{name} is in a variant that Pillow does not read ({error}): save it as PNG"
        ) from None
    except (*_DAMAGE, RuntimeError, AssertionError, struct.error, zlib.error) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        if "truncated" in str(error).lower():
            raise truncated(name) from None
        detail = " ".join(str(error).split())
        raise InputError(f"{name} is truncated or damaged ({detail}): save it again") from None
