"""Tests that read which sector the state is in, and bound that sector's weight."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from symdisc.backends.experiment import Experiment, Lab
from symdisc.circuits.readout import ChargeReadout, ShallowChecks
from symdisc.circuits.registry import circuits_for
from symdisc.data.counts import Counts
from symdisc.discovery.measurements.calibration import own_fidelity, rate_of
from symdisc.discovery.measurements.evidence import Evidence, SymmetryTest
from symdisc.groups.group import Group, Sector
from symdisc.statistics.rates import Event, Rate
from symdisc.statistics.sequential import PLANNED_SHARE

_FEWEST_SHOTS = 24


def charge_experiment(readout: ChargeReadout, shots: int, name: str = "charge_test") -> Experiment:
    return Experiment(name, readout.measured, shots, body=readout.circuit)


def sector_tallies(readout: ChargeReadout, counts: Counts) -> Counter[int]:
    """How often each sector came up, by index. Invalid charges are left out."""
    tallies: Counter[int] = Counter()
    for index, tally in zip(readout.decode(counts.outcomes), counts.tallies, strict=True):
        if index >= 0:
            tallies[int(index)] += int(tally)
    return tallies


def shots_to_exclude(leakage: float, alpha: float) -> float:
    """The shots that, if none leaks, exclude this leakage at the planned look."""
    return math.log(alpha * PLANNED_SHARE * (1 - leakage)) / math.log1p(-leakage) + 1


def confinement_bias(leakage: float) -> float:
    """A bound on |rho - T(rho)|, given the leakage from a one-dimensional irrep's sector."""
    return math.sqrt(min(1.0, 2 * leakage + leakage**2))


class WeightTest(SymmetryTest):
    """The weight of one sector, from how often shots are rejected as outside it."""

    name = "charge"
    smallest = _FEWEST_SHOTS
    # Noiseless counts decide long before this. Past it, the circuit's errors are what is unknown.
    rungs = 14

    def __init__(self, lab: Lab, *, gap: float, tolerance: float, alpha: float) -> None:
        """A leakage l is rejected at a rate between `gap * l` and l."""
        self.alpha = alpha
        self.planned = shots_to_exclude(tolerance * gap, alpha)
        self._lab = lab
        self._gap = gap

    def _evidence(self, sector: Sector, rejected: Rate, low_alpha: float, alpha: float) -> Evidence:
        """A shot in which one of the test's own gates failed may have given either answer."""
        fidelity = min(own_fidelity(self._lab, self.arms(self.smallest)), 1.0)

        def least_leakage(rate: float) -> float:
            return min(max(1 - (1 - rate) / fidelity, 0.0), 1.0)

        def most_leakage(rate: float) -> float:
            return min(max(rate / (self._gap * fidelity), 0.0), 1.0)

        most = most_leakage(float(rejected.upper(low_alpha)))
        return Evidence(
            score=1 - (least_leakage(rejected.estimate) + most_leakage(rejected.estimate)) / 2,
            low=1 - most,
            high=1 - least_leakage(float(rejected.lower(alpha))),
            weak_bias=confinement_bias(most) if sector.irrep_dimension == 1 else None,
            leakage=most,
            leak_seen=rejected.hits > 0,
            sector=sector,
        )


class TopSectorTest(WeightTest):
    """The weight of the most occupied sector, whichever that is."""

    def __init__(self, lab: Lab, group: Group, *, tolerance: float, alpha: float) -> None:
        super().__init__(lab, gap=1.0, tolerance=tolerance, alpha=alpha)
        self.readout = circuits_for(group).charge_readout()
        self._group = group

    def arms(self, size: int) -> list[Experiment]:
        return [charge_experiment(self.readout, size)]

    def read(self, size: int, counts: Sequence[Counts], alpha: float) -> Evidence:
        tallies = sector_tallies(self.readout, counts[0])
        if not tallies:
            return Evidence(leak_seen=True)
        top = tallies.most_common(1)[0][0]
        rejected = rate_of(
            self._lab, self.arms(size), counts[:1], [lambda read: self.readout.decode(read) != top]
        )
        # The data chose the sector. If each sector's bound may fail with the alpha times its
        # weight, they all hold together. Each round's bound on the weight serves the next.
        weight = 1 / len(self._group.sectors)
        for _ in range(3):
            weight = min(max(weight, 1 - float(rejected.upper(alpha * weight))), 1.0)
        return self._evidence(self._group.sectors[top], rejected, alpha * weight, alpha)


class GivenSectorTest(WeightTest):
    """The weight of one sector, from yes-or-no checks that are run equally often."""

    _circuit_name, _copies = "sector_check", 1

    def __init__(
        self,
        lab: Lab,
        sector: Sector,
        checks: ShallowChecks,
        *,
        tolerance: float,
        alpha: float,
        as_top: bool = False,
    ) -> None:
        """With `as_top`, the sector is a guess at the most occupied one, whose weight is meant."""
        super().__init__(lab, gap=checks.gap, tolerance=tolerance, alpha=alpha)
        self._sector = sector
        self._checks = checks.checks
        self._as_top = as_top

    def arms(self, size: int) -> list[Experiment]:
        each = math.ceil(size / len(self._checks))
        return [
            Experiment(self._circuit_name, check.measured, each, check.circuit, copies=self._copies)
            for check in self._checks
        ]

    def read(self, size: int, counts: Sequence[Counts], alpha: float) -> Evidence:
        rejects = [_negation(check.accepts) for check in self._checks]
        rejected = rate_of(self._lab, self.arms(size), counts, rejects)
        evidence = self._evidence(self._sector, rejected, alpha, alpha)
        if self._as_top:
            return replace(evidence, high=max(evidence.high, evidence.leakage))
        return evidence


class PaperSectorTest(GivenSectorTest):
    """The paper's strong circuit, whose post-selection succeeds with the sector's weight."""

    name = "swap"
    _circuit_name, _copies = "paper_test", 2


def _negation(event: Event) -> Event:
    return lambda outcomes: ~event(outcomes)
