"""A run in one-qubit bases: design a batch, sample it, analyse all shots so far, and repeat."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.costs import Forecast, device_cost
from symdisc.adaptive.estimation.driver import shortfall
from symdisc.adaptive.loop import Loop
from symdisc.analysis import driver
from symdisc.backends.runner import MissingShotsError
from symdisc.data.design import Design
from symdisc.data.digest import digest_of
from symdisc.data.setting import Setting
from symdisc.discovery.results import Discovery
from symdisc.estimation.estimator import AIM
from symdisc.estimation.product_designs import design_for, planned_shots
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import CorrelatorsTarget, SpectrumTarget, StateTarget, Target
from symdisc.groups.group import Group
from symdisc.groups.selection import Candidates, named_and_assumed
from symdisc.options import Options
from symdisc_devices.errors import InputError

Found = TypeVar("Found")


def discover_in_batch(loop: Loop, candidates: Candidates, options: Options) -> Discovery:
    """Verdicts from one batch of random bases."""
    target, wanted = CorrelatorsTarget(), min(options.max_shots or math.inf, policy.VERDICT_BATCH)
    analysis = partial(_analysis, loop, candidates, target, options)
    return _after_batch(loop, target, options, int(wanted), analysis).discovery


def discover_in_looks(loop: Loop, candidates: Sequence[Group | str], options: Options) -> Discovery:
    """Verdicts on the whole state from Pauli bases, in batches that grow until none is open."""
    backend, sizes = loop.backend, [options.max_shots or policy.NOISY_VERDICT_SHOTS]
    fewest = max(policy.FIRST_BATCH, backend.space.dimension / options.tolerance**2 / 2)
    while sizes[0] >= fewest * policy.VERDICT_GROWTH and len(sizes) < loop.rounds_left:
        sizes.insert(0, sizes[0] // policy.VERDICT_GROWTH)
    each = replace(options, confidence=1 - options.alpha / len(sizes))

    def judged() -> Discovery:
        return driver.judge(backend.data, candidates, each, _rng(loop, "analysis"))

    for size in sizes:
        found = _after_batch(loop, StateTarget(), options, size, judged)
        if backend.is_offline or all(v.verdict != "undecided" for v in found.candidates):
            break
    return found


def is_in_reach(target: Target, width: int, options: Options) -> bool:
    """Whether to try for this accuracy. A symmetry can save far more than the plan knows."""
    return planned_shots(target, width, AIM * options.accuracy) <= 100 * policy.MAX_BATCH_SHOTS


def run_in_batches(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> tuple[Discovery, Exploitation]:
    backend, accuracy = loop.backend, options.accuracy
    width = backend.space.num_qubits
    planned = planned_shots(target, width, AIM * accuracy)
    budget = options.max_shots or policy.MAX_BATCH_SHOTS
    is_near = planned <= budget if loop.rounds_left == 1 else is_in_reach(target, width, options)
    if options.max_shots is None and not is_near:
        raise InputError(
            f"An accuracy of {accuracy:g} is out of reach in one-qubit bases: it is predicted to "
            f"take {planned:.1e} shots. Ask for less accuracy, allow more --rounds, or set a "
            "budget with --max-shots."
        )
    first = planned if loop.rounds_left == 1 else _first_batch(target, width, accuracy)
    analysis = partial(_analysis, loop, candidates, target, options)
    # A blend's error is judged on the shots that chose its weights, and so a little too low.
    goal = accuracy * (AIM if isinstance(target, StateTarget) else 1)
    found = _after_batch(loop, target, options, math.ceil(min(planned, budget, first)), analysis)
    while True:
        assert found.exploitation is not None
        estimate = found.exploitation.estimate
        # No number of shots removes the bias of a group that is taken on trust.
        error = estimate.error if isinstance(candidates, Group) else estimate.total_error
        is_over = backend.is_offline or not loop.rounds_left or loop.shots >= budget
        if error <= (accuracy if is_over else goal):
            return found.discovery, _with_device_cost(loop, target, found.exploitation)
        if is_over:
            warnings = (*found.exploitation.warnings, shortfall(loop, error, accuracy))
            short = replace(found.exploitation, warnings=warnings)
            return found.discovery, _with_device_cost(loop, target, short)
        growth = (error / (AIM * accuracy)) ** 2
        if loop.rounds_left == 1:
            wanted = loop.shots * growth * policy.LAST_ESTIMATE**2
        else:
            wanted = loop.shots * min(max(growth, policy.LEAST_GROWTH), policy.MOST_GROWTH)
        more = math.ceil(min(wanted, budget)) - loop.shots
        loop.measure(design_for(target, width, more, _rng(loop, "bases"), backend.data))
        found = analysis()


def _first_batch(target: Target, width: int, accuracy: float) -> float:
    """A fit needs every basis, and dimension / accuracy^2 shots to show a bias of that size."""
    if not isinstance(target, StateTarget | SpectrumTarget):
        return policy.FIRST_BATCH
    fitted = 2**width / accuracy**2 if isinstance(target, StateTarget) else 0
    return max(policy.FIRST_BATCH, 2.0 * 3**width, fitted)


def _with_device_cost(loop: Loop, target: Target, done: Exploitation) -> Exploitation:
    """A state's bases add no two-qubit gate to its preparation, with or without the symmetry."""
    state, backend = done.estimate.state, loop.backend
    if state is None or not isinstance(target, StateTarget | SpectrumTarget):
        return done
    settings = [Setting.computational("bases", backend.space.num_qubits)]
    shift = math.sqrt(max(state.purity - 1 / backend.space.dimension, 0))
    own, blind = (
        device_cost(backend, Forecast(shots, "", settings.copy), done.estimate.total_error, shift)
        for shots in (loop.shots, done.blind.shots)
    )
    return replace(done, device_cost=own, blind_device_cost=blind)


def _after_batch(
    loop: Loop, target: Target, options: Options, shots: int, analysis: Callable[[], Found]
) -> Found:
    """The analysis after a batch of so many shots, or what the shots so far lack of it."""
    backend = loop.backend
    design = design_for(target, backend.space.num_qubits, shots, _rng(loop, "bases"))
    backend.take_all_stored()
    if loop.shots >= shots or (backend.is_offline and loop.shots):
        try:
            return analysis()
        except InputError as error:
            if backend.is_offline:
                raise MissingShotsError(error) from None
    held = backend.data.product_shots
    rest = tuple(product.less(held) for product in design.products)
    if options.max_shots and loop.shots + Design((), rest).shots > options.max_shots:
        raise InputError("The journal's shots are in other bases, and --max-shots leaves too few.")
    loop.measure(Design((), tuple(product for product in rest if len(product.bases))))
    return analysis()


def _analysis(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> driver.Analysis:
    named, assumed = named_and_assumed(candidates)
    data, rng = loop.backend.data, _rng(loop, "analysis")
    return driver.analyze(data, named, target, options, rng, assumed=assumed)


def _rng(loop: Loop, purpose: str) -> np.random.Generator:
    """It depends on the shots so far and not on the rounds, so a replay gives the same result."""
    return np.random.default_rng(int(digest_of(loop.backend.seed, purpose, loop.shots), 16))
