"""Warnings about an input: given at once, before any shot is spent, and kept for the result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    warnings.warn(message, stacklevel=2)


@contextmanager
def collecting(messages: list[str]) -> Iterator[None]:
    """Append the block's warnings to `messages`, each once."""
    token = _collected.set(messages)
    try:
        yield
    finally:
        _collected.reset(token)
