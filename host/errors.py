"""The errors that a user can cure. Each is one line: the cause, then the cure."""


class ScanlightError(Exception):
    """Something failed: no board, a broken link, a build that misses timing."""

    exit_status = 1


class InputError(ScanlightError, ValueError):
    """A file, a value or a flag is wrong."""

    exit_status = 2


class NoBoard(ScanlightError):
    """Nothing that speaks the protocol is there."""
