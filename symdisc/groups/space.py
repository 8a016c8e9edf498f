"""The Hilbert space that a state lives in and a group acts on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symdisc.groups.sites.lattice import Lattice
from symdisc_devices.errors import InputError


@dataclass(frozen=True)
class Space:
    """Equal registers of `levels` values, each held in ceil(log2 levels) qubits, big-endian.

    Arrays have `dimension` entries and no padding. Circuits act on `num_qubits` qubits,
    which sit on `lattice` if that is known.
    """

    levels: int
    registers: int = 1
    lattice: Lattice | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.levels < 2 or self.registers < 1:
            raise InputError("A state needs at least one register of at least two values.")

    @classmethod
    def of_qubits(cls, num_qubits: int) -> "Space":
        """One register that uses every value of its qubits."""
        return cls(2**num_qubits)

    def on_lattice(self, name: str | None, qubits: Sequence[object] = ()) -> "Space":
        """With the lattice of that name, or else that of the qubits if they sit on a grid."""
        if name is not None:
            return replace(self, lattice=Lattice.parse(name, self.num_qubits))
        places = [(q.row, q.col) for q in qubits if hasattr(q, "row") and hasattr(q, "col")]
        on_grid = len(places) == self.num_qubits
        return replace(self, lattice=Lattice.of_grid(places)) if on_grid else self

    def __str__(self) -> str:
        if self.registers == 1 and not self.is_padded:
            return f"{self.num_qubits} qubit{'s' * (self.num_qubits > 1)}"
        return f"{self.registers} register{'s' * (self.registers > 1)} of {self.levels} values"

    @property
    def register_qubits(self) -> int:
        return (self.levels - 1).bit_length()

    @property
    def num_qubits(self) -> int:
        return self.registers * self.register_qubits

    @property
    def dimension(self) -> int:
        return int(self.levels**self.registers)

    @property
    def is_padded(self) -> bool:
        """Whether some values of the qubits belong to no state of the space."""
        return bool(self.levels != 2**self.register_qubits)

    def whole_qubits(self, user: str) -> int:
        """`num_qubits`, for a `user` that acts on single qubits and so cannot have padding."""
        if self.is_padded:
            raise InputError(
                f"{user} acts on qubits, but registers of {self.levels} values do not fill "
                "theirs. Use shift, dihedral or relabel, or registers of 2^k values."
            )
        return self.num_qubits

    @cached_property
    def qubit_indices(self) -> NDArray[np.int64]:
        """For each entry of an array, the computational basis state that holds it."""
        indices = np.zeros(1, dtype=np.int64)
        for _ in range(self.registers):
            indices = ((indices[:, None] << self.register_qubits) + np.arange(self.levels)).ravel()
        return indices

    def pad(self, columns: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Spread the first axis from `dimension` entries over all values of the qubits."""
        if not self.is_padded:
            return columns
        padded = np.zeros((2**self.num_qubits, *columns.shape[1:]), dtype=columns.dtype)
        padded[self.qubit_indices] = columns
        return padded
