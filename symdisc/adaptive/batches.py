"""A run in one-qubit bases: design a batch, sample it, analyse all shots so far, and repeat."""

import math
from dataclasses import replace

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.estimation.driver import shortfall
from symdisc.adaptive.loop import Loop
from symdisc.analysis import driver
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
    loop.backend.take_all_stored()
    target, wanted = CorrelatorsTarget(), min(options.max_shots or math.inf, policy.VERDICT_BATCH)
    _measure(loop, target, int(wanted) - loop.shots)
    return _analysis(loop, candidates, target, options).discovery


def run_in_batches(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> tuple[Discovery, Exploitation]:
    backend, accuracy = loop.backend, options.accuracy
    planned = planned_shots(target, backend.space.num_qubits, AIM * accuracy)
    budget = options.max_shots or policy.MAX_BATCH_SHOTS
    if options.max_shots is None and planned > budget * (1 if loop.rounds_left == 1 else 100):
        raise InputError(
            f"An accuracy of {accuracy:g} is out of reach in one-qubit bases: it is predicted to "
            f"take {planned:.1e} shots. Ask for less accuracy, allow more --rounds, or set a "
            "budget with --max-shots."
        )
    backend.take_all_stored()
    # A symmetry can save far more than the plan for plain averages knows.
    wanted = loop.shots or (planned if loop.rounds_left == 1 else min(planned, policy.FIRST_BATCH))
    while True:
        _measure(loop, target, math.ceil(min(wanted, budget)) - loop.shots)
        found = _analysis(loop, candidates, target, options)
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


def _measure(loop: Loop, target: Target, shots: int) -> None:
    backend = loop.backend
    if shots > 0 and not (backend.is_offline and loop.shots):
        earlier, rng = backend.data if loop.shots else None, _rng(loop, "bases")
        loop.measure(design_for(target, backend.space.num_qubits, shots, rng, earlier))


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
