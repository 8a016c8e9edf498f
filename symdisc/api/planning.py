"""What a run would cost, predicted without a single shot."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack, cast

from symdisc.adaptive import plan as planner
from symdisc.api.question import Question
from symdisc.api.setup import ReadingKeywords, SamplingKeywords, Setup, reading_of
from symdisc.discovery.prediction import predict_discovery_shots
from symdisc.estimation.product_designs import planned_shots
from symdisc.estimation.targets import ProductTarget
from symdisc.groups.group import Group
from symdisc.groups.parsing import suitable_groups
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.inputs.groups import GroupLike
from symdisc.inputs.sources import Source
from symdisc.inputs.targets import TargetLike
from symdisc.options import Options
from symdisc.results.plans import PlanResult
from symdisc_devices.errors import InputError


def plan(
    state: Source,
    candidates: GroupLike | Sequence[GroupLike] = "auto",
    *,
    target: TargetLike = "state",
    accuracy: float = 0.02,
    purity: float = 1.0,
    tolerance: float = 0.05,
    confidence: float = 0.95,
    device: Any = None,
    gate: str | None = None,
    **keywords: Unpack[ReadingKeywords],
) -> PlanResult:
    """Predict the shots and device time that `run` would take if the state carried each candidate.

    Only the state's size, and with a device its preparation's duration, enter. `purity` is the
    one that you expect it to have. The other arguments are those of `run`.
    """
    options = Options(tolerance=tolerance, confidence=confidence, accuracy=accuracy)
    reading_of(keywords)  # Refuses the keywords of sampling, which `Setup` would accept.
    setup = Setup(state, cast(SamplingKeywords, {"device": device, "gate": gate, **keywords}))
    _check_purity(purity, setup.space)
    question = Question.read(candidates, None, setup.space)
    groups = _definite(question, setup.space)
    wanted = setup.read_target(target, group=question.only)
    if isinstance(wanted, ProductTarget):
        plain = planned_shots(wanted, setup.space.num_qubits, accuracy)
        raise InputError(
            "What a symmetry saves on this target depends on the state's correlators, and cannot "
            f"be planned. Plain averages are predicted to take {plain:,.0f} shots."
        )

    def discovery_shots(selection: Selection) -> float:
        width = 2 * selection.group.space.num_qubits
        return predict_discovery_shots(
            selection.group,
            options if selection.sector is None else replace(options, mode="strong"),
            purity=purity,
            candidates=len(groups),
            two_copies=setup.device is None or width <= len(setup.device.qubits),
        )

    with setup.runner() as runner:
        blind, *rows = planner.plan(runner, wanted, groups, options, discovery_shots, purity)
    title = f"symdisc plan: {setup.name}"
    result = PlanResult(title=title, blind=blind, candidates=tuple(rows), accuracy=accuracy)
    return setup.finish(result)


def _check_purity(purity: object, space: Space) -> None:
    if not isinstance(purity, Real) or not 1 / space.dimension <= float(purity) <= 1:
        raise InputError(f"The purity must lie between 1/{space.dimension} and 1, not {purity}.")


def _definite(question: Question, space: Space) -> list[Group]:
    groups: list[Group] = []
    for candidate in question.candidates:
        if isinstance(candidate, str) and candidate != "auto":
            raise InputError(
                f"What the search {candidate!r} will find cannot be predicted. Name a group, as in "
                "pauli:ZZII/XXXX or qubits:(0 1)(2 3)."
            )
        groups += suitable_groups(space) if isinstance(candidate, str) else [candidate]
    return list(dict.fromkeys(groups))
