"""Tests that read which sector the state is in."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from symdisc.circuits.bell_test import is_antisymmetric
from symdisc.circuits.readout import ChargeReadout, ShallowChecks
from symdisc.circuits.registry import circuits_for
from symdisc.discovery.evidence import Evidence, SymmetryTest
from symdisc.discovery.looks import PLANNED_SHARE
from symdisc.discovery.overlap import bell_experiment
from symdisc.discovery.rates import Event, Rate, mean_limits, rate_of
from symdisc.execution.experiment import Counts, Experiment, Lab
from symdisc.groups.group import Group, Sector

_FEWEST_SHOTS = 24

# Three bounds can each make the charge test's lower limit wrong.
_BOUNDS = 3


def charge_experiment(readout: ChargeReadout, shots: int, name: str = "charge_test") -> Experiment:
    return Experiment(name, readout.measured, shots, body=readout.circuit)


def sector_tallies(readout: ChargeReadout, counts: Counts) -> Counter[int]:
    """How often each sector came up, by index. Invalid charges are left out."""
    tallies: Counter[int] = Counter()
    for index, tally in zip(readout.decode(counts.outcomes), counts.tallies, strict=True):
        if index >= 0:
            tallies[int(index)] += int(tally)
    return tallies


def shots_to_exclude(leakage: float, risk: float) -> float:
    """The shots that, if none leaks, exclude this leakage at the planned look."""
    return math.log(risk * PLANNED_SHARE * (1 - leakage)) / math.log1p(-leakage) + 1


def confinement_bias(leakage: float) -> float:
    """A bound on |rho - T(rho)|, given the leakage from a one-dimensional irrep's sector."""
    return math.sqrt(min(1.0, 2 * leakage + leakage**2))


def weight_evidence(sector: Sector, leak: Rate, least: float, most: float) -> Evidence:
    """The strong-mode score, for a leakage between `least` and `most`."""
    least, most = (min(max(leakage, 0.0), 1.0) for leakage in (least, most))
    return Evidence(
        score=1 - min(max(leak.estimate, least), most),
        low=1 - most,
        high=1 - least,
        weak_bias=confinement_bias(most) if sector.irrep_dimension == 1 else None,
        leakage=most,
        leak_seen=leak.hits > 0,
        sector=sector,
    )


class TopSectorTest(SymmetryTest):
    """The weight of the most occupied sector, whichever that is."""

    name = "charge"
    smallest = _FEWEST_SHOTS

    def __init__(self, lab: Lab, group: Group, *, tolerance: float, risk: float) -> None:
        self.risk = risk
        self.planned = shots_to_exclude(tolerance, risk)
        self.readout = circuits_for(group).charge_readout()
        self._lab = lab
        self._group = group

    def arms(self, size: int) -> list[Experiment]:
        return [charge_experiment(self.readout, size)]

    def read(self, size: int, counts: Sequence[Counts], risk: float) -> Evidence:
        tallies = sector_tallies(self.readout, counts[0])
        if not tallies:
            return Evidence(0.0, high=float(Rate(0, size).upper(risk)), leak_seen=True)
        top = tallies.most_common(1)[0][0]
        leak = rate_of(
            self._lab, self.arms(size), counts[:1], [lambda read: self.readout.decode(read) != top]
        )
        # The data chose the sector. If none has more weight than w, then at most 1/w sectors
        # compete for the top, so the bound at risk * w allows for the choice.
        rivals = float(len(self._group.sectors))
        for _ in range(3):
            most = float(leak.upper(risk / rivals))
            rivals = min(rivals, 1 / min(max(1 - most, 1e-12), 1))
        least = float(leak.lower(risk))
        return weight_evidence(self._group.sectors[top], leak, least, most)


class GivenSectorTest(SymmetryTest):
    """The weight of one sector, from yes-or-no checks that are run equally often."""

    smallest = _FEWEST_SHOTS

    def __init__(
        self,
        lab: Lab,
        sector: Sector,
        checks: ShallowChecks,
        *,
        tolerance: float,
        risk: float,
        paper: bool = False,
    ) -> None:
        self.name = "swap" if paper else "charge"
        self.risk = risk
        self.planned = shots_to_exclude(tolerance * checks.gap, risk)
        self._lab = lab
        self._sector = sector
        self._checks = checks
        self._paper = paper

    def arms(self, size: int) -> list[Experiment]:
        name, copies = ("paper_test", 2) if self._paper else ("sector_check", 1)
        each = math.ceil(size / len(self._checks.checks))
        return [
            Experiment(name, check.measured, each, body=check.circuit, copies=copies)
            for check in self._checks.checks
        ]

    def read(self, size: int, counts: Sequence[Counts], risk: float) -> Evidence:
        rejects = [_negation(check.accepts) for check in self._checks.checks]
        leak = rate_of(self._lab, self.arms(size), counts, rejects)
        least, most = float(leak.lower(risk)), float(leak.upper(risk)) / self._checks.gap
        return weight_evidence(self._sector, leak, least, most)


