"""The finite group that a user's unitary matrices generate."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import polar
from scipy.sparse import issparse

from symdisc.groups.algebra.closures import ListedClosure
from symdisc.groups.algebra.decomposition import EXACT_RESOLUTION, MAX_ORBIT, Decomposed
from symdisc.groups.elements import DenseElement, Element, Matrix
from symdisc.groups.forms import commute
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

# Single precision passes.
UNITARITY_TOLERANCE = 1e-6


class Generated(Decomposed):
    """The matrices are taken as they are, so their global phases count towards the order."""

    def __init__(self, space: Space, matrices: Sequence[ArrayLike]) -> None:
        self.space = space
        checked = [_checked(index, matrix, space) for index, matrix in enumerate(matrices)]
        defect = max(map(_defect, checked), default=0.0)
        if defect > 1e-13:
            checked = [polar(matrix)[0] for matrix in checked]
        self._generators = tuple(DenseElement(m, f"U{index}") for index, m in enumerate(checked))
        self._resolution = max(EXACT_RESOLUTION, 1000 * defect)
        self._closure = ListedClosure(
            "The group that these unitaries generate",
            self._generators,
            space,
            tolerance=max(1e-8, 100 * defect),
        )

    @cached_property
    def name(self) -> str:
        """With a checksum of the matrices, so that two such candidates have two names."""
        entries = b"".join(generator.entries for generator in self._generators)
        return f"unitaries:{crc32(entries):08x}"

    @property
    def _identity(self) -> Hashable:
        return self._generators

    @property
    def order(self) -> int:
        return self._closure.order

    @property
    def generators(self) -> tuple[Element, ...]:
        return self._generators

    @property
    def is_abelian(self) -> bool:
        return all(commute(a, b, self.space) for a, b in combinations(self.generators, 2))

    def sample(self, rng: np.random.Generator) -> Element:
        identity = np.eye(self.space.dimension, dtype=np.complex128)
        return DenseElement(self._closure.sample(rng).apply(identity))

    def _elements(self) -> Iterable[Element]:
        matrices = [np.eye(self.space.dimension, dtype=np.complex128)]
        for parent, generator in self._closure.steps:
            matrices.append(self.generators[generator].apply(matrices[parent]))
        return map(DenseElement, matrices)

    def __contains__(self, element: Element) -> bool:
        return element in self._closure


def _checked(index: int, entries: Any, space: Space) -> Matrix:
    try:
        matrix = np.array(entries.toarray() if issparse(entries) else entries, dtype=np.complex128)
    except (TypeError, ValueError):
        raise InputError(
            f"Generator {index} is not a matrix of numbers. "
            "For a Cirq gate or circuit, pass cirq.unitary of it."
        ) from None
    if matrix.shape != (space.dimension,) * 2:
        raise InputError(
            f"Generator {index} does not fit the state: it has shape {matrix.shape}, and the "
            f"state has {space.dimension} dimensions. Give a list of square matrices on the "
            "whole state."
        )
    if space.dimension > MAX_ORBIT:
        raise InputError(
            f"Unitary generators are limited to {MAX_ORBIT:,} dimensions. Name the group, "
            "or give it as Pauli strings or permutations of qubits."
        )
    if not np.isfinite(matrix).all():
        raise InputError(f"Generator {index} has entries that are not finite.")
    defect = _defect(matrix)
    if defect > UNITARITY_TOLERANCE:
        raise InputError(
            f"Generator {index} is not unitary: U^dagger U differs from the identity by "
            f"{defect:.2g}, and {UNITARITY_TOLERANCE:g} is allowed."
        )
    return matrix


def _defect(matrix: Matrix) -> float:
    return float(np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max())
