"""A design as circuits that someone else runs: swept for Cirq, or one by one in OpenQASM."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import cirq
import numpy as np

from symdisc.backends.configuration import Configuration
from symdisc.backends.jobs import MAX_SHOTS_A_CALL
from symdisc.backends.machine import Machine
from symdisc.backends.programs.flattening import (
    elementary,
    flat,
    line_qubits_from,
    without_channels,
)
from symdisc.backends.programs.program import Program
from symdisc.backends.state import State, state_digest
from symdisc.backends.swept_bases import SweptBases, swept_bases
from symdisc.data.bases import LETTERS, Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.design import Design
from symdisc.data.digest import array_digest, digest_of
from symdisc.data.manifest import MAX_POINTS, Manifest
from symdisc.data.setting import Setting
from symdisc_compile.qasm import to_qasm
from symdisc_compile.report import Report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Shots within this ratio are made equal, to share a sweep. That costs about 1% in variance.
_LEVEL_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class BatchCircuits:
    """The arguments of `run_batch`, and what they measure.

    Each circuit ends in a layer of symbolic gates, as `SweptBases` makes it, and a measurement.
    """

    manifest: Manifest
    circuits: list[cirq.Circuit]
    sweeps: list[cirq.Sweep]
    repetitions: list[int]

    @classmethod
    def of(cls, state: State, design: Design, chosen: Configuration) -> tuple[Self, Report | None]:
        """Of one-qubit bases or else of settings; with the cost of the costliest, on a device."""
        device, gate = chosen.device, chosen.gate
        machine = Machine(state, chosen, None, lambda orders: [order.fill() for order in orders])
        assembled = machine.assemble(design.settings) or [machine.assemble_bases()]
        programs = [each.program for each in assembled]
        meanings, shots, jobs = _jobs(design, programs)
        points = np.concatenate([job.settings for job in jobs])
        if len(points) > MAX_POINTS:
            raise InputError(f"A batch has at most {MAX_POINTS:,} points in its sweeps.")
        content: object
        if isinstance(meanings, Bases):
            content = array_digest(meanings.codes)
        else:
            content = tuple(each.key for each in meanings if each.variant) or len(meanings)
        chip = None if device is None else device.fingerprint
        name = digest_of(state_digest(state), chip, gate, content, tuple(shots.tolist()))[:10]
        errors = (_readout_errors(device, programs, parallel) for parallel in (False, True))
        manifest = Manifest(name, state.space, meanings, shots, points, *errors)
        ends = np.cumsum(list(map(len, jobs))).tolist()
        jobs = [
            replace(job, marker=manifest.marker(range(end - len(job), end)))
            for job, end in zip(jobs, ends, strict=True)
        ]
        circuits, sweeps = [job.circuit() for job in jobs], [job.sweep() for job in jobs]
        batch = cls(manifest, circuits, sweeps, [job.repetitions for job in jobs])
        costliest = max(assembled, key=lambda e: e.placed.two_qubit_gates if e.placed else 0)
        return batch, machine.report(costliest.setting)

    def to_json(self) -> str:
        """Cirq's JSON, which Cirq reads without symdisc and without the user's own gates."""
        circuits = list(map(_portable, self.circuits))
        content = {"circuits": circuits, "sweeps": self.sweeps, "repetitions": self.repetitions}
        return cirq.to_json(content, indent=None)

    def qasm(self) -> Iterator[tuple[str, str]]:
        """The name and the OpenQASM 2 of each setting. Bit m[i] is qubit i of the state."""
        settings, written = iter(self.manifest.points.tolist()), set()
        shared: Sequence[cirq.Moment] | None = None
        for circuit, sweep in zip(self.circuits, self.sweeps, strict=True):
            if circuit.moments != shared:
                shared, (head, wires) = [*circuit.moments], _qasm_head(circuit)
            end = "".join(f"measure {wire} -> m[{index}];\n" for index, wire in enumerate(wires))
            for point, setting in zip(map(dict, sweep.param_tuples()), settings, strict=False):
                if setting not in written:
                    written.add(setting)
                    turns = (
                        _qasm_turn(point[f"x{i}"], point[f"a{i}"], w) for i, w in enumerate(wires)
                    )
                    yield self.manifest.names[setting], head + "".join(turns) + end


def _jobs(
    design: Design, programs: Sequence[Program]
) -> tuple[Bases | tuple[Setting, ...], Integers, list[SweptBases]]:
    if design.products:
        (product,) = design.products
        shots = _levelled(product.shots)
        jobs = list(swept_bases(programs[0], product.bases, shots, MAX_SHOTS_A_CALL))
        return product.bases, shots, jobs
    shots = np.array([request.repetitions for request in design], dtype=np.int64)
    in_z = Bases.pauli(np.full((len(shots), len(programs[0].measured)), LETTERS.index("Z")))
    jobs = [
        job
        for index, program in enumerate(programs)
        for job in swept_bases(
            program, in_z, shots * (np.arange(len(shots)) == index), MAX_SHOTS_A_CALL
        )
    ]
    return tuple(design.settings), shots, jobs


def _levelled(shots: Integers) -> Integers:
    """The same total in few distinct values, since a sweep has one number of repetitions."""
    levels, places = np.unique(np.log(shots) // np.log(_LEVEL_RATIO), return_inverse=True)
    if len(np.unique(shots)) <= len(levels) + 1:
        return shots
    even = (np.bincount(places, shots) // np.bincount(places)).astype(np.int64)[places]
    even[shots.argmax()] += shots.sum() - even.sum()
    return even


def _readout_errors(
    device: Device | None, programs: Sequence[Program], parallel: bool
) -> Reals | None:
    if device is None or not device.calibration.readout:
        return None
    return np.array([device.readout_errors(each.measured, parallel=parallel) for each in programs])


def _is_compiled(circuit: cirq.Circuit) -> bool:
    return all(isinstance(qubit, cirq.GridQubit) for qubit in circuit[-1].qubits)


def _portable(circuit: cirq.Circuit) -> cirq.Circuit:
    if _is_compiled(circuit) or all(map(_is_cirqs_own, circuit.all_operations())):
        return circuit
    head = cirq.Circuit(
        op.untagged if _is_cirqs_own(op.untagged) else flat(cirq.FrozenCircuit(op)).all_operations()
        for op in _with_plain_channels(circuit)
    )
    return cirq.Circuit.from_moments(*head, *circuit[-2:])


def _is_cirqs_own(operation: cirq.Operation) -> bool:
    gate = operation.gate
    wraps_another = operation.tags or hasattr(gate, "sub_gate") or type(gate).__name__[0] == "_"
    return type(gate).__module__.startswith("cirq.ops") and not wraps_another


def _with_plain_channels(circuit: cirq.Circuit) -> Iterator[cirq.Operation]:
    """The preparation, with nothing but measurements and resets that is not unitary."""
    last = max(qubit.x for qubit in circuit.all_qubits() if isinstance(qubit, cirq.LineQubit))
    fresh = line_qubits_from(last + 1)
    return without_channels(circuit[:-2].all_operations(), fresh, keep_resets=True)


def _qasm_head(circuit: cirq.Circuit) -> tuple[str, list[str]]:
    """The text up to the last layer, and the name of each qubit that is read."""
    head = circuit[:-2]
    if not _is_compiled(circuit):
        head = cirq.Circuit(elementary(cirq.Circuit(_with_plain_channels(circuit))))
    count = len(circuit[-1].qubits)
    lines = to_qasm(head + circuit[-1:]).splitlines()
    # Nothing reads a measurement inside the preparation, so it needs no bit of its own.
    text = re.sub(r"(?m)^creg .*\n", "", "\n".join([*lines[:-count], ""]))
    text = re.sub(r"(?m)^(measure \S+) -> .*", r"\1 -> m[0];", text)
    text = re.sub(r"(?m)^qreg .*\n", rf"\g<0>creg m[{count}];\n", text)
    return text, [line.split()[1] for line in lines[-count:]]


def _qasm_turn(x: cirq.TParamVal, axis: cirq.TParamVal, wire: str) -> str:
    angles = (f"{float(each):.17f}".rstrip("0") + "0*pi" for each in (x, axis - 0.5, 0.5 - axis))
    return f"u3({', '.join(angles)}) {wire};\n" if x else ""
