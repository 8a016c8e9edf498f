"""Unbiased values of Pauli sums, with covariances, from whatever shots read their strings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array

from symdisc.data.bases import LETTERS
from symdisc.data.counts import Integers, Reals
from symdisc.data.dataset import Dataset
from symdisc.estimation.pauli_sums import PauliSums, String, string_name
from symdisc.estimation.product_designs import covering_bases
from symdisc.estimation.readings import Readings, StringEstimate
from symdisc_devices.errors import InputError

# Covariances are kept as at most so many deviations, which gives an error to about 2%.
_MOST_DEVIATIONS = 1024
# Influences are gathered for about so many pairs of a row and a string at a time.
_CHUNK = 2_000_000
_NAMED = 4


@dataclass(frozen=True, eq=False)
class Expectations:
    """Values and their errors.

    Attributes:
        deviations: [deviation, value]. `deviations.T @ deviations` is the covariance.
    """

    values: Reals
    deviations: Reals

    @property
    def errors(self) -> Reals:
        return np.asarray(np.linalg.norm(self.deviations, axis=0))


def plain_expectations(data: Dataset, sums: PauliSums) -> Expectations:
    """Estimate each sum with no symmetry and no prior.

    A string is the mean of the shots that read it; in other bases than Pauli's, a least-squares
    fit on its qubits, or else a classical shadow. Where many bases read it the basis is the
    independent unit, unless the scatter of single shots gives the larger error.

    Raises:
        InputError: Names the bases that are missing.
    """
    readings = Readings(data)
    errors = _Errors(readings, len(sums))
    values, missing = np.zeros(len(sums.strings)), []
    columns = csc_array(sums.coefficients)
    for index, string in enumerate(sums.strings):
        found = readings.of(string)
        if not found:
            missing.append(string)
        elif not missing:
            shares = np.array([1 / each.variance_bound for each in found])
            for reading, share in zip(found, shares / shares.sum(), strict=True):
                values[index] += share * reading.value
                errors.add(reading, index, share)
            if errors.pending > _CHUNK:
                errors.gather(columns)
    if missing:
        raise missing_bases(missing, data.num_qubits)
    errors.gather(columns)
    return Expectations(sums.constants + sums.coefficients @ values, errors.deviations())


def missing_bases(strings: Sequence[String], num_qubits: int) -> InputError:
    """The error for strings that no shot reads."""

    def listed(names: Sequence[str], count: int) -> str:
        more = f" and {count - _NAMED:,} more" if count > _NAMED else ""
        return ", ".join(names[:_NAMED]) + more

    bases = covering_bases(strings, num_qubits)
    words = ["".join(LETTERS[code] for code in basis) for basis in bases[:_NAMED]]
    unread = listed([string_name(each) for each in strings[:_NAMED]], len(strings))
    free = ", where I is any letter" if any("I" in word for word in words) else ""
    return InputError(
        f"The shots do not determine {unread}. "
        f"These bases are missing: {listed(words, len(bases))}{free}."
    )


class _Errors:
    """Sums each row's influence on each Pauli sum."""

    def __init__(self, readings: Readings, count: int) -> None:
        self._settings, self._tallies = readings.settings, readings.tallies
        self._held: list[tuple[StringEstimate, int, float]] = []
        self.pending = 0
        empty = csr_array((len(self._tallies), count))
        self._all, self._drawn = empty, empty
        self._floor = np.zeros(count)

    def add(self, reading: StringEstimate, string: int, share: float) -> None:
        self._held.append((reading, string, share))
        self.pending += len(reading.rows)

    def gather(self, coefficients: csc_array) -> None:
        if not self._held:
            return
        readings, strings, shares = zip(*self._held, strict=True)
        weights = csr_array(coefficients[:, list(strings)].T * np.array(shares)[:, None])
        rows = np.concatenate([each.rows for each in readings])
        starts = np.cumsum([0, *(len(each.rows) for each in readings)])
        influences = np.concatenate([each.influences for each in readings])
        drawn = influences * np.concatenate([each.between for each in readings])
        shape = len(self._tallies), len(readings)
        self._all = self._all + csc_array((influences, rows, starts), shape) @ weights
        self._drawn = self._drawn + csc_array((drawn, rows, starts), shape) @ weights
        # One more shot of variance 1, so that a few shots that agree do not claim no error.
        self._floor += np.array([r.variance_bound / r.shots for r in readings]) @ weights.power(2)
        self._held, self.pending = [], 0

    def deviations(self) -> Reals:
        tallies, settings = self._tallies, self._settings
        by_basis = _added(self._drawn, settings, tallies.astype(np.float64))
        within = tallies @ self._all.power(2) + self._floor
        excess = (by_basis.power(2).sum(axis=0) - tallies @ self._drawn.power(2)).clip(min=0)
        each_shot = _compressed(self._all * np.sqrt(tallies)[:, None])
        return np.concatenate([_scaled(each_shot, within), _scaled(_compressed(by_basis), excess)])


def _added(rows: csr_array, groups: Integers, weights: Reals) -> csr_array:
    """The weighted sum of the rows of each group."""
    shape = groups.max(initial=0) + 1, len(groups)
    return csr_array((weights, (groups, np.arange(len(groups)))), shape) @ rows


def _compressed(deviations: csr_array) -> Reals:
    """Rows added with random signs, which keeps the covariance on average."""
    count, size = deviations.shape
    most = int(np.clip(20_000_000 // max(size, 1), 64, _MOST_DEVIATIONS))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], count)
    return np.asarray(_added(csr_array(deviations), np.arange(count) % most, signs).toarray())


def _scaled(deviations: Reals, variances: Reals) -> Reals:
    """With these variances. A value with no deviation gets independent ones."""
    silent = ~deviations.any(axis=0)
    deviations[:, silent] = np.random.default_rng(0).normal(size=(len(deviations), silent.sum()))
    return np.asarray(deviations * np.sqrt(variances / (deviations**2).sum(axis=0)))
