"""Tests that read which sector the state is in, and bound that sector's weight."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from symdisc.circuits.readout import ChargeReadout, ShallowChecks
from symdisc.circuits.registry import circuits_for
from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.calibration import own_fidelity
from symdisc.discovery.measurements.evidence import Evidence, SymmetryTest
from symdisc.groups.group import Group, Sector
from symdisc.statistics.rates import Rate
from symdisc.statistics.sequential import PLANNED_SHARE

_FEWEST_SHOTS = 24


def charge_setting(readout: ChargeReadout, name: str = "charge_test") -> Setting:
    return Setting(name, readout.measured, body=readout.circuit)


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


@dataclass(frozen=True)
class SectorChecks:
    """Yes-or-no checks of one sector, which are run equally often."""

    checks: ShallowChecks
    name: str = "sector_check"
    copies: int = 1

    @cached_property
    def settings(self) -> list[Setting]:
        checks = self.checks.checks
        return [Setting(self.name, c.measured, c.circuit, copies=self.copies) for c in checks]

    def design(self, shots: float) -> Design:
        """What makes the checks as sensitive as so many shots of an exact one."""
        return Design.of(self.settings, math.ceil(shots / self.checks.gap / len(self.settings)))

    def analyze(self, data: Dataset) -> Rate:
        """How often they failed."""
        gap = self.checks.gap if all(counts.total for counts in data.counts) else 0.0
        return Rate.of(data.histograms, [check.rejects for check in self.checks.checks], gap)


class WeightTest(SymmetryTest):
    """The weight of one sector, from how often shots are rejected as outside it."""

    name = "charge"
    smallest = _FEWEST_SHOTS
    # Noiseless counts decide long before this. Past it, the circuit's errors are what is unknown.
    rungs = 14
    settings: Sequence[Setting]

    def __init__(self, hardware: Hardware, *, gap: float, tolerance: float, alpha: float) -> None:
        """A leakage l is rejected at a rate between `gap * l` and l."""
        self.alpha = alpha
        self.planned = shots_to_exclude(tolerance * gap, alpha)
        self._hardware = hardware
        self._gap = gap
        self.is_exact = not hardware.noisy

    def design(self, size: int) -> Design:
        return Design.of(self.settings, math.ceil(size / len(self.settings)))

    def _evidence(self, sector: Sector, rejected: Rate, low_alpha: float, alpha: float) -> Evidence:
        """A shot in which one of the test's own gates failed may have given either answer."""
        fidelity = min(own_fidelity(self._hardware, self.settings), 1.0)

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

    def __init__(self, hardware: Hardware, group: Group, *, tolerance: float, alpha: float) -> None:
        super().__init__(hardware, gap=1.0, tolerance=tolerance, alpha=alpha)
        self.readout = circuits_for(group).charge_readout()
        self.settings = [charge_setting(self.readout)]
        self._group = group

    def analyze(self, size: int, data: Dataset, alpha: float) -> Evidence:
        tallies = sector_tallies(self.readout, data.counts[0])
        if not tallies:
            return Evidence(leak_seen=True)
        top = tallies.most_common(1)[0][0]
        rejected = Rate.of(data.histograms[:1], [lambda read: self.readout.decode(read) != top])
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
        hardware: Hardware,
        sector: Sector,
        checks: ShallowChecks,
        *,
        tolerance: float,
        alpha: float,
        as_top: bool = False,
    ) -> None:
        """With `as_top`, the sector is a guess at the most occupied one, whose weight is meant."""
        super().__init__(hardware, gap=checks.gap, tolerance=tolerance, alpha=alpha)
        self._sector = sector
        self._checks = SectorChecks(checks, self._circuit_name, self._copies)
        self.settings = self._checks.settings
        self._as_top = as_top

    def analyze(self, size: int, data: Dataset, alpha: float) -> Evidence:
        evidence = self._evidence(self._sector, self._checks.analyze(data), alpha, alpha)
        if self._as_top:
            return replace(evidence, high=max(evidence.high, evidence.leakage))
        return evidence


class PaperSectorTest(GivenSectorTest):
    """The paper's strong circuit, whose post-selection succeeds with the sector's weight."""

    name = "swap"
    _circuit_name, _copies = "paper_test", 2
