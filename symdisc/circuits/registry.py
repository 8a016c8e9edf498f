"""From a group to the class that builds its circuits."""

import importlib
import pkgutil
from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

from symdisc.circuits import families
from symdisc.circuits.group_circuits import GroupCircuits
from symdisc.groups.group import Group

Builder = TypeVar("Builder", bound=type[GroupCircuits[Any]])
Condition = Callable[[Any], bool]

_BUILDERS: dict[type, list[tuple[Condition | None, type[GroupCircuits[Any]]]]] = defaultdict(list)


def serves(family: type, *, when: Condition | None = None) -> Callable[[Builder], Builder]:
    """Class decorator: these are the circuits of this class of groups and of its subclasses.

    With `when`, only of the groups that meet it. The conditions on one class must exclude one
    another, and they come before a builder that has none.
    """

    def register(builder: Builder) -> Builder:
        builders = _BUILDERS[family]
        builders.insert(0 if when else len(builders), (when, builder))
        return builder

    return register


@cache
def _load_families() -> None:
    for module in pkgutil.iter_modules(families.__path__):
        importlib.import_module(f"{families.__name__}.{module.name}")


def circuits_for(group: Group) -> GroupCircuits[Any]:
    """The group's circuits: its family's own, or else those of dense synthesis."""
    return _circuits(type(group), group.name, group)


# Equal groups of two families, or with other generators, may order and label sectors differently.
@lru_cache(maxsize=128)
def _circuits(family: type, name: str, group: Group) -> GroupCircuits[Any]:
    _load_families()
    offers = (offer for base in family.__mro__ for offer in _BUILDERS[base])
    suitable = (builder for when, builder in offers if when is None or when(group))
    return next(suitable, GroupCircuits)(group)
