"""Gains by their digest, for a host that has the board's description and no panel file."""

import hashlib
from contextlib import suppress
from pathlib import Path

from scanlight.host.errors import InputError
from scanlight.host.files import cache_folder, replacing


def digest_of(gains: bytes) -> str:
    return hashlib.sha256(gains).hexdigest()[:32]


def remember(gains: bytes) -> None:
    """A cache that cannot be written only makes `--panel` necessary."""
    if recall(digest := digest_of(gains)) is None:
        with suppress(InputError, OSError), replacing(_path(digest)) as scratch:
            scratch.write_bytes(gains)


def recall(digest: str) -> bytes | None:
    with suppress(OSError):
        if digest.isalnum() and digest_of(gains := _path(digest).read_bytes()) == digest:
            return gains
    return None


def _path(digest: str) -> Path:
    return cache_folder() / "calibrations" / digest
