"""The linear map from a state's Pauli coefficients to the probabilities of outcomes."""

import numpy as np
from scipy.sparse import csr_array

from symdisc.data.counts import Integers, Reals

# A whole table is quicker than its cells one by one, up to this many entries for each cell.
_TABLE_ENTRIES = 25
_CHUNK_ENTRIES = 2**16


class ProductEffects:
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


class CliffordEffects:
    """Bases whose bits read commuting Pauli strings. Each set of bits reads their product.

    Args:
        strings: [basis, bit], as are the `offsets` and `gains` of the bits' mean signs.
        cells: Each cell's place in the table [basis, outcome].
    """

    def __init__(self, strings: Integers, offsets: Reals, gains: Reals, cells: Integers) -> None:
        self._products, self._signs = string_products(strings)
        # [bit, basis, outcome of the bit, whether its string is in the product]
        turns = np.array([[1 + offsets, gains], [1 - offsets, -gains]]) / np.sqrt(2)
        self._turns, self._cells = turns.transpose(3, 2, 0, 1), cells

    @property
    def work(self) -> int:
        return 8 * self._products.size * len(self._turns)

    def probabilities(self, coefficients: Reals) -> Reals:
        table = _on_each_bit(self._turns, coefficients[self._products] * self._signs)
        return table.ravel()[self._cells]

    def combined(self, weights: Reals) -> Reals:
        table = np.zeros(self._signs.shape)
        table.flat[self._cells] = weights
        table = _on_each_bit(self._turns.swapaxes(2, 3), table) * self._signs
        sums = np.bincount(self._products.ravel(), table.ravel(), 4 ** len(self._turns))
        return np.asarray(sums, dtype=np.float64)


def string_products(strings: Integers) -> tuple[Integers, Reals]:
    """[basis, set of bits]: the product of commuting strings, and its sign. Bit 0 is high."""
    z_bits = (4 ** strings.shape[1] - 1) // 3
    products, crossings = np.zeros((2, len(strings), 1), dtype=np.int64)

    def y_count(vectors: Integers) -> Integers:
        return np.asarray(np.bitwise_count(vectors & vectors >> 1 & z_bits), dtype=np.int64)

    # A product's phase is a quarter turn for each Y, and a half turn for each Z before an X.
    for string in strings.T[::-1, :, None]:
        added = y_count(string) + 2 * np.bitwise_count(products & string >> 1 & z_bits)
        crossings = np.hstack([crossings, crossings + added])
        products = np.hstack([products, products ^ string])
    return products, 1.0 - (crossings - y_count(products)) % 4


def _on_each_bit(turns: Reals, table: Reals) -> Reals:
    for turn in turns:
        table = (turn @ table.reshape(len(table), 2, -1)).swapaxes(1, 2).reshape(table.shape)
    return table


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
