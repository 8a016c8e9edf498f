"""One method run under one symmetry, watched for signs that the state lacks it."""

import math
from dataclasses import replace

import numpy as np

from symdisc.estimation.accounting import Forecast, typical_indices
from symdisc.estimation.checks.confinement import Confinement
from symdisc.estimation.checks.evidence import Leaks, is_untested, needs_leak_check
from symdisc.estimation.results import Estimate
from symdisc.estimation.sampling import CrossCheck, Method, Notebook, Reading, post_selects, spend
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc_devices.errors import InputError

# A bias of this share of the accuracy adds an eighth to the total error.
_TOLERATED_BIAS = 0.5
# The share of a budget that a check may take from a method that needs shots of its own.
_CHECK_SHARE = 0.1
# Calibration misses crosstalk and drift, so noise may do this much more harm than it predicts.
_NOISE_FACTOR = 2.0
_NOISE_FLOOR = 0.05


class Attempt:
    reading: Reading

    def __init__(
        self, notebook: Notebook, method: Method, selection: Selection, options: Options
    ) -> None:
        self.notebook = notebook
        self.method = method
        self.selection = selection
        self.options = options
        self._post_selects = post_selects(notebook.lab, options)
        self._in_sector = selection.sector is not None and method.uses_symmetry
        self._check: Confinement | None = None
        self._leaks: dict[str, Leaks] = {}
        self._asymmetry: str | None = None
        self._cross_check = CrossCheck()
        self._surviving: float | None = None
        self._unchecked = False

    def run(self, *, abandon: bool) -> str | None:
        """Spend the shots. Returns the objection to the symmetry, in words, if there is one.

        Args:
            abandon: Stop at the first objection. A later call goes on from there.
        """
        method = self.method
        self._check_sector()
        if not (abandon and self._objection()):
            self.reading = spend(
                self.notebook,
                method,
                self.options.accuracy,
                lambda reading: self._note(reading) and abandon,
            )
        if method.uses_symmetry and not (abandon and self._objection()):
            self._cross_check = method.cross_check(
                self.notebook, self.selection, self.reading, self._faulty_share()
            )
        return self._objection()

    @property
    def leaked(self) -> bool:
        return any(leaks.seen for leaks in self._leaks.values())

    @property
    def likely_bias(self) -> float:
        """After an objection, about how far the estimate would be off."""
        if self.leaked and not self._contradiction:
            return self.method.leak_bias(self._leakage)
        return self.method.bias(self._as_observed(), self.reading.estimate)

    @property
    def surviving_fraction(self) -> float | None:
        """The share of shots found inside the sector, where the estimate is of those alone."""
        if not self._in_sector or not (self._post_selects or self.leaked):
            return None
        if self._surviving is not None:
            return self._surviving
        return 1 - self._leakage if self._leaks and not self.method.settings else None

    def estimate(self) -> Estimate:
        estimate = self.reading.estimate
        if math.isinf(estimate.error) or self.surviving_fraction == 0:
            raise InputError(
                "No shot survived post-selection: the state is not in the sector, or the circuits "
                "are too deep for this noise. Use --mode weak, or a shallower preparation."
            )
        if not self.method.uses_symmetry:
            return estimate
        bound = self.method.bias(self._as_observed(), estimate)
        return replace(estimate, bias_bound=min(bound, self._cross_check.bias_bound))

    def cost(self) -> Forecast:
        """What was spent on this method."""
        settings = [*self.method.settings, *(self._check.settings if self._check else ())]
        shots = self.notebook.shots(settings)
        typical = [settings[index] for index in typical_indices(shots)]
        return Forecast(float(np.sum(shots)), self.method.description, lambda: typical)

    def remarks(self) -> list[str]:
        """What the user should know of the run, short of an objection."""
        found = []
        if self.method.uses_symmetry and is_untested(self.selection) and not self._objection():
            found.append(
                f"The symmetry {self.selection.group.name} was assumed, so the bias bound is for "
                "the worst case. If the state lacks it, the estimate is of the twirled state."
            )
        if self._unchecked:
            found.append("No check for leakage from the sector could be run, so none was made.")
        if self._post_selects and self._asymmetry:
            found.append(
                f"Under noise {self._asymmetry}. The estimate is the nearest symmetric one."
            )
        if self._post_selects and self._in_sector and not self.method.settings:
            found.append(
                "The sector fixes the estimate, so it describes the post-selected state and not "
                "what the device prepared."
            )
        if self.leaked and not self._in_sector:
            found.append(f"{self._leak_report()} All were kept; --post-select discards the former.")
        elif self.leaked and not self._post_selects and not self._objection():
            found.append(f"{self._leak_report()} That is too little to spoil the accuracy.")
        return found

    def _check_sector(self) -> None:
        sector, accuracy = self.selection.sector, self.options.accuracy
        if sector is None or not self._in_sector:
            return
        # Under noise some leakage is certain, and a check serves only to say how much.
        wanted = (
            not self.method.settings
            if self._post_selects
            else needs_leak_check(self.selection, accuracy)
        )
        shots = self.method.check_shots(accuracy)
        if not wanted or shots < 1:
            return
        self._check = Confinement.within_reach(self.notebook.lab, self.selection.group, sector)
        self._unchecked = self._check is None
        if self._check is not None:
            share = _CHECK_SHARE if self.method.settings else 1.0
            self._leaks["check"] = self._check.run(self.notebook, shots, share)

    def _note(self, reading: Reading) -> bool:
        """Take in a reading's evidence. Returns whether there is now an objection."""
        if reading.leaks is not None and self.selection.sector is not None:
            self._leaks["own"] = reading.leaks
        self._asymmetry = reading.asymmetry if self.method.uses_symmetry else None
        self._surviving = reading.surviving
        return self._objection() is not None

    def _faulty_share(self) -> float:
        """The most of the shots that noise may have spoilt."""
        if not self._post_selects:
            return 0.0
        if self.options.post_select:
            return 1.0
        fidelities = [self.notebook.lab.fidelity(each) or 0.0 for each in self.cost().settings()]
        return min(_NOISE_FLOOR + _NOISE_FACTOR * (1 - min(fidelities, default=0.0)), 1.0)

    @property
    def _leakage(self) -> float:
        return max((leaks.fraction for leaks in self._leaks.values()), default=0.0)

    @property
    def _contradiction(self) -> str | None:
        """Under noise no state is exactly symmetric, and only a gross failure counts."""
        return self._cross_check.contradiction or (None if self._post_selects else self._asymmetry)

    def _objection(self) -> str | None:
        if not self.method.uses_symmetry:
            return None
        if self.leaked and self._post_selects:
            if max(leaks.least for leaks in self._leaks.values()) > self._faulty_share():
                return f"{self._leak_report()} The device's noise does not explain so much."
        elif (
            self.leaked
            and self.method.leak_bias(self._leakage) > _TOLERATED_BIAS * self.options.accuracy
        ):
            return f"{self._leak_report()} If that is noise, --post-select discards it."
        if self._contradiction:
            return f"The state does not carry {self.selection.group.name}: {self._contradiction}."
        return None

    def _leak_report(self) -> str:
        sector = self.selection.sector
        leaks = max(self._leaks.values(), key=lambda each: each.fraction)
        return (
            f"Leakage: {leaks.seen:,} of {leaks.trials:,} shots fell outside sector "
            f"{sector and sector.label} of {self.selection.group.name}, and "
            f"{100 * (1 - leaks.fraction):.4g}% survived."
        )

    def _as_observed(self) -> Selection:
        """The selection with the best bounds that this run has not refuted."""
        selection = self.selection
        bounds = [leaks.bound for leaks in self._leaks.values() if leaks.trials and leaks.gap]
        seen = max(self._leakage, 1 - (self.surviving_fraction or 1.0))
        if selection.leakage is not None and seen <= selection.leakage:
            bounds.append(selection.leakage)
        elif self._post_selects and not bounds and self._surviving is not None:
            bounds.append(min(seen + 2 * self.reading.estimate.error, 1.0))
        refuted = self._objection() is not None and selection.weak_bias is not None
        return replace(
            selection,
            leakage=min(bounds, default=None),
            weak_bias=math.inf if refuted else selection.weak_bias,
        )
