"""One batch of circuits, for a queue or for another stack."""

import os
import secrets
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import cirq
import numpy as np

from symdisc.analysis.mitigation.design import Designer, twirl_warnings
from symdisc.api.mitigation import analyzer_for
from symdisc.api.outputs import PathArgument
from symdisc.api.question import Question
from symdisc.api.setup import ReadingKeywords, Setup, reading_of
from symdisc.backends.batches import BatchCircuits
from symdisc.backends.configuration import Configuration
from symdisc.backends.external import engine_refusal
from symdisc.backends.machine import Machine
from symdisc.backends.simulator import checked_seed
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from symdisc.estimation.product_designs import design_for
from symdisc.inputs.batch_folders import read_circuits, read_manifest
from symdisc.inputs.groups import GroupLike
from symdisc.inputs.sources import Source, is_path
from symdisc.inputs.targets import TargetLike
from symdisc.options import Options
from symdisc.results.batch import Batch, check_new_folder
from symdisc_devices.errors import InputError, unknown_name

MAX_SHOTS = 10**10
MAX_UNBIASED_QUBITS = 8
_BASES = ("pauli", "unbiased")


def design(
    source: Source,
    *,
    shots: int,
    target: TargetLike = "state",
    bases: str = "pauli",
    mitigate: bool = False,
    assume: GroupLike | None = None,
    device: Any = None,
    gate: str | None = None,
    seed: int | None = None,
    output: PathArgument | None = None,
    qasm: bool = True,
    report: PathArgument | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Batch:
    """One batch of circuits that depends on no result. Nothing is run.

    Args:
        target: What `analyze` will be asked, by which the bases and their shots are chosen.
        bases: "pauli" turns each qubit on its own. "unbiased" takes all 2^n + 1 mutually unbiased
            bases, which need fewer shots for a whole state, and two-qubit gates.
        mitigate: Twirled circuits, bases that show a charge, and a readout calibration, for
            `analyze` with `mitigate`.
        assume: With `mitigate`: the symmetry. Without it, shots are split between those likely.
        output: A new folder to save the batch in.
        qasm: Also write each basis there as an OpenQASM file.
    """
    reading_of(reading)
    if not isinstance(shots, Real) or not 1 <= shots <= MAX_SHOTS or shots % 1:
        raise InputError(f"--shots takes a whole number from 1 to {MAX_SHOTS:,}, not {shots!r}.")
    if bases not in _BASES:
        raise unknown_name("kind of bases", str(bases), _BASES)
    if output is not None:
        check_new_folder(Path(output))
    seed = secrets.randbits(32) if seed is None else checked_seed(seed)
    setup = Setup(
        source, {**reading, "device": device, "report": report}, target, runs_elsewhere=True
    )
    configuration = Configuration.checked(None, setup.device, gate, False)
    width = setup.space.num_qubits
    wanted = setup.read_target(target)
    if assume is not None and not mitigate:
        raise InputError("--assume shapes a batch only with --mitigate. Give it to analyze.")
    question, others = Question.read("auto", assume, setup.space), {"--bases": bases != "pauli"}
    analyzer = analyzer_for(mitigate, wanted, question, setup.space, Options(), others=others)
    if analyzer is not None:
        machine = Machine(setup.state, configuration, None, lambda each: [o.fill() for o in each])
        designer = Designer(analyzer.terms, machine, np.random.default_rng(seed), calibrates=True)
        chosen = designer.at_once(analyzer.charges, int(shots), assumed=analyzer.assumed)
        setup.warnings += twirl_warnings(configuration.gate)
    elif bases == "unbiased":
        chosen = _unbiased(width, int(shots))
    else:
        chosen = design_for(wanted, width, int(shots), np.random.default_rng(seed))
    content, cost = BatchCircuits.of(setup.state, chosen, configuration)
    longest = max(content.circuits, key=len)
    if cost is not None and (refusal := engine_refusal(longest)):
        setup.warnings.append(refusal)
    if (
        output is not None
        and qasm
        and any(longest.findall_operations_with_gate_type(cirq.WaitGate))
    ):
        setup.warnings.append("OpenQASM 2 has no delays. Its files have only a comment for each.")
    batch = Batch(
        title=f"symdisc design: {setup.name}",
        content=content,
        target=os.fspath(target) if is_path(target) else "the given observables",
        seed=seed,
        device=None if setup.device is None else setup.device.name,
        hardware=None if setup.device is None or cost is None else (setup.device, cost),
    )
    if output is not None:
        batch.save(output, qasm=qasm)
        batch = replace(batch, folder=os.fspath(output))
    return setup.finish(batch)


def load_batch(folder: PathArgument) -> Batch:
    """The batch that `design` or `Batch.save` wrote, to be run or collected."""
    manifest, fields = read_manifest(Path(folder))
    return Batch(
        title=f"symdisc design: {os.fspath(folder)}",
        content=read_circuits(Path(folder), manifest),
        target=str(fields.get("target")),
        seed=fields.get("seed", 0),
        device=fields.get("device"),
        folder=os.fspath(folder),
    )


def _unbiased(num_qubits: int, shots: int) -> Design:
    if num_qubits > MAX_UNBIASED_QUBITS:
        raise InputError(
            f"Unbiased bases are for up to {MAX_UNBIASED_QUBITS} qubits, not {num_qubits}: there "
            "are 2^n + 1 of them, each a circuit of its own."
        )
    family, qubits = UnbiasedBases(num_qubits), cirq.LineQubit.range(num_qubits)
    if shots < len(family):
        raise InputError(f"There are {len(family)} unbiased bases, so {shots} shots are too few.")
    settings = (
        Setting("unbiased basis", tuple(range(num_qubits)), tail=family.circuit(basis, qubits))
        for basis in range(len(family))
    )
    return Design.of(settings, np.diff(np.arange(len(family) + 1) * shots // len(family)))
