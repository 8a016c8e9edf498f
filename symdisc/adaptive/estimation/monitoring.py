"""One estimator run under one symmetry, watched for signs that the state lacks it."""

import math
from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.costs import Forecast, typical_indices
from symdisc.adaptive.estimation.sizing import first_shots, measure_to_accuracy
from symdisc.adaptive.estimation.verification import bias_share
from symdisc.adaptive.sample import Sample
from symdisc.circuits.readout import ShallowChecks, circuit_width
from symdisc.circuits.registry import circuits_for
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.discovery.measurements.weights import SectorChecks
from symdisc.estimation.checks import spot_check, twirl_distance
from symdisc.estimation.checks.evidence import (
    is_untested,
    needs_leak_check,
    needs_twirl_check,
    rests_on_twirl,
    state_bias,
)
from symdisc.estimation.checks.twirl_distance import TwirlDistance
from symdisc.estimation.estimator import AIM, Estimator, Reading, post_selects, standard_errors
from symdisc.estimation.observables.averaging import Averaging
from symdisc.estimation.results import Estimate, Quantity
from symdisc.estimation.tomography.schemes import gate_burden
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.budget import FALSE_ALARM
from symdisc.statistics.rates import Rate
from symdisc.statistics.squared_distance import SquaredDistance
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
# The chance beyond one standard error, at which a bound is a root mean square.
_ONE_SIGMA = 0.32
# The most of the squared accuracy that a bias may take, where there is an estimate to make too.
_MOST_BIAS_SHARE = 0.8
# Multiples of its planned shots at which the distance from the twirl is looked at; and where
# rounds are few. A look ends the check if it shows too great a distance but for this chance.
_DISTANCE_LOOKS, _ONE_LOOK, _EARLY_ALPHA = (1 / 16, 1 / 4, 1, 1.5, 2.5, 4), (2.0,), 0.002


