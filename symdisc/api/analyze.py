"""Verdicts and an estimate from shots that were already taken."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import cirq
import numpy as np

from symdisc.analysis import recorded
from symdisc.analysis.driver import Analysis
from symdisc.api.mitigation import analyzer_for
from symdisc.api.outputs import PathArgument, check_report, with_report, with_warnings
from symdisc.api.question import Question
from symdisc.api.saving import check_state_output, with_state_saved
from symdisc.api.setup import integers
from symdisc.backends.simulator import checked_seed
from symdisc.estimation.targets import StateTarget
from symdisc.groups.space import Space
from symdisc.inputs.datasets import read_dataset
from symdisc.inputs.groups import GroupLike
from symdisc.inputs.notices import collecting
from symdisc.inputs.sources import Source, is_path, label
from symdisc.inputs.states import checked_system
from symdisc.inputs.targets import TargetLike, read_target
from symdisc.options import Options
from symdisc.results.analysis import AnalyzeResult, VerdictsResult
from symdisc.results.result import fields_of
from symdisc.results.sampled import Shots


@dataclass(frozen=True)
class _Inputs:
    files: tuple[object, ...]
    space: Space
    qubit_order: str


def analyze(
    data: Source,
    candidates: GroupLike | Sequence[GroupLike] = "auto",
    *,
    target: TargetLike = None,
    assume: GroupLike | None = None,
    system: Sequence[int] | str | None = None,
    lattice: str | None = None,
    mode: str = "auto",
    tolerance: float = 0.05,
    confidence: float = 0.95,
    by_sector: bool = False,
    mitigate: bool = False,
    sector: str | None = None,
    qubit_order: str | None = None,
    calibration: Any = None,
    seed: int | None = None,
    output: PathArgument | None = None,
    report: PathArgument | None = None,
) -> AnalyzeResult | VerdictsResult:
    """Find the symmetries that measured shots show, and estimate `target` from the same shots.

    Args:
        data: A `Dataset`, a dictionary of counts, or a path that `load_dataset` reads.
        target: As for `run`. By default it is the state, and where the data do not determine
            that, the result has verdicts alone and its `estimate` is None.
        system: The qubits to analyse, renumbered from 0 in this order.
        qubit_order: That of counts, and of a density matrix that is written.
        calibration: The counts of a readout calibration, or their file.
        seed: Fixes how the shots are split and resampled.

    The other arguments are those of `run`.

    Raises:
        InputError: The input cannot be used, or the bases cannot answer. The message names the
            cause, or the bases that are missing.
    """
    options = Options(mode=mode, tolerance=tolerance, confidence=confidence)
    seed = secrets.randbits(32) if seed is None else checked_seed(seed)
    files = (data, calibration, target)
    check_report(report, files)
    warnings: list[str] = []
    with collecting(warnings):
        whole = shots = read_dataset(data, qubit_order=qubit_order, calibration=calibration)
        if system is not None:
            shots = whole.of_qubits(checked_system(integers("--system", system), whole.num_qubits))
        shots = replace(shots, space=shots.space.on_lattice(lattice))
        question, width = Question.read(candidates, assume, shots.space), shots.num_qubits
        wanted = None
        if target is not None or by_sector or output is not None:
            named, qubits = "state" if target is None else target, cirq.LineQubit.range(width)
            wanted = read_target(
                named,
                qubits,
                width,
                group=question.only,
                by_sector=by_sector,
                qubit_order=qubit_order or "big",
            )
    inputs = _Inputs(files, shots.space, qubit_order or "big")
    check_state_output(output, wanted or StateTarget(), inputs)

    rng = np.random.default_rng(seed)
    others = {"--system": system is not None}
    analyzer = analyzer_for(mitigate, wanted, question, shots.space, options, sector, others)
    if analyzer is None:
        found = recorded.analyze(
            shots, question.candidates, wanted, options, rng, assumed=question.assumed
        )
    else:
        found = Analysis(*analyzer.analyze(shots, rng))
    fields: dict[str, Any] = {
        "title": f"symdisc analyze: {label(data) if is_path(data) else 'measured shots'}",
        "_rows": question.labelled(found.discovery.candidates),
        "assumed": question.assumed is not None,
        "data": whole,
        "seed": seed,
        "options": options,
        "device": None,
        "hardware": {},
    }
    if found.exploitation is None:
        verdicts = VerdictsResult(**fields_of(found.discovery), shots=Shots(whole.shots), **fields)
        return with_report(with_warnings(verdicts, warnings), report)
    fields |= fields_of(found.discovery, found.exploitation)
    result = with_warnings(AnalyzeResult(shots=Shots(0, whole.shots), **fields), warnings)
    return with_report(with_state_saved(result, output, inputs), report)
