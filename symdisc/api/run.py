"""Discover the symmetry, select a group, and measure in its adapted basis."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

from symdisc.adaptive import run as adaptive
from symdisc.adaptive.estimation.strategies.registry import strategy_for
from symdisc.adaptive.mitigation import run_mitigated
from symdisc.adaptive.resume import answer
from symdisc.analysis.findings import findings_of
from symdisc.api.mitigation import analyzer_for
from symdisc.api.outputs import PathArgument
from symdisc.api.question import Question
from symdisc.api.saving import check_state_output, with_state_saved
from symdisc.api.setup import SamplingKeywords, Setup
from symdisc.estimation.targets import ProductTarget
from symdisc.inputs.groups import GroupLike
from symdisc.inputs.sources import Source
from symdisc.inputs.targets import TargetLike
from symdisc.options import Options
from symdisc.results.result import fields_of
from symdisc.results.run import DiscoverResult, RunResult
from symdisc_devices.errors import InputError


def discover(
    state: Source,
    candidates: GroupLike | Sequence[GroupLike] = "auto",
    *,
    assume: GroupLike | None = None,
    mode: str = "auto",
    test: str = "auto",
    tolerance: float = 0.05,
    confidence: float = 0.95,
    max_shots: int | None = None,
    **keywords: Unpack[SamplingKeywords],
) -> DiscoverResult:
    """Judge each candidate from samples, and select the largest symmetry that the state carries.

    With probability `confidence` over the whole family, every carried group passes and every group
    whose score is at most 1 - `tolerance` fails. The arguments are those of `run`.
    """
    options = Options(mode, test, tolerance, confidence, max_shots)
    setup = Setup(state, keywords)
    question = Question.read(candidates, assume, setup.space)
    with setup.runner() as runner:
        loop = setup.loop(runner)
        found = adaptive.discover(loop, question.asked, options)
        runner.conclude(findings_of(found, options))
        result = DiscoverResult(
            **fields_of(found),
            _rows=question.labelled(found.candidates),
            assumed=question.assumed is not None,
            **setup.record("discover", loop, options),
        )
    return setup.finish(result)


def run(
    state: Source,
    candidates: GroupLike | Sequence[GroupLike] = "auto",
    *,
    target: TargetLike = "state",
    accuracy: float = 0.02,
    assume: GroupLike | None = None,
    mode: str = "auto",
    test: str = "auto",
    tolerance: float = 0.05,
    confidence: float = 0.95,
    max_shots: int | None = None,
    certify: bool = False,
    by_sector: bool = False,
    post_select: bool | None = None,
    mitigate: bool = False,
    sector: str | None = None,
    blind_bases: str = "unbiased",
    measure_blind: bool = False,
    output: PathArgument | None = None,
    **keywords: Unpack[SamplingKeywords],
) -> RunResult:
    """Discover the state's symmetry, and use it to estimate `target` in fewer shots.

    Args:
        state: A Cirq or Qiskit circuit, an array, or the path of either.
        candidates: The groups to try: names, sympy permutation groups, or lists of unitaries.
        target: "state", "charges", "spectrum", a `cirq.PauliSum`, or a file of Pauli terms.
        accuracy: The root-mean-square error to reach, with the bias of groups not named.
        assume: Skip discovery, and use this group.
        mode: "weak", "strong" or "auto".
        test: "swap", "bell", "single-copy" or "auto".
        tolerance: A group whose score is this far below 1 fails.
        confidence: The probability that all verdicts and intervals hold together.
        max_shots: A budget for discovery and exploitation together.
        certify: Keep testing until the bias bound is below the accuracy too.
        by_sector: Give each sector's purity and entropy, and the observable's value in it.
        post_select: Discard shots outside the sector as noise. By default, only under noise.
        mitigate: Estimate the ideal circuit's answer, for observables and correlators.
        sector: With `mitigate` and `assume`: the label of the ideal state's sector.
        blind_bases: "unbiased" or "pauli": the bases of tomography without a symmetry.
        measure_blind: Run the blind baseline as well, outside the budget and the total.
        output: Write the estimated state to this .npy or .npz file.
        **keywords: How the state is read (`system`, `dims`, `qubit_order`, `label_order`,
            `param`), where it runs (`device`, `gate`, `noise`, `sampler`, `seed`, `journal`,
            `replay`, `cluster`, `rounds`), `report` for an HTML page, and
            `progress(stage, shots)`, called as counts arrive.

    Raises:
        InputError: The input cannot be used. The message names the cause.
    """
    options = Options(
        mode, test, tolerance, confidence, max_shots, accuracy, blind_bases, post_select, certify
    )
    setup = Setup(state, keywords, target)
    question = Question.read(candidates, assume, setup.space)
    wanted = setup.read_target(target, group=question.only, by_sector=by_sector)
    others = {"--measure-blind": measure_blind}
    analyzer = analyzer_for(mitigate, wanted, question, setup.space, options, sector, others)
    if analyzer is None and not isinstance(wanted, ProductTarget):
        strategy_for(wanted, setup.space, options)
    elif measure_blind:
        raise InputError(
            "--measure-blind has nothing to run for this target: blind readout takes the same "
            "shots, and its values are in `plain_values`."
        )
    check_state_output(output, wanted, setup)
    with setup.runner() as runner:
        if analyzer is None:
            loops, asked = partial(setup.loop, runner), question.asked
            loop, found, done = answer(loops, asked, wanted, options, measure_blind=measure_blind)
        else:
            loop = setup.loop(runner)
            found, done = run_mitigated(loop, analyzer, options)

        result = RunResult(
            **fields_of(found, done),
            _rows=question.labelled(found.candidates),
            assumed=question.assumed is not None,
            **setup.record("run", loop, options),
        )
    return setup.finish(with_state_saved(result, output, setup))
