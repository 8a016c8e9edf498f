"""Standard output and error, either of which may be full or closed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from symdisc.reports.printable import printable

BAD_INPUT = 2


def say(message: str, stream: TextIO | None = None, *, start: str = "", end: str = "\n") -> None:
    """Write to standard error. A message that cannot be written must not cost the result."""
    stream = stream or sys.stderr
    if stream is None:
        return
    try:
        print(start + printable(message), end=end, file=stream, flush=True)
    except OSError:
        _discard(stream)


@contextmanager
def checked_output() -> Iterator[None]:
    """End with a message where printing fails. Python's own status, 1, is that of a verdict."""
    try:
        yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        say(f"Error: standard output cannot be written: {error.strerror}.")
        raise SystemExit(BAD_INPUT) from None


def _discard(stream: TextIO) -> None:
    """Python flushes again as it exits, and a second failure would replace the status."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
