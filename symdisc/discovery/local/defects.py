"""The qubits at which the shots break a symmetry that holds elsewhere.

An error on one qubit mixes that qubit's letters, and so changes its correlators in twelve known
directions. A qubit's test is the chi-squared along those; a pair's is that of its nine strings.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc, chdtri

from symdisc.discovery.results import Defect
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.sites.strings import Floats, Mask, Orbits
from symdisc.groups.sites.symmetry import SiteSymmetry, joint_orbits
from symdisc.statistics.correlations import CorrelatorTable
from symdisc.statistics.deviations import beside

# On real machines every qubit deviates a little. Among a hundred normal deviations the largest
# square is rarely more than this many times the median one.
_OUTLYING = 25
# A qubit whose chi-squared is within this of the best explains the shots about as well.
_AS_LIKELY = 6
_FEWEST_QUBITS = 4
_LOOKAHEAD = 3


@dataclass(frozen=True, eq=False)
class _Tests:
    """Chi-squared statistics, of which those with no degree of freedom were not made."""

    statistics: Floats
    freedoms: Floats

    def beyond(self, alpha: float) -> Floats:
        """How far each lies above what chance exceeds with probability `alpha`."""
        values, places = np.unique(self.freedoms.clip(min=1), return_inverse=True)
        return np.asarray(self.statistics - chdtri(values, alpha)[places])

    @property
    def chances(self) -> Floats:
        return np.asarray(chdtrc(self.freedoms.clip(min=1), self.statistics))

    def background(self, among: Mask) -> float:
        """The median excess over chance, as far as it is itself beyond chance."""
        among = among & (self.freedoms > 0)
        if not among.any():
            return 0.0
        doubt = 2.5 * np.sqrt(2 * self.freedoms[among].mean() / among.sum())
        return max(0.0, float(np.median(self.beyond(0.5)[among]) - doubt))


class _Residuals:
    """The table less its symmetric part, which is fitted on the `source` qubits."""

    def __init__(self, table: CorrelatorTable, orbits: Orbits, source: Mask, tested: Mask) -> None:
        strings = self._strings = table.strings
        fitted = strings.within(source) & table.known
        weights = fitted / table.unit_variances
        totals = np.bincount(orbits.labels, weights)[orbits.labels].clip(min=1e-12)
        columns = beside(table.values, table.deviations)
        symmetric = orbits.spread(orbits.sums(columns, weights / totals))
        is_free = orbits.signs != 0
        compared = ~is_free | (totals > weights * 1.001 + 1e-9)
        self._used = strings.within(tested) & table.known & compared
        # A string's own variance is too small when its shots agree by chance.
        pooled = orbits.means(table.variances / table.unit_variances)[orbits.labels]
        variances = np.maximum(table.variances, pooled * table.unit_variances)
        variances = variances * (1 + (is_free & ~fitted) / (totals * table.unit_variances))
        self._scales = self._used / np.sqrt(variances)
        self.values = (table.values - symmetric[:, 0]) * self._used
        self._columns = (columns - symmetric) * self._scales.astype(np.float32)[:, None]
        self.scores = self._columns[:, 0]
        squares = symmetric[:, 0] ** 2
        self._expected = symmetric[:, 0] * squares / (squares + 9 / totals)
        self.qubits, self.pairs = self._by_qubit(), self._by_pair()
        power = strings.support_power(self._expected)[strings.singles :: 9]
        self.strong_pairs = power >= power.max(initial=0) / 10

    def _by_qubit(self) -> _Tests:
        strings = self._strings
        index, width = strings.index[:-1, :-1], strings.num_qubits
        expected = np.where(index >= 0, self._expected[index], 0).reshape(width, 1, 3, -1)
        directions = expected * self._scales[index].reshape(width, 3, 1, -1)
        sizes, axes = np.linalg.eigh(directions @ directions.swapaxes(2, 3))
        # A direction in which the whole signal is less than one sigma cannot show a change.
        whitening = axes.swapaxes(2, 3) * ((sizes > 1) / np.sqrt(sizes.clip(min=1)))[..., None]
        rows = self._columns[index].reshape(width, 3, 3 * width, -1)
        along = ((whitening @ directions).astype(np.float32) @ rows).reshape(width, 9, -1)
        parts = np.concatenate([along, self._columns[: 3 * width].reshape(width, 3, -1)], axis=1)
        counts = (sizes > 1).sum(axis=(1, 2)) + self._used[: 3 * width].reshape(-1, 3).sum(axis=1)
        # Satterthwaite's scale allows for noise that the strings share.
        covariances = parts[..., 1:] @ parts[..., 1:].swapaxes(1, 2)
        traces = np.einsum("qii->q", covariances).clip(min=1e-9)
        scales = ((covariances**2).sum(axis=(1, 2)) / traces - traces / parts.shape[2]).clip(min=1)
        statistics = (parts[..., 0] ** 2).sum(axis=1)
        self.explained = statistics - counts
        return _Tests(statistics / scales, np.maximum(counts, traces * (counts > 0)) / scales)

    def _by_pair(self) -> _Tests:
        start = self._strings.singles
        squares, used = self.scores[start:] ** 2, self._used[start:]
        return _Tests(squares.reshape(-1, 9).sum(axis=1), used.reshape(-1, 9).sum(axis=1) * 1.0)


def find_defects(
    table: CorrelatorTable, holding: Sequence[SiteSymmetry], lattice: Lattice, alpha: float
) -> tuple[Defect, ...]:
    """Where the group that these symmetries generate is broken. An open edge is no defect."""
    width = len(lattice)
    everywhere, found = np.ones(width, dtype=np.bool_), np.zeros(width, dtype=np.bool_)
    exact = [symmetry for symmetry in holding if not symmetry.is_bulk]
    stages = [(exact, everywhere)]
    if len(exact) < len(holding):
        inside = lattice.depths >= _margin(table, joint_orbits(holding, width), lattice)
        stages = [(list(holding), inside), *stages]
    defects: list[Defect] = []
    for symmetries, region in stages:
        if not symmetries or (region & ~found).sum() < _FEWEST_QUBITS:
            continue
        orbits, sound = joint_orbits(symmetries, width), region & ~found
        clusters = _outlying(table, orbits, sound, lattice, alpha / len(stages))
        for cluster in clusters:
            found[cluster] = True
        for qubits in _merged(clusters, lattice):
            defects.append(_described(table, symmetries, orbits, qubits, region & ~found))
    return tuple(sorted(defects, key=lambda defect: -defect.size))


def _outlying(
    table: CorrelatorTable, orbits: Orbits, sound: Mask, lattice: Lattice, alpha: float
) -> list[list[int]]:
    """Take out the worst qubit or pair while one is significant, and keep those that stand out."""
    sound, most, pairs = sound.copy(), max(2, sound.sum() // 3), table.strings.pairs
    now, kept = _Residuals(table, orbits, sound, sound), 0
    ranges = lattice.distances[*pairs]
    steps: list[list[int]] = []
    while len(steps) < kept + _LOOKAHEAD:
        # The levels add up to less than alpha, for what the normal approximation misses.
        by_qubit = now.qubits.beyond(0.3 * alpha / sound.sum())
        by_pair = now.pairs.beyond(0.15 * alpha / max(1, int(np.count_nonzero(now.pairs.freedoms))))
        is_qubit = by_qubit.max() >= min(by_pair.max(), 0.8 * by_pair.max())
        excess = (by_qubit if is_qubit else by_pair).max()
        worst = [int(by_qubit.argmax())] if is_qubit else pairs[:, by_pair.argmax()].tolist()
        if excess <= 0:
            break
        sound[worst] = False
        after = _Residuals(table, orbits, sound, sound)
        if is_qubit:
            fits = now.explained
            rivals = (
                sound & (fits > 0.99 * fits[worst[0]] - _AS_LIKELY) & (after.explained < fits / 2)
            )
            if rivals.any():
                worst += np.flatnonzero(rivals).tolist()
                sound[worst] = False
                after = _Residuals(table, orbits, sound, sound)
        steps.append(worst)
        if sum(map(len, steps)) > most:
            break
        alike = after.strong_pairs, ranges == 1, ranges == 2
        background = max(after.qubits.background(sound), *map(after.pairs.background, alike))
        if excess > _OUTLYING * background:
            kept = len(steps)
        now = after
    return steps[:kept]


def _margin(table: CorrelatorTable, orbits: Orbits, lattice: Lattice) -> int:
    """The depth to which the edge is felt, and one layer more."""
    tests = _Residuals(table, orbits, lattice.bulk, np.ones(len(lattice), dtype=np.bool_))
    depths, bulk = lattice.depths, lattice.bulk
    deviates = tests.qubits.beyond(0.02) > 5 * tests.qubits.background(bulk)
    start = int(depths[bulk].min())
    shares = np.bincount(depths, deviates) / np.bincount(depths)
    # The edge is felt in a run of layers from the outside, and wherever all sides feel it.
    margin = int(np.flatnonzero(shares[:start] > 0.5).max(initial=-1)) + 1
    while margin < start and shares[margin : margin + 2].any():
        margin += 1
    return min(margin + 1, start)


def _merged(clusters: Sequence[Sequence[int]], lattice: Lattice) -> list[list[int]]:
    """Clusters that touch on the lattice are one defect."""
    qubits = np.array([qubit for cluster in clusters for qubit in cluster], dtype=np.int64)
    owners = np.repeat(np.arange(len(clusters)), [len(cluster) for cluster in clusters])
    links = (lattice.distances[np.ix_(qubits, qubits)] == 1) | (owners[:, None] == owners)
    count, labels = connected_components(links) if len(qubits) else (0, owners)
    return [sorted(qubits[labels == label].tolist()) for label in range(count)]


def _described(
    table: CorrelatorTable,
    symmetries: Sequence[SiteSymmetry],
    orbits: Orbits,
    qubits: list[int],
    sound: Mask,
) -> Defect:
    tested = sound.copy()
    tested[qubits] = True
    touching = np.isin(table.strings.sites, qubits).any(axis=0)
    residuals = _Residuals(table, orbits, sound, tested)
    clearest = int(np.argmax(abs(residuals.scores) * touching))
    broken = []
    for symmetry in symmetries:
        own = _Residuals(table, symmetry.orbits, sound, tested)
        if own.qubits.chances[qubits].min() < 1e-3 or abs(own.scores[clearest]) > 3:
            broken.append(symmetry.name)
    name = "+".join(broken or [symmetry.name for symmetry in symmetries])
    return Defect(tuple(qubits), name, float(abs(residuals.values[clearest])))
