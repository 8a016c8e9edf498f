"""The 2^k + 1 mutually unbiased bases on k qubits, as Clifford circuits and as arrays.

Basis 0 is the computational one. Basis a + 1 is read by the phases i^(y^T S_a y) and then a
Hadamard on every qubit. S_a is the binary Hankel matrix of the shift-register sequence that
starts with the bits of a. The register's polynomial is irreducible, so the difference of two
such matrices is invertible, and that makes their bases unbiased.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import cirq
import numpy as np
from numpy.typing import NDArray
from sympy import ZZ
from sympy.polys.galoistools import gf_irreducible_p

from symdisc.circuits.walsh import walsh_hadamard

_POWERS_OF_I = np.array([1, 1j, -1, -1j])


@dataclass(frozen=True)
class UnbiasedBases:
    """A complete set of mutually unbiased bases: a projective 2-design.

    `circuit`, `phases` and `distribution` handle one basis at any size. `probabilities` and
    `invert` handle all bases at once, in time 4^k k and memory 4^k.
    """

    num_qubits: int

    def __len__(self) -> int:
        return self.dimension + 1 if self.num_qubits else 1

    @property
    def dimension(self) -> int:
        return 1 << self.num_qubits

    def circuit(self, basis: int, qubits: Sequence[cirq.Qid]) -> cirq.FrozenCircuit:
        """The gates after which the computational readout of `qubits` measures in the basis."""
        if basis == 0:
            return cirq.FrozenCircuit()
        form = self._form(basis)
        pairs = [(i, j) for i, j in combinations(range(self.num_qubits), 2) if form[i, j]]
        # Pairs with one sum are disjoint, so this order packs the gates into few moments.
        pairs.sort(key=lambda pair: sum(pair) % self.num_qubits)
        return cirq.FrozenCircuit(
            [cirq.CZ(qubits[i], qubits[j]) for i, j in pairs],
            [cirq.S(qubit) for i, qubit in enumerate(qubits) if form[i, i]],
            cirq.H.on_each(qubits),
        )

    def phases(self, basis: int) -> NDArray[np.complex128]:
        """The diagonal that `circuit` applies before its Hadamards, for a basis past the first."""
        return np.asarray(_POWERS_OF_I[_tabulate(self._form(basis)[None])[0][0]])

    def distribution(self, basis: int, factor: NDArray[np.complex128]) -> NDArray[np.float64]:
        """The probability of each outcome in one basis, for the state F F^dagger."""
        rows = factor.T
        if basis:
            rows = walsh_hadamard(rows * self.phases(basis)) / np.sqrt(self.dimension)
        return np.asarray(np.sum(np.abs(rows) ** 2, axis=0))

    def probabilities(self, matrices: NDArray[np.complex128]) -> NDArray[np.float64]:
        """[..., basis, outcome] for Hermitian matrices [..., row, column]."""
        values = np.arange(self.dimension)
        diagonal = matrices[..., None, values, values].real
        if not self.num_qubits:
            return diagonal
        exponents, images = self._tables
        paulis = walsh_hadamard(matrices[..., values, values[:, None] ^ values])
        parities = (paulis[..., values, images] * _POWERS_OF_I[-exponents % 4]).real
        return np.concatenate([diagonal, walsh_hadamard(parities) / self.dimension], axis=-2)

    def invert(self, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The least-squares Hermitian matrices for frequencies [..., basis, outcome].

        The trace is the mean of the bases' totals, so it need not be 1.
        """
        if not self.num_qubits:
            return frequencies.astype(np.complex128)
        size = self.dimension
        values = np.arange(size)
        exponents, images = self._tables
        parities = walsh_hadamard(frequencies)
        paulis = np.zeros((*frequencies.shape[:-2], size, size), dtype=np.complex128)
        paulis[..., values, images] = parities[..., 1:, :] * _POWERS_OF_I[exponents]
        paulis[..., 0, :] = parities[..., 0, :]
        paulis[..., 0, 0] = parities[..., 0].mean(axis=-1)
        by_flip = walsh_hadamard(paulis) / size
        return np.asarray(by_flip[..., values[:, None] ^ values, values[:, None]])

    def _form(self, basis: int) -> NDArray[np.uint8]:
        if not 1 <= basis < len(self):
            raise IndexError(f"There is no basis {basis} on {self.num_qubits} qubits.")
        return np.asarray(_forms(self.num_qubits, np.array([basis - 1]))[0])

    @cached_property
    def _tables(self) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
        return _tabulate(_forms(self.num_qubits, np.arange(self.dimension)))


def _forms(size: int, seeds: NDArray[np.int64]) -> NDArray[np.uint8]:
    """The matrices S_a."""
    taps = _feedback_taps(size)
    sequence = np.zeros((len(seeds), 2 * size - 1), dtype=np.uint8)
    sequence[:, :size] = seeds[:, None] >> np.arange(size) & 1
    for start in range(size - 1):
        sequence[:, start + size] = sequence[:, start : start + size] @ taps % 2
    return sequence[:, np.add.outer(np.arange(size), np.arange(size))]


@cache
def _feedback_taps(size: int) -> NDArray[np.int64]:
    """The lower coefficients, ascending, of the first irreducible binary polynomial."""
    candidates = (value >> np.arange(size) & 1 for value in range(1, 1 << size, 2))
    return next(taps for taps in candidates if gf_irreducible_p([1, *taps[::-1].tolist()], 2, ZZ))


def _tabulate(forms: NDArray[np.uint8]) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
    """y^T S y mod 4 and S y mod 2, for each matrix S and each value y."""
    count, size, _ = forms.shape
    columns = (forms @ (1 << np.arange(size)[::-1])).astype(np.int32)
    exponents = np.zeros((count, 1), dtype=np.int8)
    images = np.zeros((count, 1), dtype=np.int32)
    for bit, qubit in enumerate(reversed(range(size))):
        raised = exponents + forms[:, qubit, qubit, None] + 2 * (images >> bit & 1)
        exponents = np.hstack([exponents, (raised % 4).astype(np.int8)])
        images = np.hstack([images, images ^ columns[:, qubit, None]])
    return exponents, images
