"""Sectors, and tables of them that are too long to hold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import overload


@dataclass(frozen=True)
class Sector:
    """An isotypic component: `multiplicity` copies of one irreducible representation."""

    label: str
    irrep_dimension: int
    multiplicity: int

    @property
    def dimension(self) -> int:
        return self.irrep_dimension * self.multiplicity


class LazySectors(Sequence[Sector]):
    """A table whose rows are made when they are asked for."""

    def __init__(self, count: int, row: Callable[[int], Sector]) -> None:
        self._indices = range(count)
        self._row = row

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Sector: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Sector]: ...

    def __getitem__(self, index: int | slice) -> Sector | Sequence[Sector]:
        if isinstance(index, slice):
            return tuple(map(self._row, self._indices[index]))
        return self._row(self._indices[index])

    def __repr__(self) -> str:
        return f"<{self._indices.stop:,} sectors, from {self[0]}>"
