"""Exact scores from the simulated state: the reference for everything that is sampled."""

from collections.abc import Iterator, Sequence
from typing import Unpack

from symdisc.api.setup import ReadingKeywords, reading_of
from symdisc.backends.exact import exact_factor
from symdisc.groups.carried import carried_paulis, carried_permutations
from symdisc.groups.group import Factor, Group, state_overlap
from symdisc.groups.parsing import suitable_groups
from symdisc.groups.space import Space
from symdisc.inputs.groups import GroupLike, read_candidates
from symdisc.inputs.notices import collecting
from symdisc.inputs.sources import Source, label
from symdisc.inputs.states import read_state
from symdisc.results.scores import ExactScore, ScoreResult
from symdisc_devices.errors import InputError

_SEARCHES = {"pauli": carried_paulis, "qubits": carried_permutations}


def score(
    state: Source,
    candidates: GroupLike | Sequence[GroupLike] = "auto",
    *,
    sector: str | None = None,
    **keywords: Unpack[ReadingKeywords],
) -> ScoreResult:
    """Compute the candidates' exact scores, with no sampling.

    Args:
        state: A Cirq or Qiskit circuit, an array, or the path of either.
        candidates: The groups to score. A search gives the whole group that the state carries.
        sector: The label of the sector for the strong score and weight; by default the trivial.
        **keywords: `system`, `dims`, `qubit_order` and `param`, as for `run`.
    """
    warnings: list[str] = []
    with collecting(warnings):
        read, _ = read_state(state, reading_of(keywords))
    named = read_candidates(candidates, read.space)
    factor = exact_factor(read)
    scores: dict[tuple[str, Group], ExactScore] = {}
    for candidate in named:
        for each in _expanded(candidate.group, read.space):
            try:
                group = _SEARCHES[each](read.space, factor) if isinstance(each, str) else each
                name = group.name if isinstance(candidate.group, str) else candidate.name
                if (name, group) not in scores:
                    scores[name, group] = _score(name, group, factor, sector)
            except InputError as error:
                if candidate.group != "auto":
                    raise
                warnings.append(f"Left out {getattr(each, 'name', each)}: {error}")
    return ScoreResult(
        title=f"symdisc score: {label(state)}",
        candidates=tuple(scores.values()),
        purity=min(state_overlap(factor, factor), 1.0),
        sector=None if sector is None else str(sector),
        warnings=tuple(warnings),
    )


def _expanded(candidate: Group | str, space: Space) -> Iterator[Group | str]:
    if candidate != "auto":
        yield candidate
        return
    yield from suitable_groups(space)
    if not space.is_padded:
        yield from _SEARCHES


def _score(name: str, group: Group, factor: Factor, label: str | None) -> ExactScore:
    if label is None:
        scores = group.scores(factor)
        return ExactScore(name, group, scores.weak, scores.strong, scores.weight)
    sector = group.sector(str(label))
    strong, weight = group.strong_score(sector, factor), group.weight(sector, factor)
    return ExactScore(name, group, group.weak_score(factor), strong, weight)
