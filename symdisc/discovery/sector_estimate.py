"""Guessing the occupied sector from a few shots. A guess is always tested on other shots."""

from collections.abc import Sequence

import numpy as np

from symdisc.circuits.readout import ChargeReadout
from symdisc.circuits.registry import circuits_for
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.weights import SectorChecks, charge_setting, sector_tallies
from symdisc.groups.forms import probe_vector
from symdisc.groups.group import Group, Sector

_NAME = "sector_scout"
_SHOTS, _SUPPORT_SHOTS = 24, 16


class BySupport:
    """Which of some sectors a few bit strings allow."""

    def __init__(self, group: Group, sectors: Sequence[Sector]) -> None:
        self._group, self._sectors = group, sectors
        setting = Setting.computational(_NAME, group.space.num_qubits)
        self.design = Design.of([setting], _SUPPORT_SHOTS)

    def analyze(self, data: Dataset) -> list[Sector]:
        group, (seen,) = self._group, data.counts
        # A projector takes a random vector to one that vanishes only where its whole sector does.
        probe = probe_vector(group.space.dimension).reshape(-1, 1)

        def share(sector: Sector) -> float:
            entries = group.space.pad(group.project(sector, probe))[seen.outcomes, 0]
            return float(seen.tallies @ (np.abs(entries) > 1e-12)) / seen.total

        return [sector for sector in self._sectors if share(sector) >= 1 / 3]


class ByChecks:
    """Whether a sector's checks reject less than half as often as they must for another."""

    def __init__(self, group: Group, sector: Sector) -> None:
        self._sector = sector
        self._checks = SectorChecks(circuits_for(group).shallow_checks(sector), _NAME)
        self.design = self._checks.design(2 * _SHOTS)

    def analyze(self, data: Dataset) -> list[Sector]:
        failed = self._checks.analyze(data).as_read
        return [self._sector] if failed.estimate < 0.4 * failed.gap else []


class ByReadout:
    """The sector that most of a few charge readouts give."""

    def __init__(self, group: Group, readout: ChargeReadout) -> None:
        self._group, self._readout = group, readout
        self.design = Design.of([charge_setting(readout, _NAME)], _SHOTS)

    def analyze(self, data: Dataset) -> list[Sector]:
        tallies = sector_tallies(self._readout, data.counts[0])
        return [self._group.sectors[index] for index in tallies if tallies[index] > _SHOTS / 2]
