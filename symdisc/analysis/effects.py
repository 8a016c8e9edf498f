"""The linear map from a state's Pauli coefficients to the probabilities of outcomes."""

import numpy as np
from scipy.sparse import csr_array

from symdisc.data.counts import Integers, Reals

# A whole table is quicker than its cells one by one, up to this many entries for each cell.
_TABLE_ENTRIES = 100
_CHUNK_ENTRIES = 2**16


class Effects:
    """An outcome's effect is a product over the qubits, and so over the two halves of them.

    Many outcomes share each half's factor: p = left[i] @ coefficients @ right[j], where the
    coefficients are a matrix between the halves.

    Args:
        by_bit: [basis, qubit, bit, 4]: the coefficients of one qubit's effects.
        bases: Each cell's basis, and `outcomes` its bits.
    """

    def __init__(self, by_bit: Reals, bases: Integers, outcomes: Integers) -> None:
        low = by_bit.shape[1] // 2
        self._left, self._rows = _factors(by_bit[:, : -low or None], bases, outcomes >> low)
        self._right, self._columns = _factors(
            by_bit[:, by_bit.shape[1] - low :], bases, outcomes % (1 << low)
        )
        self._shape = len(self._left), len(self._right)
        self._is_table = self._shape[0] * self._shape[1] <= _TABLE_ENTRIES * len(bases)
        self._order = np.argsort(self._rows, kind="stable")
        starts = np.searchsorted(self._rows[self._order], np.arange(self._shape[0] + 1))
        self._weights = csr_array(
            (np.zeros(len(bases)), self._columns[self._order], starts), self._shape
        )

    @property
    def work(self) -> int:
        """About how many multiplications one pass takes."""
        return (self._left.size + len(self._rows)) * int(self._right.shape[1])

    def probabilities(self, coefficients: Reals) -> Reals:
        partial = self._left @ coefficients.reshape(self._left.shape[1], -1)
        if self._is_table:
            return np.asarray((partial @ self._right.T)[self._rows, self._columns])
        step = _CHUNK_ENTRIES // partial.shape[1]
        chunks = (slice(start, start + step) for start in range(0, len(self._rows), step))
        return np.concatenate(
            [np.vecdot(partial[self._rows[c]], self._right[self._columns[c]]) for c in chunks]
        )

    def combined(self, weights: Reals) -> Reals:
        """The coefficients of the weighted sum of the cells' effects."""
        self._weights.data = weights[self._order]
        return np.asarray(self._left.T @ (self._weights @ self._right)).ravel()


def _factors(by_bit: Reals, bases: Integers, outcomes: Integers) -> tuple[Reals, Integers]:
    """The distinct effects on some of the qubits, and which of them each cell has."""
    width = by_bit.shape[1]
    if not width:
        return np.ones((1, 1)), np.zeros_like(bases)
    kinds, kind_of = np.unique(by_bit, axis=0, return_inverse=True)
    keys, places = np.unique(kind_of.ravel()[bases] << width | outcomes, return_inverse=True)
    factors = np.ones((len(keys), 1))
    for qubit in range(width):
        own = kinds[keys >> width, qubit, keys >> width - 1 - qubit & 1]
        factors = (factors[:, :, None] * own[:, None]).reshape(len(keys), -1)
    return factors, places
