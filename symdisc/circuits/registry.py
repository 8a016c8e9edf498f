"""From a group to the class that builds its circuits."""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

from symdisc.circuits import families
from symdisc.circuits.group_circuits import GroupCircuits
from symdisc.groups.group import Group

Builder = TypeVar("Builder", bound=type[GroupCircuits[Any]])

_BUILDERS: dict[type, type[GroupCircuits[Any]]] = {Group: GroupCircuits}


def serves(family: type) -> Callable[[Builder], Builder]:
    """Class decorator: these are the circuits of this class of groups and of its subclasses."""

    def register(builder: Builder) -> Builder:
        _BUILDERS[family] = builder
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
    return next(_BUILDERS[base] for base in family.__mro__ if base in _BUILDERS)(group)
