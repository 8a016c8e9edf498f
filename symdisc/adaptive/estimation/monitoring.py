"""One estimator run under one symmetry, watched for signs that the state lacks it."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.costs import Forecast, typical_indices
from symdisc.adaptive.estimation.sizing import first_shots, measure_to_accuracy
from symdisc.adaptive.sample import Sample
from symdisc.circuits.readout import ShallowChecks, circuit_width
from symdisc.circuits.registry import circuits_for
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.discovery.measurements.weights import SectorChecks
from symdisc.estimation.checks import spot_check
from symdisc.estimation.checks.evidence import is_untested, needs_leak_check
from symdisc.estimation.estimator import Estimator, Reading, post_selects
from symdisc.estimation.observables.averaging import Averaging
from symdisc.estimation.results import Estimate
from symdisc.estimation.tomography.schemes import gate_burden
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.budget import FALSE_ALARM
from symdisc.statistics.rates import Rate
from symdisc_devices.errors import InputError

# A bias of this share of the accuracy adds an eighth to the total error.
_TOLERATED_BIAS = 0.5
# Calibration misses crosstalk and drift, so noise may do this much more harm than it predicts.
_NOISE_FACTOR = 2.0
_NOISE_FLOOR = 0.05
# Each ancilla doubles a simulation, so past this width the shallow checks are tried first.
_NARROW = 18
# The spot check: its share of the estimate's shots, the fewest a basis, and their multiples.
_SPOT_SHARE, _FEWEST_SPOT_SHOTS, _SPOT_GROWTH = 0.05, 32, (1, 4, 16)


class MonitoredEstimate:
    reading: Reading

    def __init__(
        self,
        sample: Sample,
        estimator: Estimator,
        selection: Selection,
        options: Options,
        forecast: float,
    ) -> None:
        self._forecast = forecast
        self.sample = sample
        self.estimator = estimator
        self.selection = selection
        self.options = options
        self._post_selects = post_selects(sample.hardware, options)
        self._in_sector = selection.sector is not None and estimator.uses_symmetry
        self._check: SectorChecks | None = None
        self._leaks: dict[str, Rate] = {}
        self._asymmetry: str | None = None
        self._bias_bound = math.inf
        self._refutation: str | None = None
        self._surviving: float | None = None
        self._unchecked = False

    def run(self, *, abandon: bool) -> str | None:
        """Spend the shots. Returns the objection to the symmetry, in words, if there is one.

        Args:
            abandon: Stop at the first objection. A later call goes on from there.
        """
        sample, estimator, accuracy = self.sample, self.estimator, self.options.accuracy
        first = estimator.design(first_shots(sample, estimator, accuracy, self._forecast))
        if sample.loop.is_short:
            sample.prefetch(first, 1 - policy.CHECK_SHARE)
            sample.prefetch(self._cross_check_design(self._forecast, 4), policy.CHECK_SHARE)
        self._check_sector()
        if not (abandon and self._objection()):
            sample.top_up(first)
            self.reading = measure_to_accuracy(
                sample, estimator, accuracy, lambda reading: self._note(reading) and abandon
            )
        if not (abandon and self._objection()):
            self._cross_check()
        return self._objection()

    @property
    def leaked(self) -> bool:
        return any(leaks.hits for leaks in self._leaks.values())

    @property
    def likely_bias(self) -> float:
        """After an objection, about how far the estimate would be off."""
        if self.leaked and not self._contradiction:
            return self.estimator.leak_bias(self._leakage)
        return self.estimator.bias(self.as_observed(), self.reading.estimate)

    @property
    def surviving_fraction(self) -> float | None:
        """The share of shots found inside the sector, where the estimate is of those alone."""
        if not self._in_sector or not (self._post_selects or self.leaked):
            return None
        if self._surviving is not None:
            return self._surviving
        return 1 - self._leakage if self._leaks and not self.estimator.settings else None

    def estimate(self) -> Estimate:
        estimate = self.reading.estimate
        if math.isinf(estimate.error) or self.surviving_fraction == 0:
            raise InputError(
                "No shot survived post-selection: the state is not in the sector, or the circuits "
                "are too deep for this noise. Use --mode weak, or a shallower preparation."
            )
        if not self.estimator.uses_symmetry:
            return estimate
        bound = self.estimator.bias(self.as_observed(), estimate)
        return replace(estimate, bias_bound=min(bound, self._bias_bound))

    def cost(self) -> Forecast:
        """What was spent on this estimator."""
        settings = [*self.estimator.settings, *(self._check.settings if self._check else ())]
        shots = self.sample.shots(settings)
        typical = [settings[index] for index in typical_indices(shots)]
        return Forecast(float(np.sum(shots)), self.estimator.description, lambda: typical)

    def remarks(self) -> list[str]:
        """What the user should know of the run, short of an objection."""
        found = []
        if self.estimator.uses_symmetry and is_untested(self.selection) and not self._objection():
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
        if self._post_selects and self._in_sector and not self.estimator.settings:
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
            not self.estimator.settings
            if self._post_selects
            else needs_leak_check(self.selection, accuracy)
        )
        shots = self.estimator.check_shots(accuracy)
        if not wanted or shots < 1:
            return
        self._check = _checks_within_reach(self.sample.hardware, self.selection.group, sector)
        self._unchecked = self._check is None
        if self._check is not None:
            share = policy.CHECK_SHARE if self.estimator.settings else 1.0
            self.sample.top_up(self._check.design(shots), share)
            self.sample.take_all_paid(self._check.settings)
            self._leaks["check"] = self._check.analyze(
                self.sample.held(self._check.settings)
            ).as_read

    def _cross_check_design(self, spent: float, growth: int = 1) -> Design:
        """Shots that do not rely on the symmetry, where the estimate does."""
        estimator, width = self.estimator, self.sample.hardware.space.num_qubits
        if not estimator.uses_symmetry:
            return Design()
        if isinstance(estimator, Averaging):
            if (witness := estimator.witness) is None:
                return Design()
            # A fallback would use these shots again.
            needed = witness.predicted_shots(self.sample.held(witness.settings))
            return witness.design(needed * estimator.check_budget / max(needed.sum(), 1))
        if not is_untested(self.selection) or width > spot_check.MAX_QUBITS or spent == math.inf:
            return Design()
        settings = spot_check.spot_settings(width)
        shots = max(_SPOT_SHARE * spent / len(settings), _FEWEST_SPOT_SHOTS)
        return Design.of(settings, math.ceil(growth * shots))

    def _cross_check(self) -> None:
        sample, estimate, spent = self.sample, self.reading.estimate, self.sample.spent
        design = self._cross_check_design(spent)
        if not design.requests or sample.hardware.refusal(design.settings[0]):
            return
        if isinstance(self.estimator, Averaging) and (witness := self.estimator.witness):
            sample.top_up(design)
            data, faulty = sample.held(witness.settings), self._faulty_share()
            self._bias_bound, self._refutation = witness.contradiction(estimate, data, faulty)
            return
        slack = 2 * self.reading.state_error + self._faulty_share()
        if estimate.state is None or slack >= 1:
            return
        rng = sample.hardware.rng("spot check")
        for growth in _SPOT_GROWTH:
            sample.top_up(self._cross_check_design(spent, growth))
            refuted = spot_check.contradicts(
                sample.held(design.settings), estimate.state, slack, rng
            )
            if refuted is not None:
                self._refutation = (
                    "shots in other bases contradict the estimate" if refuted else None
                )
                return

    def _note(self, reading: Reading) -> bool:
        """Take in a reading's evidence. Returns whether there is now an objection."""
        if reading.leaks is not None and self.selection.sector is not None:
            self._leaks["own"] = reading.leaks
        self._asymmetry = reading.asymmetry if self.estimator.uses_symmetry else None
        self._surviving = reading.surviving
        return self._objection() is not None

    def _faulty_share(self) -> float:
        """The most of the shots that noise may have spoilt."""
        if not self._post_selects:
            return 0.0
        if self.options.post_select:
            return 1.0
        fidelities = [self.sample.hardware.fidelity(each) or 0.0 for each in self.cost().settings()]
        return min(_NOISE_FLOOR + _NOISE_FACTOR * (1 - min(fidelities, default=0.0)), 1.0)

    @property
    def _leakage(self) -> float:
        return max((leaks.estimate for leaks in self._leaks.values()), default=0.0)

    @property
    def _contradiction(self) -> str | None:
        """Under noise no state is exactly symmetric, and only a gross failure counts."""
        return self._refutation or (None if self._post_selects else self._asymmetry)

    def _objection(self) -> str | None:
        if not self.estimator.uses_symmetry:
            return None
        if self.leaked and self._post_selects:
            if (
                max(leaks.lower(FALSE_ALARM) for leaks in self._leaks.values())
                > self._faulty_share()
            ):
                return f"{self._leak_report()} The device's noise does not explain so much."
        elif (
            self.leaked
            and self.estimator.leak_bias(self._leakage) > _TOLERATED_BIAS * self.options.accuracy
        ):
            return f"{self._leak_report()} If that is noise, --post-select discards it."
        if self._contradiction:
            return f"The state does not carry {self.selection.group.name}: {self._contradiction}."
        return None

    def _leak_report(self) -> str:
        sector = self.selection.sector
        leaks = max(self._leaks.values(), key=lambda each: each.estimate)
        return (
            f"Leakage: {leaks.hits:,} of {leaks.trials:,} shots fell outside sector "
            f"{sector and sector.label} of {self.selection.group.name}, and "
            f"{100 * (1 - leaks.estimate):.4g}% survived."
        )

    def as_observed(self) -> Selection:
        """The selection with the best bounds that this run has not refuted."""
        selection = self.selection
        seen_by = [leaks for leaks in self._leaks.values() if leaks.trials and leaks.gap]
        bounds = [min(float(each.upper(self.options.alpha)) / each.gap, 1.0) for each in seen_by]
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


def exact_checks(group: Group, sector: Sector) -> SectorChecks:
    return SectorChecks(ShallowChecks.exact(circuits_for(group).sector_check(sector)))


def _checks_within_reach(hardware: Hardware, group: Group, sector: Sector) -> SectorChecks | None:
    """The exact check where it is cheap, or else shallow ones, or None if neither can run."""
    found = []
    with suppress(InputError):
        found.append(exact_checks(group, sector))
    with suppress(InputError):
        found.append(SectorChecks(circuits_for(group).shallow_checks(sector)))
    width = max(circuit_width(each.body) for each in found[0].settings) if found else 0
    for checks in found[::-1] if hardware.max_qubits is not None or width > _NARROW else found:
        if all(math.isfinite(gate_burden(hardware, each, 1.0)) for each in checks.settings):
            return checks
    return None
