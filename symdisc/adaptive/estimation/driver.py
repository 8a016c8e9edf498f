"""From a selected symmetry to an estimate, with the blind cost beside it."""

import math
from collections.abc import Callable
from dataclasses import replace

from symdisc.adaptive.costs import Forecast, device_cost
from symdisc.adaptive.estimation.monitoring import MonitoredEstimate
from symdisc.adaptive.estimation.strategies.registry import strategy_for
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.policy import MAX_ESTIMATION_SHOTS
from symdisc.adaptive.sample import estimation_sample
from symdisc.estimation.checks.evidence import state_bias
from symdisc.estimation.results import Baseline, Exploitation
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


def pricing(loop: Loop, target: Target, options: Options) -> Callable[[Selection], float]:
    """`predict_shots` for this state. For an observable, a small pilot first finds its scale.

    Raises:
        InputError: The accuracy is out of reach whichever symmetry is found.
    """
    strategy = strategy_for(target, loop.backend.space, options)
    _refuse_if_too_costly(strategy.least_shots(), "any symmetry", options)
    return strategy.pricing(loop)


def exploit(
    loop: Loop, target: Target, selection: Selection, options: Options, left: int | None = None
) -> Exploitation:
    """Estimate the target to the accuracy, and fall back if the shots refute the symmetry."""
    strategy = strategy_for(target, loop.backend.space, options)
    sample = estimation_sample(loop, options.max_shots if left is None else left)
    _refuse_if_too_costly(strategy.price(selection).shots, selection.group.name, options)
    estimator = strategy.estimator(sample, selection)
    warnings = []
    if estimator is None:
        name, blind = selection.group.name, strategy.blind_forecast(selection)
        estimator = strategy.blind_estimator(sample, selection)
        if estimator is None:
            raise _out_of_reach(selection, blind)
        _refuse_if_too_costly(blind.shots, "blind readout", options)
        warnings.append(f"The circuits for {name} cannot run here, so the readout is blind.")
        selection = strategy.blind_selection(selection)

    monitored = MonitoredEstimate(
        sample, estimator, selection, options, strategy.price(selection).shots
    )
    while (objection := monitored.run(abandon=True)) is not None:
        fallback = _fallback(strategy, monitored)
        if fallback is None:
            warnings.append(
                f"{objection} No fallback is within reach or budget, so the estimate may be "
                "biased by more than the accuracy."
            )
            monitored.run(abandon=False)
            break
        warnings.append(f"{objection} Fell back to {fallback.estimator.description}.")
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


def _fallback(strategy: Strategy, monitored: MonitoredEstimate) -> MonitoredEstimate | None:
    """The next monitored after an objection, if the budget allows one.

    Weight outside a sector may be coherent with the rest, and then the weak estimate is as
    biased as the strong one. So it comes before blind only if the weak test excluded that.
    """
    selection, sample = monitored.selection, monitored.sample
    candidates = [strategy.blind_selection(selection)]
    if selection.sector is not None and monitored.leaked:
        weak = replace(selection, sector=None, leakage=None)
        candidates.insert(0 if state_bias(weak) <= strategy.accuracy else 1, weak)
    # On a short budget a rough estimate without bias can still beat a sharp one with it.
    roughness = (
        max(monitored.likely_bias / strategy.accuracy, 1) if monitored.options.max_shots else 1
    )
    for candidate in candidates:
        if (forecast := strategy.price(candidate).shots) <= sample.remaining * roughness**2:
            estimator = strategy.estimator(sample, candidate)
            if estimator is not None and len(estimator.settings) <= sample.remaining:
                return MonitoredEstimate(sample, estimator, candidate, monitored.options, forecast)
    return None


def _result(strategy: Strategy, monitored: MonitoredEstimate, warnings: list[str]) -> Exploitation:
    hardware, estimator, reading = monitored.sample.hardware, monitored.estimator, monitored.reading
    estimate, accuracy = monitored.estimate(), strategy.accuracy
    reached = estimate.error <= accuracy
    if not reached:
        warnings.append(shortfall(monitored.sample.loop, estimate.error, accuracy))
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
        estimate=estimate,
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
