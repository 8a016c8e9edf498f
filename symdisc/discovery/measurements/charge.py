"""The charge test: the weak score of a state that keeps to one sector, or that is pure."""

import math
from dataclasses import replace

from symdisc.circuits.bell_test import is_antisymmetric
from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.discovery.measurements.calibration import own_fidelity
from symdisc.discovery.measurements.evidence import Evidence, SymmetryTest
from symdisc.discovery.measurements.overlap import bell_setting
from symdisc.discovery.measurements.weights import TopSectorTest, sector_tallies, shots_to_exclude
from symdisc.groups.group import Group, Sector
from symdisc.statistics.rates import Rate, mean_limits

# Three bounds can each make a limit of the score wrong: on the weight, purity and collisions.
_BOUNDS = 3
_CLEARLY_BROKEN = 0.75


class ChargeTest(SymmetryTest):
    """The weak score from the sectors' weights and the purity, where those suffice.

    A state with leakage l from a one-dimensional irrep's sector scores at least
    (1 - l / sqrt(purity))^2. Any state scores at most the sum over sectors of
    weight^2 / irrep dimension, over its purity; and a pure state not much less.
    """

    name = "charge"
    smallest = 64
    unreadable = 1
    rungs = 16

    def __init__(
        self,
        hardware: Hardware,
        group: Group,
        *,
        purity: float | None,
        tolerance: float,
        alpha: float,
    ) -> None:
        """With `purity`, a pilot's estimate, a Bell arm bounds the purity. Otherwise only the
        sector's dimension does."""
        self.alpha = alpha
        self.planned = self.planned_shots(purity, tolerance, alpha)
        self._hardware = hardware
        self._group = group
        self._purity = purity
        self._tolerance = tolerance
        self.is_exact = (purity or 0) >= 1 and not hardware.noisy
        self._top = TopSectorTest(hardware, group, tolerance=tolerance, alpha=alpha)

    @staticmethod
    def planned_shots(purity: float | None, tolerance: float, alpha: float) -> float:
        """The charge readouts at which a confined state is expected to pass."""
        # The Bell arm is short, so its lower bound stays well below the purity itself.
        root_purity = 1.0 if purity is None else 0.85 * math.sqrt(purity)
        return shots_to_exclude(root_purity * (1 - math.sqrt(1 - tolerance)), alpha / _BOUNDS)

    def design(self, size: int) -> Design:
        if self._purity is None:
            return self._top.design(size)
        pairs = math.ceil(size / 2)
        if size <= math.ceil(self.planned):
            pairs = min(pairs, max(self.smallest, math.ceil(self.planned / 4)))
        return self._top.design(size) + Design.of(
            [bell_setting("purity", self._group.space)], pairs
        )

    def analyze(self, size: int, data: Dataset, alpha: float) -> Evidence:
        alpha /= _BOUNDS
        top = self._top.analyze(size, data, alpha)
        least, purity = self._purities(data, alpha)
        fewest, greatest = self._collisions(data.counts[0])
        # Two shots can be trusted to collide only if neither met an error in the readout.
        intact = min(own_fidelity(self._hardware, self._top.settings, corrected=False), 1.0) ** 2

        low = least_score(top.sector, top.leakage, mean_limits(fewest, size // 2, alpha)[0], least)
        high = min(1.0, mean_limits(greatest, size // 2, alpha)[1] / (least * intact))
        hoped_low = least_score(top.sector, 1 - (top.score or 0.0), fewest, purity)
        hoped_high = min(1.0, greatest / (purity * intact))
        midpoint = 1 - self._tolerance / 2
        # Bounding a mixed state's purity closely would cost more than the next test does.
        failing = midpoint if (self._purity or 0) >= 1 else _CLEARLY_BROKEN
        may_fail = self._purity is not None and hoped_high < failing
        return replace(
            top,
            score=hoped_low if hoped_low >= midpoint else (hoped_low + hoped_high) / 2,
            low=min(low, high),
            high=high,
            weak_bias=min(math.sqrt(1 - low), top.weak_bias or 1.0),
            purity=None if self._purity is None else purity,
            stalled=hoped_low < midpoint and not may_fail,
        )

    def _purities(self, data: Dataset, alpha: float) -> tuple[float, float]:
        """A lower bound and the estimate; with no Bell arm, the worst case."""
        floor = 1 / self._group.space.dimension
        if self._purity is None:
            return floor, floor
        rate = Rate.of(data.histograms[1:], [is_antisymmetric])
        least, estimate = 1 - 2 * float(rate.upper(alpha)), 1 - 2 * rate.estimate
        return min(max(least, floor), 1.0), min(max(estimate, floor), 1.0)

    def _collisions(self, counts: Counts) -> tuple[float, float]:
        """U-statistics for the least and greatest |T(psi)|^2 of a pure state with these weights."""
        fewest = greatest = 0.0
        pairs = max(counts.total * (counts.total - 1), 1)
        for index, tally in sector_tallies(self._top.readout, counts).items():
            sector = self._group.sectors[index]
            share = tally * (tally - 1) / (pairs * sector.irrep_dimension)
            greatest += share
            fewest += share / min(sector.irrep_dimension, sector.multiplicity)
        return fewest, greatest


def least_score(sector: Sector | None, leakage: float, collisions: float, purity: float) -> float:
    """A lower bound on the weak score of a state whose purity is at least this."""
    # The largest eigenvalue is at least the purity, so the rest of the state is small.
    score = max(math.sqrt(max(collisions, 0)) - (1 - purity), 0) ** 2
    if sector is not None and sector.irrep_dimension == 1:
        inside = max(math.sqrt(purity) - leakage, (1 - leakage) / math.sqrt(sector.dimension))
        score = max(score, (inside / (inside + leakage)) ** 2)
    return min(score, 1.0)
