"""The unitaries that groups are made of."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, eye_array, kron

from symdisc.groups.space import Space

# A state rho = F F^dagger, as the `dimension` x rank matrix F. A pure state is one column.
Factor = NDArray[np.complex128]
Matrix = NDArray[np.complex128]
Indices = NDArray[np.int64]

PAULI_MATRICES: dict[str, Matrix] = {
    "I": np.array([[1, 0], [0, 1]], dtype=np.complex128),
    "X": np.array([[0, 1], [1, 0]], dtype=np.complex128),
    "Y": np.array([[0, -1j], [1j, 0]], dtype=np.complex128),
    "Z": np.array([[1, 0], [0, -1]], dtype=np.complex128),
}
HADAMARD: Matrix = (PAULI_MATRICES["X"] + PAULI_MATRICES["Z"]) / 2**0.5


class Element(ABC):
    """One unitary of a group. Elements are hashable; two of a kind are equal if they act alike."""

    @abstractmethod
    def apply(self, columns: Factor) -> Factor:
        """The unitary applied to each column."""

    @abstractmethod
    def sparse(self, space: Space) -> csc_array:
        """The unitary as a sparse matrix."""


class BasisPermutation(Element):
    """An element that only reorders the computational basis."""

    @abstractmethod
    def basis_image(self) -> Indices:
        """Where each basis state goes."""

    def apply(self, columns: Factor) -> Factor:
        moved = np.empty_like(columns)
        moved[self.basis_image()] = columns
        return moved

    def sparse(self, space: Space) -> csc_array:
        return monomial(self.basis_image(), np.ones(space.dimension))


@dataclass(frozen=True)
class QubitPermutation(BasisPermutation):
    """Moves qubit i's state to qubit `image[i]`."""

    image: tuple[int, ...]

    def basis_image(self) -> Indices:
        states = np.zeros(1, dtype=np.int64)
        for target in reversed(self.image):
            states = np.concatenate([states, states + (1 << (len(self.image) - 1 - target))])
        return states

    def __str__(self) -> str:
        return cycle_notation(self.image)


class ValuePermutation(BasisPermutation):
    """Sends each register's value x to `image[x]`."""

    def __init__(self, image: ArrayLike, space: Space) -> None:
        self._image = np.asarray(image, dtype=np.int64)
        self.space = space

    @property
    def image(self) -> Indices:
        return self._image

    def __call__(self, value: int) -> int:
        return int(self.image[value])

    def basis_image(self) -> Indices:
        states = self.image
        for _ in range(self.space.registers - 1):
            states = (states[:, None] * self.space.levels + self.image).ravel()
        return states

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ValuePermutation):
            return NotImplemented
        return self.space == other.space and np.array_equal(self.image, other.image)

    def __hash__(self) -> int:
        return hash((self.space, *map(self, range(min(self.space.levels, 8)))))

    def __str__(self) -> str:
        return f"values {cycle_notation(self.image.tolist())}"

    def __repr__(self) -> str:
        return f"<{self} on {self.space}>"


class AffinePermutation(ValuePermutation):
    """Sends each register's value x to `sign * x + offset` mod L; `image` is made on demand."""

    def __init__(self, sign: int, offset: int, space: Space) -> None:
        self.sign = 1 if space.levels == 2 else sign
        self.offset = offset % space.levels
        self.space = space

    @property
    def image(self) -> Indices:
        return (self.sign * np.arange(self.space.levels) + self.offset) % self.space.levels

    def __call__(self, value: int) -> int:
        return (self.sign * value + self.offset) % self.space.levels

    def __eq__(self, other: object) -> bool:
        if isinstance(other, AffinePermutation):
            return (self.sign, self.offset, self.space) == (other.sign, other.offset, other.space)
        return super().__eq__(other)

    __hash__ = ValuePermutation.__hash__

    def __str__(self) -> str:
        return f"x -> {'x' if self.sign == 1 else '-x'}{f' + {self.offset}' if self.offset else ''}"


class ValueSwap(ValuePermutation):
    """Exchanges the values 0 and 1 of each register; `image` is made on demand."""

    def __init__(self, space: Space) -> None:
        self.space = space

    @property
    def image(self) -> Indices:
        return np.concatenate([[1, 0], np.arange(2, self.space.levels)])

    def __call__(self, value: int) -> int:
        return 1 - value if value < 2 else value

    def __str__(self) -> str:
        return "values (0 1)"


