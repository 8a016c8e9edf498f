"""Where the qubits sit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from symdisc_devices.errors import InputError

Indices = NDArray[np.int64]
# The image of a site that a move takes off an open lattice.
OUTSIDE = -1


@dataclass(frozen=True)
class Lattice:
    """The row and column of each qubit, counted from 0. A ring or a chain is one row."""

    places: tuple[tuple[int, int], ...]
    periodic: bool

    @classmethod
    def line(cls, num_qubits: int, *, periodic: bool) -> Self:
        return cls(tuple((0, column) for column in range(num_qubits)), periodic)

    @classmethod
    def of_grid(cls, places: Sequence[tuple[int, int]]) -> Self | None:
        """From any rows and columns. None for a straight line, which may also be a ring."""
        shifted = np.array(places) - np.min(places, axis=0)
        return cls(tuple(map(tuple, shifted.tolist())), False) if shifted.max(0).all() else None

    @classmethod
    def parse(cls, text: object, num_qubits: int) -> Self:
        """From `ring`, `chain`, `RxC` or `torus:RxC`."""
        word = str(text).strip().lower()
        if word in ("ring", "chain"):
            return cls.line(num_qubits, periodic=word == "ring")
        found = re.fullmatch(r"(torus:)?\s*([0-9]{1,6})\s*x\s*([0-9]{1,6})", word)
        if found is None:
            raise InputError(
                f"A lattice is ring, chain, RxC or torus:RxC, as in 4x5; got {text!r}."
            )
        rows, columns = int(found[2]), int(found[3])
        if rows * columns != num_qubits:
            raise InputError(
                f"The lattice {word} has {rows * columns} sites, but the state has "
                f"{num_qubits} qubits."
            )
        if 1 in (rows, columns):
            return cls.line(num_qubits, periodic=bool(found[1]))
        return cls(tuple(divmod(site, columns) for site in range(num_qubits)), bool(found[1]))

    def __len__(self) -> int:
        return len(self.places)

    def __str__(self) -> str:
        if self.is_line:
            return "ring" if self.periodic else "chain"
        return f"{'torus:' * self.periodic}{self.shape[0]}x{self.shape[1]}"

    @cached_property
    def coordinates(self) -> Indices:
        return np.array(self.places, dtype=np.int64)

    @cached_property
    def shape(self) -> Indices:
        return np.asarray(self.coordinates.max(axis=0) + 1)

    @property
    def is_line(self) -> bool:
        return bool(self.shape[0] == 1)

    def sites_at(self, coordinates: Indices) -> Indices:
        """The qubit at each row and column, or `OUTSIDE`."""
        sites = np.full(self.shape, OUTSIDE)
        sites[*self.coordinates.T] = np.arange(len(self))
        wrapped = coordinates % self.shape
        inside = self.periodic | (wrapped == coordinates).all(axis=1)
        return np.where(inside, sites[*wrapped.T], OUTSIDE)

    @cached_property
    def distances(self) -> Indices:
        """[qubit, qubit], in steps along rows and columns."""
        steps = abs(self.coordinates[:, None] - self.coordinates)
        return np.asarray(
            (np.minimum(steps, self.shape - steps) if self.periodic else steps).sum(2)
        )

    @cached_property
    def depths(self) -> Indices:
        """Each qubit's distance from the edge. All are 0 where there is no edge."""
        edge = (self.distances == 1).sum(axis=1) < (2 if self.is_line else 4)
        if self.periodic:
            return np.zeros(len(self), dtype=np.int64)
        return np.asarray(self.distances[:, edge].min(axis=1))

    @property
    def bulk(self) -> NDArray[np.bool_]:
        """The inner half of the qubits' depths."""
        return np.asarray(self.depths >= (self.depths.max() + 1) // 2)
