"""From a selected symmetry to an estimate, with the blind cost beside it."""

import math
from collections.abc import Callable
from dataclasses import replace

from symdisc.backends.experiment import Lab
from symdisc.estimation.accounting import Forecast, device_cost
from symdisc.estimation.attempt import Attempt
from symdisc.estimation.checks.evidence import state_bias
from symdisc.estimation.results import Baseline, Exploitation
from symdisc.estimation.sampling import MAX_SHOTS, Notebook
from symdisc.estimation.strategies.registry import strategy_for
from symdisc.estimation.strategies.strategy import Strategy
from symdisc.estimation.targets import ChargesTarget, Target
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError

# Noise is mentioned when it is predicted to multiply the error by more than this.
_NOTABLE_NOISE = 1.1


def check_target(target: Target, space: Space) -> None:
    """Raise `InputError` if the target cannot be asked of a state in this space."""
    strategy_for(target, space, Options())


def predict_shots(target: Target, selection: Selection, accuracy: float) -> float:
    """The shots that `exploit` is expected to spend, or infinity if it is out of reach."""
    options = Options(accuracy=accuracy)
    return strategy_for(target, selection.group.space, options).price(selection).shots


def pricing(lab: Lab, target: Target, options: Options) -> Callable[[Selection], float]:
    """`predict_shots` for this state. For an observable, a small pilot first finds its scale.

    Raises:
        InputError: The accuracy is out of reach whichever symmetry is found.
    """
    strategy = strategy_for(target, lab.space, options)
    _refuse_if_too_costly(strategy.least_shots(), "any symmetry", options)
    return strategy.pricing(lab)


def exploit(
    lab: Lab, target: Target, selection: Selection, options: Options, left: int | None = None
) -> Exploitation:
    """Estimate the target to the accuracy, and fall back if the shots refute the symmetry."""
    strategy = strategy_for(target, lab.space, options)
    notebook = Notebook(lab, options.max_shots if left is None else left)
    _refuse_if_too_costly(strategy.price(selection).shots, selection.group.name, options)
    method = strategy.method(notebook, selection)
    warnings = []
    if method is None:
        name, blind = selection.group.name, strategy.blind_forecast(selection)
        method = strategy.blind_method(notebook, selection)
        if method is None:
            raise _out_of_reach(selection, blind)
        _refuse_if_too_costly(blind.shots, "blind readout", options)
        warnings.append(f"The circuits for {name} cannot run here, so the readout is blind.")
        selection = strategy.blind_selection(selection)

    attempt = Attempt(notebook, method, selection, options)
    while (objection := attempt.run(abandon=True)) is not None:
        fallback = _fallback(strategy, attempt)
        if fallback is None:
            warnings.append(
                f"{objection} No fallback is within reach or budget, so the estimate may be "
                "biased by more than the accuracy."
            )
            attempt.run(abandon=False)
            break
        warnings.append(f"{objection} Fell back to {fallback.method.description}.")
        attempt = fallback

    result = _result(strategy, attempt, warnings)
    if isinstance(target, ChargesTarget) and len(result.estimate.values or ()) == 1:
        note = "There is only one sector. Name the group whose charges you want with --assume."
        result = replace(result, warnings=(*result.warnings, note))
    return result


def run_blind(lab: Lab, target: Target, selection: Selection, options: Options) -> Exploitation:
    """Run the baseline. The selection only says whose charges are meant."""
    strategy = strategy_for(target, lab.space, options)
    notebook = Notebook(lab, options.max_shots)
    forecast, blind = strategy.blind_forecast(selection), strategy.blind_selection(selection)
    _refuse_if_too_costly(forecast.shots, "blind readout", options)
    method = strategy.blind_method(notebook, selection)
    if method is None:
        raise _out_of_reach(blind, forecast)
    attempt = Attempt(notebook, method, blind, options)
    attempt.run(abandon=False)
    return _result(strategy, attempt, [])


def _fallback(strategy: Strategy, attempt: Attempt) -> Attempt | None:
    """The next attempt after an objection, if the budget allows one.

    Weight outside a sector may be coherent with the rest, and then the weak estimate is as
    biased as the strong one. So it comes before blind only if the weak test excluded that.
    """
    selection, notebook = attempt.selection, attempt.notebook
    candidates = [strategy.blind_selection(selection)]
    if selection.sector is not None and attempt.leaked:
        weak = replace(selection, sector=None, leakage=None)
        candidates.insert(0 if state_bias(weak) <= strategy.accuracy else 1, weak)
    # On a short budget a rough estimate without bias can still beat a sharp one with it.
    roughness = max(attempt.likely_bias / strategy.accuracy, 1) if notebook.has_budget else 1
    for candidate in candidates:
        if strategy.price(candidate).shots <= notebook.left * roughness**2:
            method = strategy.method(notebook, candidate)
            if method is not None and len(method.settings) <= notebook.left:
                return Attempt(notebook, method, candidate, attempt.options)
    return None


def _result(strategy: Strategy, attempt: Attempt, warnings: list[str]) -> Exploitation:
    lab, method, reading = attempt.notebook.lab, attempt.method, attempt.reading
    estimate, accuracy = attempt.estimate(), strategy.accuracy
    reached = estimate.error <= accuracy
    if not reached:
        warnings.append(
            f"The budget ended at an error of {estimate.error:.2g}, where {accuracy:g} was asked."
        )
    spent = attempt.cost()
    measured = method.is_blind and reached
    blind = spent if measured else strategy.baseline(attempt.notebook, attempt.selection, reading)
    shift, surviving = method.depolarised_shift(estimate), attempt.surviving_fraction
    kept = 1.0 if surviving is None else surviving
    device = device_cost(lab, spent, estimate.error, shift if method.settings else 0.0, kept)
    if lab.noisy and device and (device.expected_error or 0) > _NOTABLE_NOISE * estimate.error:
        warnings.append(
            f"The error is statistical only. With the device's noise, the distance from the ideal "
            f"circuit's answer is predicted to be about {device.expected_error:.2g}."
        )
    return Exploitation(
        estimate=estimate,
        selected=attempt.selection,
        method=method.description,
        blind=Baseline(math.ceil(blind.shots), blind.description, measured),
        surviving_fraction=surviving,
        device_cost=device,
        blind_device_cost=device_cost(lab, blind, estimate.error if measured else accuracy, shift),
        warnings=(*warnings, *attempt.remarks()),
    )


def _refuse_if_too_costly(shots: float, means: str, options: Options) -> None:
    if options.max_shots is None and MAX_SHOTS < shots < math.inf:
        raise InputError(
            f"An accuracy of {options.accuracy:g} is out of reach: with {means} it is predicted to "
            f"take {shots:.1e} shots, past the limit of {MAX_SHOTS:.0e}. Ask for less accuracy, or "
            "set a budget with --max-shots."
        )


def _out_of_reach(selection: Selection, blind: Forecast) -> InputError:
    group = selection.group
    return InputError(
        f"This estimate on {group.space.num_qubits} qubits is out of reach under {group.name}: its "
        f"blocks or circuits are too large (blind, it would take about {blind.shots:.1e} shots). "
        "Ask for an observable or the charges, take fewer qubits with --system, or try a larger "
        "group."
    )
