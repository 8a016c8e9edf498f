"""Questions about one named group: is it carried, in which sector, and until when."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from symdisc.adaptive.discovery import one_group
from symdisc.api.setup import SamplingKeywords, Setup, step_journal
from symdisc.backends.runner import Runner
from symdisc.backends.state import CircuitState, State
from symdisc.inputs.groups import GroupLike, read_group, read_sector
from symdisc.inputs.sources import Source, is_path
from symdisc.options import Options
from symdisc.results.checks import CertifyResult, SectorResult, WatchResult
from symdisc.results.result import fields_of
from symdisc.results.sampled import Shots
from symdisc_devices.errors import InputError


def certify(
    state: Source,
    group: GroupLike,
    *,
    sector: str | None = None,
    mode: str = "weak",
    test: str = "auto",
    tolerance: float = 0.05,
    confidence: float = 0.95,
    max_shots: int | None = None,
    **keywords: Unpack[SamplingKeywords],
) -> CertifyResult:
    """Test the claim that the state carries `group`, or with `sector` that it lies in that sector.

    The other arguments are those of `discover`.
    """
    options = Options(_mode(mode, sector), test, tolerance, confidence, max_shots)
    setup = Setup(state, keywords)
    claimed = read_group(group, setup.space)
    claimed_sector = read_sector(claimed, sector)
    with setup.runner() as runner, runner.stage("discovery"):
        loop = setup.loop(runner)
        verdict = one_group.certify(loop, claimed, options, sector=claimed_sector)
        result = CertifyResult(_verdict=verdict, **setup.record("certify", loop, options))
    return setup.finish(result)


def identify_sector(
    state: Source,
    group: GroupLike,
    *,
    shots: int | None = None,
    tolerance: float = 0.05,
    confidence: float = 0.95,
    max_shots: int | None = None,
    **keywords: Unpack[SamplingKeywords],
) -> SectorResult:
    """Name the sector of `group` that the state occupies most.

    It reads the charge `shots` times, or by default until the answer is sure. The other arguments
    are those of `discover`.
    """
    options = Options("strong", "auto", tolerance, confidence, max_shots)
    setup = Setup(state, keywords)
    named = read_group(group, setup.space)
    with setup.runner() as runner, runner.stage("discovery"):
        loop = setup.loop(runner)
        reading = one_group.identify_sector(loop, named, options, shots=shots)
        result = SectorResult(**fields_of(reading), **setup.record("sector", loop, options))
    return setup.finish(result)


def watch(
    states: Source | Sequence[Source],
    group: GroupLike,
    *,
    sector: str | None = None,
    mode: str = "weak",
    test: str = "auto",
    tolerance: float = 0.05,
    confidence: float = 0.95,
    max_shots: int | None = None,
    **keywords: Unpack[SamplingKeywords],
) -> WatchResult:
    """Test `group` on each of a list of states, or after each moment of one circuit.

    The confidence and the budget are those of the whole series. Each step has `rounds` of its
    own, and step k a journal with k before the suffix. The other arguments are those of `certify`.
    """
    options = Options(_mode(mode, sector), test, tolerance, confidence, max_shots)
    along_circuit = not isinstance(states, list | tuple)
    sources = [states] if along_circuit else states
    if not sources:
        raise InputError("There is no state to watch.")
    setups = [Setup(source, keywords, *sources, in_steps=True) for source in sources]
    setup = setups[0]
    setup.warnings += [warning for other in setups[1:] for warning in other.warnings]
    steps = _moments(setup.state) if along_circuit else _series(setups, sources)
    watched = read_group(group, setup.space)
    watched_sector = read_sector(watched, sector)
    with ExitStack() as stack:
        runners: list[Runner] = []
        for index, (_, step) in enumerate(steps):
            changes = _step_keywords(keywords, index, runners[0] if runners else None)
            runners.append(stack.enter_context(setup.runner(step, **changes)))
            stack.enter_context(runners[-1].stage("discovery"))
        loops = list(map(setup.loop, runners))
        watched_steps = one_group.watch(loops, watched, options, sector=watched_sector)
        record = setup.record("watch", loops[-1], options)
    shots = Shots(sum(loop.shots for loop in loops), rounds=sum(loop.rounds for loop in loops))
    record |= {"shots": shots, "seed": runners[0].seed, "step_data": tuple(r.data for r in runners)}
    names = tuple(name for name, _ in steps)
    result = WatchResult(steps=watched_steps, names=names, along_circuit=along_circuit, **record)
    return setup.finish(result)


def _mode(mode: str, sector: str | None) -> str:
    return mode if sector is None else "strong"


def _moments(state: State) -> list[tuple[str, State]]:
    if not isinstance(state, CircuitState):
        raise InputError("An array has no moments to watch. Give a circuit, or several states.")
    steps: list[tuple[str, State]] = [("start", replace(state, circuit=state.circuit[:0]))]
    for count in range(1, len(state.circuit) + 1):
        steps.append((f"after moment {count - 1}", replace(state, circuit=state.circuit[:count])))
    return steps


def _series(setups: Sequence[Setup], sources: Sequence[Source]) -> list[tuple[str, State]]:
    steps = []
    for index, (setup, source) in enumerate(zip(setups, sources, strict=True)):
        name = setup.name if is_path(source) else f"state {index}"
        if setup.space != setups[0].space:
            raise InputError(f"{name} has {setup.space}, but the first has {setups[0].space}.")
        steps.append((name, setup.state))
    return steps


def _step_keywords(keywords: SamplingKeywords, index: int, first: Runner | None) -> dict[str, Any]:
    """The first step has the user's seed and opens the cluster, and the others follow it."""
    changes: dict[str, Any] = {}
    if first is not None:
        changes["seed"] = int(np.random.SeedSequence([first.seed, index]).generate_state(1)[0])
        changes["cluster"] = first.cluster
    if (journal := keywords.get("journal")) is not None:
        changes["journal"] = step_journal(journal, index)
    return changes
