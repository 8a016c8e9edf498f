"""From a dataset and a question to verdicts and an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from symdisc.analysis import estimates, verdicts
from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.marginals import Marginals
from symdisc.analysis.scores import Scores
from symdisc.data.dataset import Dataset
from symdisc.discovery.results import Discovery
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import (
    ObservableTarget,
    ProductTarget,
    SpectrumTarget,
    StateTarget,
    Target,
)
from symdisc.groups.group import Group
from symdisc.options import Options
from symdisc_devices.errors import InputError

MAX_WHOLE_QUBITS = 8
# Past this many multiplications for one step of a fit, an analysis would take many minutes.
_MAX_WORK = 5e8


@dataclass(frozen=True)
class Analysis:
    """`exploitation` is None where no target was named and the data do not determine the state."""

    discovery: Discovery
    exploitation: Exploitation | None


def analyze(
    data: Dataset,
    candidates: Sequence[Group | str],
    target: Target | None,
    options: Options,
    rng: np.random.Generator,
    *,
    assumed: Group | None = None,
) -> Analysis:
    """Judge the candidates and estimate the target, both from the same shots.

    Args:
        candidates: Groups, and the searches "pauli", "qubits" and "auto".
        target: None asks for the state if the data determine it, and else for verdicts alone.
        assumed: A group to take on trust, in place of the candidates.

    Raises:
        InputError: The data cannot answer. The message says what is missing.
    """
    if data.product_shots is None or not data.product_shots.shots:
        raise InputError("The data hold no shots in one-qubit bases.")
    marginals = Marginals(data, candidates, assumed, options, rng)
    if isinstance(target, ProductTarget | ObservableTarget):
        exploitation = marginals.estimate(target)
        return Analysis(marginals.discovery, exploitation)
    scores = _whole_state(data, rng)
    discovery = _discover(marginals, scores, candidates, assumed, options, rng)
    try:
        wanted, trusts = target or StateTarget(), assumed is not None
        return Analysis(discovery, _estimate(data, scores, discovery, wanted, options, rng, trusts))
    except estimates.UndeterminedError as error:
        if target is not None:
            raise
        return Analysis(replace(discovery, warnings=(*discovery.warnings, str(error))), None)


def judge(
    data: Dataset, candidates: Sequence[Group | str], options: Options, rng: np.random.Generator
) -> Discovery:
    """The verdicts on the whole state alone, from shots that can be fitted."""
    scores = _whole_state(data, rng)
    if scores is None:
        raise InputError("The data hold no shots in one-qubit bases.")
    return verdicts.discover(scores, candidates, options, rng)


def _whole_state(data: Dataset, rng: np.random.Generator) -> Scores | None:
    """The counts, ready to be fitted, unless that is out of reach."""
    width = data.num_qubits
    if width > MAX_WHOLE_QUBITS or (counts := BasisCounts.of(data)) is None:
        return None
    # Each outcome on half of the qubits takes one pass over the state's coefficients.
    halves = min(len(counts.axes) << (width + 1) // 2, len(counts.tallies))
    if not counts.is_pauli and halves * 4**width > _MAX_WORK:
        return None
    return Scores(counts, data.space, rng)


def _discover(
    marginals: Marginals,
    scores: Scores | None,
    candidates: Sequence[Group | str],
    assumed: Group | None,
    options: Options,
    rng: np.random.Generator,
) -> Discovery:
    if scores is None:
        return marginals.discovery
    if assumed is not None:
        return verdicts.assume(scores, assumed, options)
    whole = verdicts.discover(scores, candidates, options, rng)
    is_thin = all(v.verdict == "undecided" for v in whole.candidates if v.group.name != "trivial")
    return marginals.filled_in(whole) if is_thin else whole


def _estimate(
    data: Dataset,
    scores: Scores | None,
    discovery: Discovery,
    target: estimates.FittedTarget,
    options: Options,
    rng: np.random.Generator,
    is_assumed: bool,
) -> Exploitation:
    if isinstance(target, SpectrumTarget) and target.method == "schur":
        raise InputError("Schur sampling needs shots of its own. Use --target spectrum.")
    if scores is None:
        raise estimates.UndeterminedError(
            f"A density matrix of {data.num_qubits} qubits is out of reach from these shots. Ask "
            "for --target correlators or an observable, or take a few qubits with --system."
        )
    return estimates.estimate(scores, discovery, target, options, rng, assumed=is_assumed)