@dataclass(frozen=True)
class PauliElement(Element):
    """`sign` times a string of I, X, Y and Z, qubit 0 first."""

    string: str
    sign: int = 1

    def _action(self) -> tuple[Indices, NDArray[np.complex128]]:
        flips, phases = (
            int("".join("01"[letter in letters] for letter in self.string), 2)
            for letters in ("XY", "YZ")
        )
        states = np.arange(2 ** len(self.string))
        signs = np.where(np.bitwise_count(states & phases) & 1, -1.0, 1.0)
        return states ^ flips, self.sign * 1j ** (self.string.count("Y") % 4) * signs

    def apply(self, columns: Factor) -> Factor:
        image, phases = self._action()
        return np.asarray((columns.T * phases).T[image])

    def sparse(self, space: Space) -> csc_array:
        return monomial(*self._action())

    def __str__(self) -> str:
        return ("-" if self.sign < 0 else "") + self.string


@dataclass(frozen=True, eq=False)
class CollectiveRotation(Element):
    """The same 2 x 2 unitary on each of `qubits`."""

    matrix: Matrix
    qubits: tuple[int, ...]

    def apply(self, columns: Factor) -> Factor:
        for qubit in self.qubits:
            columns = apply_to_qubit(self.matrix, qubit, columns)
        return columns

    def sparse(self, space: Space) -> csc_array:
        total = eye_array(1)
        for qubit in range(space.num_qubits):
            local = csc_array(self.matrix) if qubit in self.qubits else eye_array(2)
            total = kron(total, local, format="csc")
        return csc_array(total)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CollectiveRotation):
            return NotImplemented
        return self.qubits == other.qubits and np.array_equal(self.matrix, other.matrix)

    def __hash__(self) -> int:
        return hash((self.qubits, *self.matrix.ravel().tolist()))

    def __str__(self) -> str:
        special = self.matrix / np.sqrt(np.linalg.det(self.matrix))
        axis = {p: -np.trace(special @ PAULI_MATRICES[p]).imag / 2 for p in "XYZ"}
        length = float(np.linalg.norm(list(axis.values())))
        half_angle = np.arctan2(length, special[0, 0].real)
        terms = [f"{half_angle * x / length:+.3g} {p}" for p, x in axis.items() if abs(x) > 1e-12]
        where = " ".join(map(str, self.qubits))
        return f"exp(-i({' '.join(terms).lstrip('+') or '0'})) on each of qubits {where}"


@dataclass(frozen=True, eq=False)
class DenseElement(Element):
    """A unitary given by its entries, on the space's `dimension` values with no padding."""

    matrix: Matrix
    label: str = "unitary"

    def apply(self, columns: Factor) -> Factor:
        return self.matrix @ columns

    def sparse(self, space: Space) -> csc_array:
        return csc_array(np.where(np.abs(self.matrix) > 1e-13, self.matrix, 0))

    @cached_property
    def entries(self) -> bytes:
        """The rounded matrix, by which two elements are compared."""
        # Adding zero turns -0.0 into 0.0.
        return bytes((np.round(self.matrix, 9) + 0j).tobytes())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DenseElement):
            return NotImplemented
        return self.entries == other.entries

    def __hash__(self) -> int:
        return hash(self.entries)

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Composition(Element):
    """The factors applied one after another, the first one first. With none, the identity."""

    factors: tuple[Element, ...]

    def apply(self, columns: Factor) -> Factor:
        for factor in self.factors:
            columns = factor.apply(columns)
        return columns

    def sparse(self, space: Space) -> csc_array:
        total = eye_array(space.dimension, dtype=np.complex128, format="csc")
        for factor in self.factors:
            total = factor.sparse(space) @ total
        return total

    def __str__(self) -> str:
        return ", then ".join(map(str, self.factors)) or "identity"


IDENTITY = Composition(())


def apply_to_qubit(matrix: Matrix, qubit: int, columns: Factor) -> Factor:
    """A 2 x 2 matrix applied to one qubit of each column."""
    halves = columns.reshape(2**qubit, 2, -1)
    zero, one = halves[:, 0], halves[:, 1]
    return np.stack([a * zero + b * one for a, b in matrix], axis=1).reshape(columns.shape)


def cycles(image: Sequence[int]) -> list[list[int]]:
    """The cycles of a permutation, fixed points included, each from its least point."""
    seen: set[int] = set()
    found = []
    for start in range(len(image)):
        cycle, point = [], start
        while point not in seen:
            seen.add(point)
            cycle.append(point)
            point = image[point]
        if cycle:
            found.append(cycle)
    return found


def cycle_notation(image: Sequence[int]) -> str:
    """A permutation as in `(0 1)(2 3)`."""
    moved = (cycle for cycle in cycles(image) if len(cycle) > 1)
    return "".join(f"({' '.join(map(str, cycle))})" for cycle in moved) or "()"


def monomial(image: Indices, phases: ArrayLike) -> csc_array:
    """The matrix that takes each basis state to its image, times a phase."""
    size = len(image)
    entries = np.asarray(phases, dtype=np.complex128)
    return csc_array((entries, image, np.arange(size + 1)), shape=(size, size))
