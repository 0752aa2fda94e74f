"""The `scanlight` command: the one place where errors become a line and an exit status."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from scanlight.host.cli.arguments import parser
from scanlight.host.errors import ScanlightError
from scanlight.host.progress import logger


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    notes = _Notes()
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        arguments = parser().parse_args(argv)
        # Each command imports only what it needs, so that `push` starts quickly.
        module = import_module(f"{__name__}.{arguments.module}")
        status: int | None = getattr(module, f"run_{arguments.command}")(arguments)
        sys.stdout.flush()
    except ScanlightError as error:
        print("scanlight:", " ".join(str(error).splitlines()), file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        logger.removeHandler(notes)
    return status or 0
