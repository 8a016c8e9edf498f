"""The unbiased linear estimate of a state, with replicates of its noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.expansion import letters
from symdisc.data.counts import Integers, Reals

# A direction's square has no unbiased estimate from fewer than two shots.
_LEAST_SHOTS = 1.5
# In other than Pauli bases, strings on more qubits than this are left to the likelihood.
_MAX_GENERIC_WEIGHT = 6
_REPLICATE_ENTRIES, _FEWEST_REPLICATES, _MOST_REPLICATES = 2**18, 24, 128


@dataclass(frozen=True, eq=False)
class LinearEstimate:
    """Pauli coefficients, which are zero in the directions that the bases do not read.

    Attributes:
        noise: [replicate, string]. Each row has the covariance of `state`.
        worst_variance: That of the least well read direction, were its parity a fair coin.
        dispersion: The variance between bases over that between shots, and at least 1.
        read: For each set of qubits, its strings, and orthonormal columns that span what is read.
    """

    state: Reals
    noise: Reals
    worst_variance: float
    dispersion: float
    read: list[tuple[Integers, Any]]

    @property
    def is_complete(self) -> bool:
        return sum(columns.shape[1] for _, columns in self.read) == len(self.state)

    @property
    def purity(self) -> float:
        """Unbiased for the part that is read."""
        return float(self.state @ self.state - np.sum(self.noise**2) / len(self.noise))

    def reads(self, vectors: Reals) -> bool:
        return self.is_complete or np.allclose(self.read_part(vectors), vectors, rtol=0, atol=1e-7)

    def unread_part(self, vector: Reals) -> Reals:
        return np.asarray(vector - self.read_part(vector[None])[0])

    def read_part(self, vectors: Reals) -> Reals:
        """The projection of [vector, string] onto the directions that are read."""
        kept = np.zeros_like(vectors)
        for strings, columns in self.read:
            kept[:, strings] = (columns @ (columns.T @ vectors[:, strings].T)).T
        return kept


def least_squares(counts: BasisCounts, rng: np.random.Generator) -> LinearEstimate:
    """Regress the parity of each set of qubits on the products of their axes.

    The noise is a wild bootstrap: the residuals with random signs, one for each basis where
    bases can be spared and otherwise one for each cell.
    """
    width, bases, tallies = counts.num_qubits, counts.bases, counts.tallies
    size, number = 2**width, len(counts.axes)
    replicates = int(np.clip(_REPLICATE_ENTRIES // size**2, _FEWEST_REPLICATES, _MOST_REPLICATES))
    by_cell = np.sqrt(tallies)[:, None] * rng.choice([-1.0, 1.0], (len(bases), replicates))
    by_basis = rng.choice([-1.0, 1.0], (number, replicates))
    spins = ((counts.signs - counts.offsets[bases]) / counts.gains[bases]).T.copy()
    starts = np.searchsorted(bases, np.arange(number + 1))
    sets = (letters(width) > 0) @ (1 << np.arange(width))

    state, noise = np.eye(1, size**2)[0], np.zeros((replicates, size**2))
    read: list[tuple[Integers, Any]] = [(np.zeros(1, dtype=np.int64), np.ones((1, 1)))]
    worst, between, within = 0.0, 0.0, 0.0
    for chosen in range(1, size):
        qubits, strings = (
            np.flatnonzero(chosen >> np.arange(width) & 1),
            np.flatnonzero(sets == chosen),
        )
        if not counts.is_pauli and len(qubits) > _MAX_GENERIC_WEIGHT:
            continue
        design, columns, information = _design(counts, qubits)
        if not len(information):
            continue
        parities = spins[qubits].prod(axis=0)
        fitted = design.T @ np.bincount(bases, tallies * parities, number) / information
        residuals = parities - (design @ fitted)[bases]
        cells = csr_array((residuals, np.arange(len(bases)), starts), (number, len(bases)))
        # Residuals are smaller than errors by the share of the freedom that the fit took.
        taken = 1 / information if counts.is_pauli else len(information) / counts.shots
        scale = 1 / (information * np.sqrt(np.maximum(1 - taken, 1 / counts.shots)))
        errors = (design.T @ (cells @ by_cell)).T * scale
        within += np.sum(errors**2)
        if not counts.is_pauli and number >= 2 * len(information):
            scale = 1 / (information * np.sqrt(1 - len(information) / number))
            errors = (design.T @ ((cells @ tallies)[:, None] * by_basis)).T * scale
        between += np.sum(errors**2)
        state[strings], noise[:, strings] = columns @ fitted, (columns @ errors.T).T
        read.append((strings, columns))
        gain = np.abs(counts.gains[:, qubits].prod(axis=1)).min()
        worst = max(worst, 1 / (information.min() * gain**2))
    dispersion = max(between / within, 1.0) if within else 1.0
    return LinearEstimate(state / size**0.5, noise / size**0.5, worst / size, dispersion, read)


def _design(counts: BasisCounts, qubits: Integers) -> tuple[Any, Any, Reals]:
    """[basis, direction] and [string, direction], and the shots that each direction has.

    The directions make the normal equations diagonal. In Pauli bases they are the strings.
    """
    axes, shots, strings = counts.axes[:, qubits], counts.shots_by_basis, 3 ** len(qubits)
    if counts.is_pauli:
        places = np.abs(axes).argmax(axis=-1) @ 3 ** np.arange(len(qubits))[::-1]
        signs = axes.sum(axis=-1).prod(axis=-1)
        design = csr_array((signs, places, np.arange(len(axes) + 1)), (len(axes), strings))
        information = np.bincount(places, shots * signs**2, strings).astype(np.float64)
        kept = np.flatnonzero(information > _LEAST_SHOTS)
        return design[:, kept], eye_array(strings, format="csc")[:, kept], information[kept]
    rows = np.ones((len(axes), 1))
    for axis in axes.swapaxes(0, 1):
        rows = (rows[:, :, None] * axis[:, None]).reshape(len(axes), -1)
    information, columns = np.linalg.eigh(rows.T * shots @ rows)
    kept = np.flatnonzero(information > _LEAST_SHOTS)
    return rows @ columns[:, kept], columns[:, kept], information[kept]
