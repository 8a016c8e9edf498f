"""Which shots read a Pauli string, and with what weights their mean is unbiased."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import stim

from symdisc.data.bases import REVERSED, UNREAD, Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.dataset import Dataset
from symdisc.data.shots import ProductShots, SettingShots, unbiased_spins
from symdisc.estimation.pauli_sums import String

# Least squares on a support of k qubits has 3^k unknowns.
_MAX_FITTED_QUBITS = 5
# With fewer degrees of freedom, the scatter between bases says little of the error.
_MIN_SPARE_BASES = 8
_MAX_LEVERAGE = 0.75
_MIN_ISOTROPIC_BASES = 10
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class StringEstimate:
    """An unbiased estimate of one string from some of the rows of a dataset.

    Attributes:
        rows: As `Readings` numbers them.
        influences: [row]: what one shot of each row adds to the estimate's error.
        between: [row]: the factor with which the influence counts when the basis is the unit.
            It undoes the basis's leverage, and is 0 where too few bases read the string.
        variance_bound: The variance if every shot had variance 1.
        shots: How many shots took part.
    """

    value: float
    rows: Integers
    influences: Reals
    between: Reals
    variance_bound: float
    shots: float


class Readings:
    """The rows of a dataset: first those in one-qubit bases, then those of Clifford settings."""

    def __init__(self, data: Dataset) -> None:
        self._product = None if data.product_shots is None else _ProductRows(data.product_shots)
        settings = [] if data.product_shots is None else [data.product_shots.settings]
        tallies = [] if data.product_shots is None else [data.product_shots.tallies]
        self._cliffords: list[_CliffordRows] = []
        count = 0 if data.product_shots is None else len(data.product_shots.bases)
        for read in data.pooled().histograms:
            if read.counts.total and read.setting.axes is None and read.setting.paulis:
                start = sum(map(len, tallies))
                self._cliffords.append(_CliffordRows(read, data.num_qubits, start))
                tallies.append(read.counts.tallies)
                settings.append(np.full(len(tallies[-1]), count))
                count += 1
        nothing = np.zeros(0, dtype=np.int64)
        self.settings: Integers = np.concatenate([nothing, *settings])
        self.tallies: Integers = np.concatenate([nothing, *tallies])

    def of(self, string: String) -> list[StringEstimate]:
        """Independent estimates of the string. None if the data do not determine it."""
        sources = [self._product, *self._cliffords]
        found = (source.reading(string) for source in sources if source is not None)
        return [reading for reading in found if reading is not None]


def are_isotropic(bases: Bases, shots: Integers) -> bool:
    """Whether the axes look drawn independently for each qubit, with no preferred direction.

    That is what classical shadows need. The squared axis of each qubit must average to a third
    of the identity, and be uncorrelated with every other qubit's, within sampling error.
    """
    share = shots / shots.sum()
    count = 1 / (share**2).sum()
    if count < _MIN_ISOTROPIC_BASES or (bases.codes[shots > 0] == UNREAD).any():
        return False
    # A few thousand settings show any pattern that matters.
    chosen = slice(None, None, max(1, len(share) // 4096))
    share, axes = share[chosen] / share[chosen].sum(), bases.vectors(chosen)
    count, width = 1 / (share**2).sum(), bases.num_qubits
    squares = (axes[..., None] * axes[..., None, :] - np.eye(3) / 3).reshape(len(axes), -1)
    # Each square has the squared norm 2/3, so these are chi-squared over their degrees of freedom.
    single = ((share @ squares).reshape(width, 9) ** 2).sum(axis=1) * count * 3 / 2
    products = ((squares.T * share) @ squares).reshape(width, 9, width, 9)
    pairs = (products**2).sum(axis=(1, 3))[np.triu_indices(width, 1)] * count * 9 / 4
    # Qubits that share their axes show sooner in the trace, whose variance is at most 2/9.
    aligned = np.einsum("iaja->ij", products)[np.triu_indices(width, 1)] * np.sqrt(4.5 * count)
    if len(aligned) and max(aligned.sum() / np.sqrt(len(aligned)), aligned.max() / 1.5) > 4:
        return False
    return all(
        each.mean() < 1 + 8 / np.sqrt(len(each)) and each.max() < 12 + np.log(len(each))
        for each in (single, pairs)
        if len(each)
    )


def kronecker_rows(factors: Reals) -> Reals:
    """[row, d^k] from [row, k, d], the first factor the most significant."""
    product = np.ones((len(factors), 1))
    for factor in factors.swapaxes(0, 1):
        product = (product[:, :, None] * factor[:, None, :]).reshape(len(factors), -1)
    return product


class _ProductRows:
    def __init__(self, shots: ProductShots) -> None:
        self._shots = shots
        self._counts = shots.shots_by_setting()
        self._codes = np.ascontiguousarray(shots.bases.codes.T)
        self._order = np.argsort(shots.settings, kind="stable")
        self._lengths = np.bincount(shots.settings, minlength=len(shots.bases))
        self._starts = np.cumsum(self._lengths) - self._lengths

    @cached_property
    def _isotropic(self) -> bool:
        return are_isotropic(self._shots.bases, self._counts)

    def reading(self, string: String) -> StringEstimate | None:
        """The unbiased estimate with the least bound on its variance."""
        offers = [self._matched(string)]
        if not self._shots.bases.is_pauli:
            offers += self._turned(string)
        found = [offer for offer in offers if offer is not None]
        return min(found, key=lambda offer: offer.variance_bound, default=None)

    def _matched(self, string: String) -> StringEstimate | None:
        """The mean of the bases that read the string's own letters."""
        settings = np.flatnonzero(self._counts)
        signs = np.ones(len(settings))
        for qubit, letter in string:
            codes = self._codes[qubit][settings]
            kept = (codes == letter) | (codes == letter + REVERSED)
            settings, signs = settings[kept], np.where(codes == letter, signs, -signs)[kept]
        return self._least_squares(string, settings, signs[:, None], 0)

    def _turned(self, string: String) -> Iterator[StringEstimate | None]:
        """Least squares over all strings of the support, and classical shadows."""
        qubits, letters = map(list, zip(*string, strict=True))
        read = self._codes[qubits] != UNREAD
        settings = np.flatnonzero(read.all(axis=0) & (self._counts > 0))
        axes = self._shots.bases.axes[self._codes[qubits][:, settings].T]
        fitted = None
        if len(string) <= _MAX_FITTED_QUBITS and len(settings):
            place = int(np.ravel_multi_index(letters, (3,) * len(string)))
            fitted = self._least_squares(string, settings, kronecker_rows(axes), place)
            yield fitted
        # Shadows also vary with the draw of the bases, so they serve only a poor fit.
        if (fitted is None or len(settings) < 1.5 * 3 ** len(string)) and self._isotropic:
            overlaps = (3 * axes[:, np.arange(len(string)), letters]).prod(axis=1)
            yield self._shadows(string, settings, overlaps)

    def _least_squares(
        self, string: String, settings: Integers, features: Reals, place: int
    ) -> StringEstimate | None:
        if not len(settings):
            return None
        counts = self._counts[settings]
        scales, vectors = np.linalg.eigh((features.T * counts) @ features)
        kept = scales > _ROUNDING * scales[-1]
        scales, vectors = scales[kept], vectors[:, kept]
        if (vectors[place] ** 2).sum() < 1 - _ROUNDING:
            return None
        duals = features @ (vectors / scales) @ vectors.T
        rows, places, products = self._products(string, settings)
        solution = np.bincount(places, products * self._shots.tallies[rows]) @ duals
        leverages = counts * (duals * features).sum(axis=1)
        drawn = (leverages < _MAX_LEVERAGE) & (len(settings) - len(scales) >= _MIN_SPARE_BASES)
        return StringEstimate(
            float(solution[place]),
            rows,
            duals[places, place] * (products - (features @ solution)[places]),
            (drawn / np.sqrt(1 - leverages.clip(max=_MAX_LEVERAGE)))[places],
            float(counts @ duals[:, place] ** 2),
            max(1.0, float(counts.sum() - len(scales) + 1)),
        )

    def _shadows(
        self, string: String, settings: Integers, overlaps: Reals
    ) -> StringEstimate | None:
        counts = self._counts[settings]
        total = counts.sum()
        # Unless some basis comes near the string, the mean is near 0 whatever the state.
        if counts @ overlaps**2 / total < 3.0 ** len(string) / 30:
            return None
        rows, places, products = self._products(string, settings)
        snapshots = overlaps[places] * products
        value = float(snapshots @ self._shots.tallies[rows] / total)
        between = (1 / np.sqrt(1 - counts / total))[places]
        bound = float(counts @ overlaps**2 / total**2)
        return StringEstimate(
            value, rows, (snapshots - value) / total, between, bound, float(total)
        )

    def _products(self, string: String, settings: Integers) -> tuple[Integers, Integers, Reals]:
        """The rows of these settings, each one's place among them, and its product of spins."""
        shots, lengths = self._shots, self._lengths[settings]
        places = np.repeat(np.arange(len(settings)), lengths)
        offsets = self._starts[settings] - (np.cumsum(lengths) - lengths)
        rows = self._order[np.arange(len(places)) + offsets[places]]
        qubits = np.array([qubit for qubit, _ in string])
        bits = shots.packed[rows[:, None], qubits // 8] >> (7 - qubits % 8).astype(np.uint8) & 1
        errors = shots.readout_errors
        if errors is not None:
            errors = errors[settings[places, None] if len(errors) > 1 else 0, qubits]
        return rows, places, unbiased_spins(bits, errors).prod(axis=1)


class _CliffordRows:
    """A setting whose bits read commuting strings, and so all products of them."""

    def __init__(self, read: SettingShots, num_qubits: int, start: int) -> None:
        self._read, self._start, self._width = read, start, num_qubits
        self._paulis = read.setting.paulis or ()
        # Rows of an echelon form over GF(2), each with the bits whose product it is.
        self._echelon: list[tuple[int, int]] = []
        for bit, pauli in enumerate(self._paulis):
            # An ancilla starts in zero, so Z on it is the identity.
            letters = ((q, pauli[q] - 1) for q in pauli.pauli_indices())
            vector, bits = self._reduced(tuple(p for p in letters if p[0] < num_qubits or p[1] < 2))
            if vector:
                self._echelon.append((vector, bits | 1 << bit))

    def _reduced(self, string: String) -> tuple[int, int]:
        vector, bits = 0, 0
        for qubit, letter in string:
            vector |= (1, 3, 2)[letter] << 2 * qubit if qubit < self._width else 1 << 2 * qubit
        for row, row_bits in self._echelon:
            if vector ^ row < vector:
                vector, bits = vector ^ row, bits ^ row_bits
        return vector, bits

    @cached_property
    def _spins(self) -> Reals:
        return unbiased_spins(self._read.counts.bits(), self._read.readout_errors)

    def reading(self, string: String) -> StringEstimate | None:
        rest, chosen = self._reduced(string)
        if rest:
            return None
        bits = [bit for bit in range(len(self._paulis)) if chosen >> bit & 1]
        product = stim.PauliString(0)
        for bit in bits:
            product *= self._paulis[bit]
        values = product.sign.real * self._spins[:, bits].prod(axis=1)
        total = self._read.counts.total
        mean = float(values @ self._read.counts.tallies / total)
        rows = self._start + np.arange(len(values))
        return StringEstimate(
            mean, rows, (values - mean) / total, np.zeros(len(rows)), 1 / total, total
        )
