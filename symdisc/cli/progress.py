"""Progress on standard error: a live line on a terminal, and an occasional one in a log."""

import sys
import threading
import time
from collections import Counter
from typing import Self

from symdisc.cli.streams import say

_REDRAW_SECONDS = 0.2
_LOG_SECONDS = 10.0
_CLEAR_LINE = "\r\033[K"


class Progress:
    """Shows the time passed and the shots spent, until the block ends."""

    def __init__(self) -> None:
        self._stream = sys.stderr
        self._live = self._stream is not None and self._stream.isatty()
        self._shots: Counter[str] = Counter()
        self._started = time.monotonic()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __call__(self, stage: str, shots: int) -> None:
        self._shots[stage] += shots

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        if self._live:
            say("", self._stream, start=_CLEAR_LINE, end="")

    def say(self, message: str) -> None:
        """Print a line of its own, without mixing it with the live one."""
        say(message, self._stream, start=_CLEAR_LINE if self._live else "")

    def _show(self) -> None:
        while not self._done.wait(_REDRAW_SECONDS if self._live else _LOG_SECONDS):
            spent = "".join(f", {stage} {n:,} shots" for stage, n in self._shots.copy().items())
            line = f"working: {time.monotonic() - self._started:.0f} s{spent}"
            if self._live:
                say(line, self._stream, start=_CLEAR_LINE, end="")
            else:
                self.say(line)
