"""The one exception that all three packages raise for input they cannot use."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, name, option or circuit cannot be used. The message names the cause."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest match if there is one."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
