"""The groups that a user names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symdisc.groups.group import Group, Sector
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.options import SEARCHES
from symdisc_devices.errors import InputError

# A name, a `Group`, a sympy `PermutationGroup`, or a list of unitary generators.
GroupLike = Any

_COMMA_OUTSIDE_CYCLES = re.compile(r",(?![^()]*\))")


@dataclass(frozen=True)
class Candidate:
    """A group, or the name of a search, under the name that the user gave it."""

    name: str
    group: Group | str


def read_candidates(candidates: GroupLike | Sequence[GroupLike], space: Space) -> list[Candidate]:
    """The candidates, from a list, a single group, or names parted by commas."""
    if isinstance(candidates, str):
        candidates = [name for name in _COMMA_OUTSIDE_CYCLES.split(candidates) if name.strip()]
    elif not isinstance(candidates, list | tuple) or _are_matrices(candidates):
        candidates = [candidates]
    if not candidates:
        raise InputError("--candidates names no group. Leave it out to try all that suit.")
    return list(dict.fromkeys(_candidate(given, space) for given in candidates))


def _candidate(given: GroupLike, space: Space) -> Candidate:
    if search := _search(given):
        return Candidate(search, search)
    group = parse_group(given, space)
    return Candidate(given.strip() if isinstance(given, str) else group.name, group)


def read_group(group: GroupLike, space: Space) -> Group:
    """One definite group, where a search would make no sense."""
    if search := _search(group):
        raise InputError(f"{search!r} is a search, and a group is needed: discover one first.")
    return parse_group(group, space)


def read_sector(group: Group, label: str | None) -> Sector | None:
    return None if label is None else group.sector(str(label))


def _search(candidate: GroupLike) -> str | None:
    name = candidate.strip().lower() if isinstance(candidate, str) else None
    return name if name in SEARCHES else None


def _are_matrices(items: Sequence[Any]) -> bool:
    return bool(items) and all(isinstance(item, np.ndarray) and item.ndim == 2 for item in items)
