"""Doing the same work on a named group at each of several sizes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from symdisc.api.groups import make_group
from symdisc.api.setup import Dims
from symdisc.groups.group import Group
from symdisc.inputs.groups import GroupLike
from symdisc_devices.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class SizedGroup:
    """The group as it was named, and the size or sizes at which it is wanted."""

    group: GroupLike
    sizes: int | tuple[int, ...] | None
    dims: Dims
    lattice: str | None

    @property
    def is_range(self) -> bool:
        return isinstance(self.sizes, tuple)

    def at_each_size(self, work: Callable[[Group], T]) -> "BySize[T]":
        """A size at which the group or the work fails is skipped, unless all are."""
        done, skipped, name = {}, {}, ""
        for size in self.sizes if isinstance(self.sizes, tuple) else [self.sizes]:
            try:
                group = make_group(self.group, qubits=size, dims=self.dims, lattice=self.lattice)
                done[group.space.num_qubits], name = work(group), group.name
            except InputError as error:
                if not self.is_range:
                    raise
                skipped[size or 0] = str(error)
        if not done:
            raise InputError(skipped[min(skipped)])
        return BySize(name, done, skipped)


@dataclass(frozen=True)
class BySize(Generic[T]):
    """What was worked out at each size, why the others were skipped, and the group's name."""

    name: str
    done: Mapping[int, T]
    skipped: Mapping[int, str]

    def fields(self) -> dict[str, Any]:
        """Those that every result of `cost` has."""
        low, high = min(self.done), max(self.done)
        span = f"{low} to {high}" if low < high else low
        sizes = ", ".join(map(str, self.skipped))
        reason = next(iter(self.skipped.values()), None)
        return {
            "title": f"symdisc cost: {self.name} on {span} qubits",
            "sizes": self.done,
            "skipped": self.skipped,
            "warnings": () if reason is None else (f"Skipped n = {sizes}. The first: {reason}",),
        }