class MonitoredEstimate:
    """Spends an estimator's shots, and those of the checks of its symmetry.

    Args:
        verified: Whether the bias has to be within the accuracy too, together with the error.
    """

    reading: Reading

    def __init__(
        self,
        sample: Sample,
        estimator: Estimator,
        selection: Selection,
        options: Options,
        forecast: float,
        *,
        verified: bool = False,
    ) -> None:
        self.is_verified = verified and estimator.uses_symmetry
        self._needs_distance = self.is_verified and needs_twirl_check(selection, options.accuracy)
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
        self._gap: Quantity | None = None
        self._distance: SquaredDistance | None = None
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
        twirl = self._twirl_check()
        if sample.loop.is_short:
            sample.prefetch(first, 1 - policy.CHECK_SHARE)
            sample.prefetch(self._cross_check_design(self._forecast, 4), policy.CHECK_SHARE)
            if twirl is not None:
                sample.prefetch(twirl.design(_ONE_LOOK[0] * self._twirl_shots), self._bias_share)
        self._check_sector()
        if twirl is not None and not self._objection():
            self._check_twirl(twirl)
        if not (abandon and self._objection()):
            sample.top_up(first)
            self.reading = measure_to_accuracy(
                sample,
                estimator,
                math.sqrt(accuracy**2 - self._settled_bias**2),
                lambda reading: self._note(reading) and abandon,
                self._shrinking_bias,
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
        if self._distance is not None:
            return math.sqrt(self._distance.expected)
        return self._bias(self.reading.estimate)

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
        alpha = self.options.alpha
        bound = self.estimator.bias(self.as_observed(), estimate, alpha)
        if self._gap is not None:
            bound = min(bound, self._gap.value + standard_errors(alpha) * self._gap.error)
        bias = math.hypot(self._bias(estimate), estimate.bias or 0.0)
        return replace(estimate, bias=bias, bias_bound=bound)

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
        if self._needs_distance and self._distance is None:
            found.append(
                f"How nearly the state carries {self.selection.group.name} could not be measured "
                "beyond the tolerance, so the total error may exceed the accuracy."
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
        if self.is_verified:
            # With no leak in N shots the squared bias is expected to be 2 / N, or e times the
            # mean square that `check_shots` allows.
            wanted, accuracy = True, AIM * accuracy * math.sqrt(self._bias_share / math.e)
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

    @property
    def _bias_share(self) -> float:
        """Of the squared accuracy, what makes the checks and the estimate cheapest together."""
        accuracy = self.options.accuracy
        check = math.e * self.estimator.check_shots(accuracy)
        if self._needs_distance:
            check = twirl_distance.planned_shots(self.sample.hardware.space, accuracy)
        if not self.estimator.settings:
            return 1.0
        return min(bias_share(check, max(self._forecast, 1)), _MOST_BIAS_SHARE) if check else 0.0

    @property
    def _twirl_shots(self) -> float:
        allowed = self.options.accuracy * math.sqrt(self._bias_share)
        return twirl_distance.planned_shots(self.sample.hardware.space, allowed)

    def _twirl_check(self) -> TwirlDistance | None:
        hardware, bases = self.sample.hardware, self.options.blind_bases
        if not self._needs_distance or self._distance:
            return None
        if not twirl_distance.is_in_reach(hardware.space, bases):
            return None
        check = TwirlDistance(self.selection.group, bases)
        return None if hardware.refusal(check.settings[-1]) else check

    def _check_twirl(self, check: TwirlDistance) -> None:
        """Until the distance is expected within its share of the accuracy, or shown beyond it."""
        sample, allowed = self.sample, self._bias_share * self.options.accuracy**2
        rng = sample.hardware.rng("folds of the distance from the twirl")
        with sample.capped(sample.spent + self._bias_share * sample.remaining):
            for multiple in _ONE_LOOK if sample.loop.is_short else _DISTANCE_LOOKS:
                sample.top_up(check.design(multiple * self._twirl_shots))
                seen = self._distance = check.analyze(sample.held(check.settings), rng)
                if seen and (seen.expected <= allowed or seen.lower(_EARLY_ALPHA) > allowed):
                    return

    @property
    def _is_too_far(self) -> bool:
        """Where the budget cut the check short, only a distance that it did show counts."""
        seen, most = self._distance, self.options.accuracy**2
        if seen is None or (seen.error > most and seen.lower(_EARLY_ALPHA) <= 0):
            return False
        return seen.expected > most * (_MOST_BIAS_SHARE if self.estimator.settings else 1)

    @property
    def _settled_bias(self) -> float:
        """The bias that the checks have left, if the estimate can make up for it."""
        if not self.is_verified or not (self._check or rests_on_twirl(self.selection)):
            return 0.0
        bias = state_bias(self._as_expected())
        return bias if bias**2 <= _MOST_BIAS_SHARE * self.options.accuracy**2 else 0.0

    def _shrinking_bias(self, reading: Reading) -> float:
        """That of the leakage, where the estimator's own shots are the check of its sector."""
        is_own = self.is_verified and not self._check and not rests_on_twirl(self.selection)
        if not is_own or self._objection() or not (reading.leaks and reading.leaks.gap):
            return 0.0
        return self._bias(reading.estimate)

    def _bias(self, estimate: Estimate) -> float:
        """The root-mean-square bias that the shots leave possible."""
        bias = self.estimator.bias(self._as_expected(), estimate, _ONE_SIGMA)
        return bias if self._gap is None else min(bias, math.hypot(*astuple(self._gap)))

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
            self._gap, self._refutation = witness.contradiction(estimate, data, faulty)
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
        if self._is_too_far:
            return (
                f"The state may lie {self.likely_bias:.2g} from its twirl under "
                f"{self.selection.group.name}, which is too far for the accuracy."
            )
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
            margin = standard_errors(self.options.alpha)
            bounds.append(min(seen + margin * self.reading.estimate.error, 1.0))
        weak_bias = selection.weak_bias
        if self._distance is not None:
            weak_bias = math.sqrt(self._distance.upper(self.options.alpha))
        elif weak_bias is not None and self._objection() is not None:
            weak_bias = math.inf
        return replace(selection, leakage=min(bounds, default=None), weak_bias=weak_bias)

    def _as_expected(self) -> Selection:
        """The selection with posterior means, under flat priors, in place of its bounds.

        Of discovery's tests only the bound is known, below which any squared distance is as likely.
        """
        observed = self.as_observed()
        leakage, weak_bias = observed.leakage, observed.weak_bias
        seen_by = [leaks for leaks in self._leaks.values() if leaks.trials and leaks.gap]
        if seen_by and leakage is not None:
            trials = sum(each.trials * each.gap for each in seen_by)
            leakage = min((sum(each.hits for each in seen_by) + 1) / (trials + 2), leakage)
        if self._distance is not None:
            weak_bias = math.sqrt(self._distance.expected)
        elif weak_bias is not None:
            weak_bias /= math.sqrt(2)
        return replace(observed, leakage=leakage, weak_bias=weak_bias)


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
