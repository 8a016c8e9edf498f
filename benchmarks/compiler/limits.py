"""Running a peer under a time limit."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import get_context


def within(seconds: float, work: Callable[[], object]):
    """The result of the work in a process of its own, or None if it fails or takes longer."""
    context = get_context("fork")
    results, sender = context.Pipe(duplex=False)

    def run() -> None:
        # A group of its own, so that the workers which it starts can be ended with it.
        os.setpgrp()
        sender.send(work())

    process = context.Process(target=run)
    process.start()
    sender.close()
    try:
        return results.recv() if results.poll(seconds) else None
    except EOFError:
        return None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
