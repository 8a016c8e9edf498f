"""From a selected symmetry to an estimate, with the blind cost beside it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from symdisc.adaptive.costs import Forecast, device_cost
from symdisc.adaptive.discovery.driver import assume
from symdisc.adaptive.estimation.monitoring import MonitoredEstimate
from symdisc.adaptive.estimation.strategies.registry import strategy_for
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.adaptive.estimation.verification import Verification
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.policy import CHECK_SHARE, MAX_ESTIMATION_SHOTS
from symdisc.adaptive.sample import Sample, estimation_sample
from symdisc.data.setting import Setting
from symdisc.estimation.checks.evidence import rests_on_twirl, state_bias
from symdisc.estimation.results import Baseline, DeviceCost, Estimate, Exploitation
from symdisc.estimation.support import Support
from symdisc.estimation.targets import ChargesTarget, Target
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc_devices.errors import InputError

# Noise is mentioned when it is predicted to multiply the error by more than this.
_NOTABLE_NOISE = 1.1


def predict_shots(target: Target, selection: Selection, accuracy: float) -> float:
    """The shots that `exploit` is expected to spend, or infinity if it is out of reach."""
    options = Options(accuracy=accuracy)
    return strategy_for(target, selection.group.space, options).price(selection).shots


def pricing(
    loop: Loop, target: Target, options: Options, *, is_search: bool = False
) -> Callable[[Selection], float]:
    """`predict_shots` for this state. For an observable, a small pilot first finds its scale.

    Raises:
        InputError: The accuracy is out of reach whichever symmetry is found.
    """
    strategy = strategy_for(target, loop.backend.space, options)
    _refuse_if_too_costly(strategy.least_shots(), "any symmetry", options)
    return strategy.search_pricing(loop) if is_search else strategy.pricing(loop)


def exploit(
    loop: Loop,
    target: Target,
    selection: Selection,
    options: Options,
    left: int | None = None,
    *,
    alternatives: Sequence[Selection] = (),
    verification: Verification | None = None,
) -> Exploitation:
    """Estimate the target to the accuracy, and fall back if the shots refute the symmetry.

    Args:
        alternatives: The other selections that passed.
    """
    verification = verification or Verification()
    strategy = strategy_for(target, loop.backend.space, options)
    sample = estimation_sample(loop, options.max_shots if left is None else left)
    used = strategy.blind_selection(selection) if verification.goes_blind(selection) else selection
    _refuse_if_too_costly(strategy.price(used).shots, used.group.name, options)
    estimator = strategy.estimator(sample, used)
    warnings = []
    if estimator is None:
        name, blind = selection.group.name, strategy.blind_forecast(selection)
        estimator = strategy.blind_estimator(sample, selection)
        if estimator is None:
            raise _out_of_reach(selection, blind)
        _refuse_if_too_costly(blind.shots, "blind readout", options)
        warnings.append(f"The circuits for {name} cannot run here, so the readout is blind.")
        used = selection = strategy.blind_selection(selection)

    forecast, verified = strategy.price(used).shots, verification.applies(used)
    monitored = MonitoredEstimate(
        sample, estimator, selection, options, forecast, verified=verified
    )
    untried = _with_sectors(sample, alternatives, selection, options)
    others: list[Selection] = []
    while (objection := monitored.run(abandon=True)) is not None:
        others = [each for each in (*others, *untried) if each.group != monitored.selection.group]
        fallback = _fallback(strategy, monitored, others, verification)
        if fallback is None:
            warnings.append(
                f"{objection} No fallback is within reach or budget, so the estimate may be "
                "biased by more than the accuracy."
            )
            monitored.run(abandon=False)
            break
        under = "" if fallback.estimator.is_blind else f", under {fallback.selection.group.name}"
        warnings.append(f"{objection} Fell back to {fallback.estimator.description}{under}.")
        monitored = fallback

    result = _result(strategy, monitored, warnings)
    if isinstance(target, ChargesTarget) and len(result.estimate.values or ()) == 1:
        note = "There is only one sector. Name the group whose charges you want with --assume."
        result = replace(result, warnings=(*result.warnings, note))
    return result


def run_blind(loop: Loop, target: Target, selection: Selection, options: Options) -> Exploitation:
    """Run the baseline. The selection only says whose charges are meant."""
    strategy = strategy_for(target, loop.backend.space, options)
    sample = estimation_sample(loop, options.max_shots)
    forecast, blind = strategy.blind_forecast(selection), strategy.blind_selection(selection)
    _refuse_if_too_costly(forecast.shots, "blind readout", options)
    estimator = strategy.blind_estimator(sample, selection)
    if estimator is None:
        raise _out_of_reach(blind, forecast)
    monitored = MonitoredEstimate(sample, estimator, blind, options, forecast.shots)
    monitored.run(abandon=False)
    return _result(strategy, monitored, [])


def _with_sectors(
    sample: Sample, alternatives: Sequence[Selection], selected: Selection, options: Options
) -> Iterator[Selection]:
    """The alternatives, and the sectors that discovery did not seek while a larger group stood."""
    sought = {selected.group, *(each.group for each in alternatives if each.sector is not None)}
    for each in alternatives:
        if Support.of(each).is_everything:
            continue
        yield each
        if each.group not in sought and options.mode == "auto" and not sample.loop.is_short:
            budget = int(CHECK_SHARE * sample.remaining) or 1
            found = assume(sample.loop, each.group, replace(options, max_shots=budget)).selected
            if found.sector is not None and sample.remaining:
                yield replace(each, sector=found.sector, leakage=found.leakage)


def _fallback(
    strategy: Strategy,
    monitored: MonitoredEstimate,
    others: Sequence[Selection],
    verification: Verification,
) -> MonitoredEstimate | None:
    """The cheapest way on after an objection, if the budget allows one.

    Weight outside a sector may be coherent with the rest, and then a weak estimate is as biased
    as the strong one. So it comes before blind only if that was excluded, or will be checked.
    """
    selection, sample = monitored.selection, monitored.sample
    price = verification.priced(lambda each: strategy.price(each).shots, strategy)

    def is_sound(each: Selection) -> bool:
        is_checked = verification.applies(each) or not rests_on_twirl(each)
        return is_checked or state_bias(each) <= strategy.accuracy

    weak = []
    if selection.sector is not None and monitored.leaked:
        weak = [replace(selection, sector=None, leakage=None)]
    sound = [each for each in (*weak, *others) if is_sound(each)]
    if sample.loop.rounds_left < 2:
        # Another objection would leave no round.
        sound = [each for each in weak if state_bias(each) <= strategy.accuracy]
    sound = [each for each in sound if not verification.goes_blind(each)]
    candidates = sorted([strategy.blind_selection(selection), *sound], key=price)
    candidates += [each for each in weak if each not in sound]
    # On a short budget a rough estimate without bias can still beat a sharp one with it.
    roughness = (
        max(monitored.likely_bias / strategy.accuracy, 1) if monitored.options.max_shots else 1
    )
    for candidate in candidates:
        if (forecast := strategy.price(candidate).shots) <= sample.remaining * roughness**2:
            estimator = strategy.estimator(sample, candidate)
            if estimator is not None and len(estimator.settings) <= sample.remaining:
                options, verified = monitored.options, verification.applies(candidate)
                return MonitoredEstimate(
                    sample, estimator, candidate, options, forecast, verified=verified
                )
    return None


def _result(strategy: Strategy, monitored: MonitoredEstimate, warnings: list[str]) -> Exploitation:
    hardware, estimator, reading = monitored.sample.hardware, monitored.estimator, monitored.reading
    estimate, accuracy = monitored.estimate(), strategy.accuracy
    reached, loop = estimate.error <= accuracy, monitored.sample.loop
    is_cut_short = monitored.options.max_shots or not loop.rounds_left or loop.backend.is_offline
    error = estimate.total_error if monitored.is_verified and is_cut_short else estimate.error
    if error > accuracy:
        warnings.append(shortfall(loop, error, accuracy))
    spent = monitored.cost()
    measured = estimator.is_blind and reached
    blind = spent if measured else strategy.baseline(monitored.sample, monitored.selection, reading)
    shift, surviving = estimator.depolarised_shift(estimate), monitored.surviving_fraction
    kept = 1.0 if surviving is None else surviving
    device = device_cost(
        hardware, spent, estimate.error, shift if estimator.settings else 0.0, kept
    )
    if hardware.noisy and device and (device.expected_error or 0) > _NOTABLE_NOISE * estimate.error:
        warnings.append(
            f"The error is statistical only. With the device's noise, the distance from the ideal "
            f"circuit's answer is predicted to be about {device.expected_error:.2g}."
        )
    return Exploitation(
        estimate=_with_gate_noise(estimate, monitored.sample, device, shift, kept),
        selected=monitored.as_observed(),
        method=estimator.description,
        blind=Baseline(math.ceil(blind.shots), blind.description, measured),
        surviving_fraction=surviving,
        device_cost=device,
        blind_device_cost=device_cost(
            hardware, blind, estimate.error if measured else accuracy, shift
        ),
        warnings=(*warnings, *monitored.remarks()),
    )


def _with_gate_noise(
    estimate: Estimate, sample: Sample, device: DeviceCost | None, shift: float, kept: float
) -> Estimate:
    """With the bias that the measurement's own gates are predicted to add, after the state's."""
    hardware = sample.hardware
    if not hardware.noisy or device is None or device.fidelity is None:
        return estimate
    bare = hardware.fidelity(Setting.computational("bare", hardware.space.num_qubits))
    spoilt = max(1 - device.fidelity / (bare * kept), 0) if bare and kept else 0.0
    return replace(estimate, bias=math.hypot(estimate.bias or 0.0, shift * spoilt))


def shortfall(loop: Loop, error: float, accuracy: float) -> str:
    """The warning on an estimate that stopped short."""
    cause = "budget" if loop.rounds_left else "round trips"
    cause = "journal's shots" if loop.backend.is_offline else cause
    return f"The {cause} ended at an error of {error:.2g}, where {accuracy:g} was asked."


def _refuse_if_too_costly(shots: float, means: str, options: Options) -> None:
    if options.max_shots is None and MAX_ESTIMATION_SHOTS < shots < math.inf:
        raise InputError(
            f"An accuracy of {options.accuracy:g} is out of reach: with {means} it is predicted to "
            f"take {shots:.1e} shots, past the limit of {MAX_ESTIMATION_SHOTS:.0e}. Ask for less "
            "accuracy, or set a budget with --max-shots."
        )


def _out_of_reach(selection: Selection, blind: Forecast) -> InputError:
    group = selection.group
    return InputError(
        f"This estimate on {group.space.num_qubits} qubits is out of reach under {group.name}: its "
        f"blocks or circuits are too large (blind, it would take about {blind.shots:.1e} shots). "
        "Ask for an observable or the charges, take fewer qubits with --system, or try a larger "
        "group."
    )
