"""The check that the state lies in its sector, which is all that a sector of one state needs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from symdisc.backends.experiment import Experiment, Lab
from symdisc.circuits.readout import ShallowChecks, circuit_width
from symdisc.circuits.registry import circuits_for
from symdisc.data.counts import Counts
from symdisc.estimation.checks.evidence import Leaks
from symdisc.estimation.checks.spot_check import SpotChecked
from symdisc.estimation.results import Estimate
from symdisc.estimation.sampling import Notebook, Reading
from symdisc.estimation.support import Reals
from symdisc.estimation.tomography.schemes import gate_burden
from symdisc.groups.group import Group, Sector
from symdisc_devices.errors import InputError

# Each ancilla doubles a simulation, so past this width the shallow checks are tried first.
_NARROW = 18


class Determined(SpotChecked):
    """An estimate that the symmetry fixes, with no shot of its own."""

    description = "no tomography: the sector holds one state"
    settings = ()

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate

    def first_shots(self, accuracy: float) -> Reals:
        return np.zeros(0)

    def read(self, counts: Sequence[Counts], rng: np.random.Generator) -> Reading:
        return Reading(self._estimate, likely_state=self._estimate.state, state_error=0.0)


@dataclass(frozen=True)
class Confinement:
    """Yes-or-no checks of one sector."""

    checks: ShallowChecks

    @classmethod
    def exact(cls, group: Group, sector: Sector) -> "Confinement":
        return cls(ShallowChecks((circuits_for(group).sector_check(sector),), gap=1.0))

    @classmethod
    def within_reach(cls, lab: Lab, group: Group, sector: Sector) -> "Confinement | None":
        """The exact check where it is cheap, or else shallow ones, or None if neither can run."""
        found = []
        with suppress(InputError):
            found.append(cls.exact(group, sector))
        with suppress(InputError):
            found.append(cls(circuits_for(group).shallow_checks(sector)))
        if found and (lab.max_qubits is not None or found[0]._width > _NARROW):
            found.reverse()
        return next((each for each in found if each._can_run(lab)), None)

    @property
    def settings(self) -> list[Experiment]:
        return [
            Experiment("sector_check", check.measured, 1, check.circuit)
            for check in self.checks.checks
        ]

    def run(self, notebook: Notebook, shots: float, share: float) -> Leaks:
        """Spend what makes the checks as sensitive as so many shots of the exact one."""
        settings = self.settings
        each = math.ceil(shots / self.checks.gap / len(settings))
        notebook.top_up(settings, np.full(len(settings), each), share)
        counts = notebook.counts(settings)
        failed = sum(
            int(each.tallies @ ~check.accepts(each.outcomes))
            for check, each in zip(self.checks.checks, counts, strict=True)
            if each.total
        )
        gap = self.checks.gap if all(each.total for each in counts) else 0.0
        return Leaks(failed, sum(each.total for each in counts), gap)

    @property
    def _width(self) -> int:
        return max(circuit_width(check.circuit) for check in self.checks.checks)

    def _can_run(self, lab: Lab) -> bool:
        return all(math.isfinite(gate_burden(lab, setting, 1.0)) for setting in self.settings)
