"""A run in one-qubit bases: design a batch, sample it, analyse all shots so far, and repeat."""

import math
from dataclasses import replace

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.estimation.driver import shortfall
from symdisc.adaptive.loop import Loop
from symdisc.analysis import driver
from symdisc.backends.runner import MissingShotsError
from symdisc.data.design import Design
from symdisc.data.digest import digest_of
from symdisc.discovery.results import Discovery
from symdisc.estimation.estimator import AIM
from symdisc.estimation.product_designs import design_for, planned_shots
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import CorrelatorsTarget, Target
from symdisc.groups.group import Group
from symdisc.groups.selection import Candidates
from symdisc.options import Options
from symdisc_devices.errors import InputError


def discover_in_batch(loop: Loop, candidates: Candidates, options: Options) -> Discovery:
    """Verdicts from one batch of random bases."""
    target, wanted = CorrelatorsTarget(), min(options.max_shots or math.inf, policy.VERDICT_BATCH)
    return _first_analysis(loop, candidates, target, options, int(wanted)).discovery


def run_in_batches(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> tuple[Discovery, Exploitation]:
    backend, accuracy = loop.backend, options.accuracy
    width = backend.space.num_qubits
    planned = planned_shots(target, width, AIM * accuracy)
    budget = options.max_shots or policy.MAX_BATCH_SHOTS
    if options.max_shots is None and planned > budget * (1 if loop.rounds_left == 1 else 100):
        raise InputError(
            f"An accuracy of {accuracy:g} is out of reach in one-qubit bases: it is predicted to "
            f"take {planned:.1e} shots. Ask for less accuracy, allow more --rounds, or set a "
            "budget with --max-shots."
        )
    # A symmetry can save far more than the plan for plain averages knows.
    first = math.ceil(
        min(planned, budget, math.inf if loop.rounds_left == 1 else policy.FIRST_BATCH)
    )
    found = _first_analysis(loop, candidates, target, options, first)
    while True:
        assert found.exploitation is not None
        estimate = found.exploitation.estimate
        # No number of shots removes the bias of a group that is taken on trust.
        error = estimate.error if isinstance(candidates, Group) else estimate.total_error
        if error <= accuracy:
            return found.discovery, found.exploitation
        if backend.is_offline or not loop.rounds_left or loop.shots >= budget:
            warnings = (*found.exploitation.warnings, shortfall(loop, error, accuracy))
            return found.discovery, replace(found.exploitation, warnings=warnings)
        growth = (error / (AIM * accuracy)) ** 2
        if loop.rounds_left == 1:
            wanted = loop.shots * growth * policy.LAST_ESTIMATE**2
        else:
            wanted = loop.shots * min(max(growth, policy.LEAST_GROWTH), policy.MOST_GROWTH)
        more = math.ceil(min(wanted, budget)) - loop.shots
        loop.measure(design_for(target, width, more, _rng(loop, "bases"), backend.data))
        found = _analysis(loop, candidates, target, options)


def _first_analysis(
    loop: Loop, candidates: Candidates, target: Target, options: Options, shots: int
) -> driver.Analysis:
    """After a first batch of so many shots, or what the journal lacks of it."""
    backend = loop.backend
    design = design_for(target, backend.space.num_qubits, shots, _rng(loop, "bases"))
    backend.take_all_stored()
    if loop.shots >= shots or (backend.is_offline and loop.shots):
        try:
            return _analysis(loop, candidates, target, options)
        except InputError as error:
            if backend.is_offline:
                raise MissingShotsError(error) from None
    held = backend.data.product_shots
    rest = tuple(product.less(held) for product in design.products)
    if options.max_shots and loop.shots + Design((), rest).shots > options.max_shots:
        raise InputError("The journal's shots are in other bases, and --max-shots leaves too few.")
    loop.measure(Design((), tuple(product for product in rest if len(product.bases))))
    return _analysis(loop, candidates, target, options)


def _analysis(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> driver.Analysis:
    assumed = candidates if isinstance(candidates, Group) else None
    named = () if isinstance(candidates, Group) else candidates
    data, rng = loop.backend.data, _rng(loop, "analysis")
    return driver.analyze(data, named, target, options, rng, assumed=assumed)


def _rng(loop: Loop, purpose: str) -> np.random.Generator:
    """It depends on the shots so far and not on the rounds, so a replay gives the same result."""
    return np.random.default_rng(int(digest_of(loop.backend.seed, purpose, loop.shots), 16))