def _negation(event: Event) -> Event:
    return lambda outcomes: ~event(outcomes)


class ChargeTest(SymmetryTest):
    """The weak score from the sectors' weights and the purity, where those suffice.

    A state with leakage l from a one-dimensional irrep's sector scores at least
    (1 - l / sqrt(purity))^2. Any state scores at most the sum over sectors of
    weight^2 / irrep dimension, over its purity; and a pure state not much less.
    """

    name = "charge"
    smallest = 64
    rungs = 16

    def __init__(
        self, lab: Lab, group: Group, *, purity: float | None, tolerance: float, risk: float
    ) -> None:
        """With `purity`, a pilot's estimate, a Bell arm bounds the purity. Otherwise only the
        sector's dimension does."""
        self.risk = risk
        self.planned = self.planned_shots(purity, tolerance, risk)
        self._lab = lab
        self._group = group
        self._purity = purity
        self._tolerance = tolerance
        self._top = TopSectorTest(lab, group, tolerance=tolerance, risk=risk)

    @staticmethod
    def planned_shots(purity: float | None, tolerance: float, risk: float) -> float:
        """The charge readouts at which a confined state is expected to pass."""
        # The Bell arm is short, so its lower bound stays well below the purity itself.
        root_purity = 1.0 if purity is None else 0.85 * math.sqrt(purity)
        return shots_to_exclude(root_purity * (1 - math.sqrt(1 - tolerance)), risk / _BOUNDS)

    def arms(self, size: int) -> list[Experiment]:
        if self._purity is None:
            return self._top.arms(size)
        pairs = math.ceil(size / 2)
        if size <= math.ceil(self.planned):
            pairs = min(pairs, max(self.smallest, math.ceil(self.planned / 4)))
        return [*self._top.arms(size), bell_experiment("purity", self._group.space, pairs)]

    def read(self, size: int, counts: Sequence[Counts], risk: float) -> Evidence:
        risk /= _BOUNDS
        top = self._top.read(size, counts, risk)
        least, purity = self._purities(size, counts, risk)
        fewest, greatest = self._collisions(counts[0])

        low = _least_score(top.sector, top.leakage, mean_limits(fewest, size // 2, risk)[0], least)
        high = min(1.0, mean_limits(greatest, size // 2, risk)[1] / least)
        leak = 1 - (top.score or 0.0)
        hoped_low = _least_score(top.sector, leak, fewest, purity)
        hoped_high = min(1.0, greatest / purity)
        midpoint = 1 - self._tolerance / 2
        may_fail = hoped_high < midpoint and self._purity is not None and self._purity >= 1
        return replace(
            top,
            score=hoped_low if hoped_low >= midpoint else (hoped_low + hoped_high) / 2,
            low=min(low, high),
            high=high,
            weak_bias=min(math.sqrt(1 - low), top.weak_bias or 1.0),
            purity=None if self._purity is None else purity,
            stalled=hoped_low < midpoint and not may_fail,
        )

    def _purities(self, size: int, counts: Sequence[Counts], risk: float) -> tuple[float, float]:
        """A lower bound and the estimate; with no Bell arm, the worst case."""
        floor = 1 / self._group.space.dimension
        if self._purity is None:
            return floor, floor
        rate = rate_of(self._lab, self.arms(size)[1:], counts[1:], [is_antisymmetric])
        least, estimate = 1 - 2 * float(rate.upper(risk)), 1 - 2 * rate.estimate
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


def _least_score(sector: Sector | None, leakage: float, collisions: float, purity: float) -> float:
    """A lower bound on the weak score of a state whose purity is at least this."""
    # The largest eigenvalue is at least the purity, so the rest of the state is small.
    score = max(math.sqrt(max(collisions, 0)) - (1 - purity), 0) ** 2
    if sector is not None and sector.irrep_dimension == 1:
        inside = max(math.sqrt(purity) - leakage, (1 - leakage) / math.sqrt(sector.dimension))
        score = max(score, (inside / (inside + leakage)) ** 2)
    return min(score, 1.0)
