"""The `scanlight` command: the one place where errors become a line and an exit status."""

import codecs
import errno
import io
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module

from scanlight.host.cli.arguments import parse
from scanlight.host.cli.overwriting import refuse_overwriting
from scanlight.host.errors import ScanlightError
from scanlight.host.progress import logger


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


_IN_ASCII = {"×": "x", "Ω": "ohm", "µ": "u", "≥": ">=", "≤": "<=", "°": " deg", "–": "-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(each, ascii(each)[1:-1]) for each in missing), error.end


def _allow_any_character() -> None:
    """On Windows, output to a file or a pipe is in a code page that lacks some of ours."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def _command(arguments: Namespace) -> Callable[[Namespace], int | None]:
    """Each imports only what it needs, so that `push` starts quickly."""
    names = ["walls"] * bool(getattr(arguments, "wall", None)) + [arguments.module]
    modules = (import_module(f"{__name__}.{name}") for name in names)
    runs: Iterator[Callable[[Namespace], int | None] | None] = (
        getattr(each, f"run_{arguments.command}", None) for each in modules
    )
    return next(filter(None, runs))


def main(argv: Sequence[str] | None = None) -> int:
    _allow_any_character()
    notes = _Notes()
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        arguments = parse(argv)
        refuse_overwriting(arguments)
        status = _command(arguments)(arguments)
        sys.stdout.flush()
    except ScanlightError as error:
        print("scanlight:", " ".join(str(error).splitlines()), file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        # Windows calls a pipe that its reader has closed an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL if sys.platform == "win32" else 0):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        logger.removeHandler(notes)
    return status or 0
