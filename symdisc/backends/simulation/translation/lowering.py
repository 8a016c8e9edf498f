"""From Cirq's operations to the simulator's steps.

Every gate becomes a plain matrix, so none meets the special cases that qsim's own translation
gets wrong. A measurement copies its qubits onto record qubits, which control later gates.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

import cirq
import numpy as np

from symdisc.backends.simulation.translation.steps import (
    DISCARD,
    MAX_MATRIX_QUBITS,
    SWAP,
    Channel,
    Linear,
    Matrix,
    Step,
    Whole,
    Wires,
    has_channels,
    moved,
    with_discards,
)
from symdisc.cache import BoundedCache, by_identity
from symdisc.data.digest import gate_digest, small_unitary, with_integer_controls
from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.gates.structured import Inverse, StructuredGate
from symdisc_compile.gates.swap_test import SwapTest
from symdisc_compile.synthesis.dense import unitary_ops
from symdisc_devices.errors import InputError

_COPY = Linear(cirq.unitary(cirq.CNOT))
_FLIP = Linear(cirq.unitary(cirq.X))
_DEPHASE = Channel(np.array([np.diag([1, 0]), np.diag([0, 1])], dtype=np.complex128))
_ROTATIONS: dict[type, str] = {
    **dict.fromkeys((cirq.Rx, cirq.XPowGate), "x"),
    **dict.fromkeys((cirq.Ry, cirq.YPowGate), "y"),
    **dict.fromkeys((cirq.Rz, cirq.ZPowGate), "z"),
}
_MAX_CONDITION_BITS = 16
# A channel's matrices grow with each control, so a longer condition is first worked out in a qubit.
_MAX_CHANNEL_CONTROLS = 2


@dataclass(frozen=True, eq=False)
class _RecordedChannel(Channel):
    """The channel `plain`, which also writes its Kraus operator's index on further qubits."""

    plain: Channel


@dataclass
class Lowered:
    """Steps, and for each key the record qubits of its measurements, in order.

    Attributes:
        indexed: The keys of channels, whose records hold the index of a Kraus operator.
        phase: The global phase that the steps leave out.
    """

    steps: list[Step] = field(default_factory=list)
    records: dict[cirq.MeasurementKey, list[Wires]] = field(default_factory=dict)
    indexed: set[cirq.MeasurementKey] = field(default_factory=set)
    phase: complex = 1

    def add(self, operation: cirq.Operation) -> None:
        gate = operation.gate
        if len(operation.qubits) > 1 and isinstance(gate, Barrier | cirq.WaitGate):
            return
        if gate is not None and (action := _small_action(gate)) is not None:
            if operation.qubits:
                self.steps.append(Step(action, operation.qubits))
            else:
                self.phase *= complex(action.matrix[0, 0])
        elif any(qubit.dimension != 2 for qubit in operation.qubits):
            raise InputError(f"{operation} acts on a qudit, and only qubits can be simulated.")
        elif isinstance(gate, cirq.MeasurementGate):
            self._measure(gate, operation.qubits)
        elif isinstance(operation.untagged, cirq.CircuitOperation):
            check_loop(operation.untagged)
            self._add_parts(operation)
        elif operation.classical_controls:
            self.add_if(operation, lower([operation.without_classical_controls()]).steps)
        elif gate is None or (template := _template(gate)).records:
            self._add_parts(operation)
        elif keys := cirq.measurement_key_objs(gate):
            self._record_channel(min(keys), operation)
        else:
            self.steps += moved(template.steps, operation.qubits)
            self.phase *= template.phase

    def add_if(self, operation: cirq.Operation, steps: list[Step]) -> None:
        """Add steps that act only where the operation's classical controls hold."""
        controls, truth = condition_table(operation, self.records)
        flag: Wires = ()
        if len(controls) > _MAX_CHANNEL_CONTROLS and has_channels(steps):
            flag = (cirq.NamedQubit(f"condition {len(self.steps)}"),)
            self.steps += _conditioned(Step(_FLIP, flag), controls, truth)
            controls, truth = flag, {(0,): False, (1,): True}
        for step in steps:
            self.steps += _conditioned(step, controls, truth)
        self.steps += [Step(DISCARD, flag)] if flag else []

    def forget_records(self) -> list[Step]:
        """The steps with each record traced out as soon as nothing depends on it."""
        records = [wire for reads in self.records.values() for read in reads for wire in read]
        if not records:
            return self.steps
        uses = Counter(wire for step in self.steps for wire in step.wires)
        unread = {wire for wire in records if uses[wire] == 1}
        steps = [_unrecorded(step) if step.wires[-1] in unread else step for step in self.steps]
        return with_discards(steps, [wire for wire in records if wire not in unread])

    def _add_parts(self, operation: cirq.Operation) -> None:
        for part in cirq.decompose_once(operation):
            self.add(part)

    def _new_record(self, key: cirq.MeasurementKey, bits: int) -> Wires:
        reads = self.records.setdefault(key, [])
        names = (f"bit {bit} of record {len(reads)} of {key}" for bit in range(bits))
        reads.append(tuple(map(cirq.NamedQubit, names)))
        return reads[-1]

    def _record_channel(self, key: cirq.MeasurementKey, operation: cirq.Operation) -> None:
        kraus = np.array(cirq.kraus(operation), dtype=np.complex128)
        record = self._new_record(key, max(1, (len(kraus) - 1).bit_length()))
        values = np.eye(2 ** len(record), dtype=np.complex128)
        writing = [
            np.kron(each, np.roll(values, index, axis=0)) for index, each in enumerate(kraus)
        ]
        self.indexed.add(key)
        channel = _RecordedChannel(np.array(writing), Channel(kraus))
        self.steps.append(Step(channel, operation.qubits + record))

    def _measure(self, gate: cirq.MeasurementGate, qubits: Wires) -> None:
        record = self._new_record(gate.mkey, len(qubits))
        self.steps += [Step(_COPY, pair) for pair in zip(qubits, record, strict=True)]
        for bits, confusion in gate.confusion_map.items():
            values = np.eye(len(confusion), dtype=np.complex128)
            kraus = np.einsum("tr,ra,tb->trab", np.sqrt(confusion), values, values)
            channel = Channel(kraus.reshape(-1, *values.shape))
            self.steps.append(Step(channel, tuple(record[bit] for bit in bits)))
        flips = zip(record, gate.full_invert_mask(), strict=True)
        self.steps += [Step(_FLIP, (wire,)) for wire, flipped in flips if flipped]


_templates: BoundedCache[Lowered] = BoundedCache(200_000)


def check_loop(operation: cirq.CircuitOperation) -> None:
    """Refuse a subcircuit whose number of repetitions is not known beforehand."""
    if operation.repeat_until is not None:
        raise InputError(
            f"A subcircuit repeats until {operation.repeat_until}, and only loops of a fixed "
            "length can run. Give it repetitions, with its gates under classical control."
        )
    if names := ", ".join(sorted(cirq.parameter_names(operation.repetitions))):
        raise InputError(f"The circuit has parameters with no value: {names}.")


def _unrecorded(step: Step) -> Step:
    if isinstance(step.action, _RecordedChannel):
        plain = step.action.plain
        return Step(plain, step.wires[: len(plain.kraus[0]).bit_length() - 1])
    return Step(_DEPHASE, step.wires[:1])


def lower(operations: Iterable[cirq.Operation]) -> Lowered:
    lowered = Lowered()
    for operation in operations:
        lowered.add(operation)
    return lowered


@by_identity(256)
def circuit_steps(circuit: cirq.FrozenCircuit) -> list[Step]:
    """The steps of a circuit whose own measurements nobody reads. Do not change the list."""
    return lower(circuit.all_operations()).forget_records()


def without_wholes(steps: Iterable[Step]) -> list[Step]:
    """The steps with every wide gate decomposed, for qsim's trajectories, which need matrices."""
    plain = []
    for step in steps:
        if isinstance(step.action, Whole):
            plain += without_wholes(moved(step.action.parts(), step.wires))
        else:
            plain.append(step)
    return plain


def condition_table(
    operation: cirq.Operation, records: dict[cirq.MeasurementKey, list[Wires]]
) -> tuple[Wires, dict[tuple[int, ...], bool]]:
    """The record qubits that an operation waits on, and for each of their values if it acts."""
    conditions = sorted(operation.classical_controls, key=str)
    reads: dict[tuple[cirq.MeasurementKey, int], Wires] = {}
    for condition in conditions:
        for key in sorted(condition.keys):
            if key not in records:
                raise InputError(f"{operation} depends on {key}, which has not been measured.")
            index = getattr(condition, "index", -1) % len(records[key])
            reads[key, index] = records[key][index]
    controls = tuple(wire for read in reads.values() for wire in read)
    if len(controls) > _MAX_CONDITION_BITS:
        raise InputError(f"{operation} depends on more than {_MAX_CONDITION_BITS} measured bits.")
    truth = {}
    for values in product((0, 1), repeat=len(controls)):
        bits = dict(zip(controls, values, strict=True))
        store = cirq.ClassicalDataDictionaryStore()
        for key in dict.fromkeys(key for key, _ in reads):
            for read in records[key]:
                store.record_measurement(key, [bits.get(wire, 0) for wire in read], read)
        truth[values] = all(condition.resolve(store) for condition in conditions)
    return controls, truth


def _conditioned(step: Step, controls: Wires, truth: dict[tuple[int, ...], bool]) -> list[Step]:
    action, wires = step.action, controls + step.wires
    if action is DISCARD:
        return [step]
    if not any(truth.values()):
        return []
    if isinstance(action, Linear | Whole):
        gate = action.gate if isinstance(action, Whole) else cirq.MatrixGate(action.matrix)
        values = cirq.SumOfProducts([bits for bits, holds in truth.items() if holds])
        controlled = cirq.ControlledGate(gate, control_values=values)
        if len(wires) > MAX_MATRIX_QUBITS:
            return [Step(_whole(controlled), wires)]
        return [Step(Linear(np.ascontiguousarray(cirq.unitary(controlled), complex)), wires)]
    assert isinstance(action, Channel)
    holds = np.diag(np.array(list(truth.values()), dtype=np.complex128))
    skipped = np.kron(np.eye(len(holds)) - holds, np.eye(action.kraus.shape[1]))
    return [Step(Channel(np.array([skipped, *(np.kron(holds, k) for k in action.kraus)])), wires)]


@by_identity(4096)
def _small_action(gate: cirq.Gate) -> Linear | None:
    if type(gate) in _ROTATIONS and (matrix := _rotation(gate)) is not None:
        return Linear(matrix)
    matrix = small_unitary(gate)
    if matrix is None:
        return None
    return SWAP if isinstance(gate, cirq.SwapPowGate) and gate.exponent == 1 else Linear(matrix)


def _rotation(gate: Any) -> Matrix | None:
    """Cirq's matrix to the last bit, without the overhead that is a third of a short circuit's."""
    if not isinstance(exponent := gate.exponent, float) or gate._qid_shape_() != (2,):
        return None
    plus = 1j ** (2 * exponent * gate.global_shift)
    minus = 1j ** (2 * exponent * (1 + gate.global_shift))
    axis, stay, flip = _ROTATIONS[type(gate)], (plus + minus) / 2, (plus - minus) / 2
    if axis == "z":
        return np.array([[plus, 0j], [0j, minus]])
    phase = 1j if axis == "y" else 1 + 0j
    return np.array([[stay, flip * phase.conjugate()], [flip * phase, stay]])


def _template(gate: cirq.Gate) -> Lowered:
    """The steps of a wide gate or a channel on the first line qubits, worked out once."""
    if cirq.is_parameterized(gate):
        if names := ", ".join(sorted(cirq.parameter_names(gate))):
            raise InputError(f"The circuit has parameters with no value: {names}.")
        # A sympy number counts as a parameter, and an empty resolver would skip it.
        gate = cirq.resolve_parameters(gate, {"": 0})
    template = _templates.get(gate_digest(gate))
    if template is None:
        template = _expand(gate, tuple(cirq.LineQubit.range(cirq.num_qubits(gate))))
        _templates.put(gate_digest(gate), template, len(template.steps) + 1)
    return template


def _expand(gate: cirq.Gate, qubits: Wires) -> Lowered:
    if isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        return Lowered()
    if isinstance(gate, cirq.QubitPermutationGate):
        return Lowered(_swaps(list(gate.permutation), qubits))
    if isinstance(gate, SwapTest):
        # Kept whole so that it can be recognised, and its two registers never merged.
        return Lowered([Step(_whole(gate), qubits)])
    if _applies_itself(gate):
        if len(qubits) >= MAX_MATRIX_QUBITS:
            return Lowered([Step(_whole(gate), qubits)])
    elif not isinstance(gate, cirq.MatrixGate):
        parts = cirq.decompose_once_with_qubits(gate, qubits, None)
        if parts is not None:
            return lower(parts)
    operators = cirq.kraus(with_integer_controls(gate), None)
    if operators is None:
        raise InputError(f"{gate} has no matrix, Kraus operators or decomposition to simulate.")
    kraus = np.array(operators, dtype=np.complex128)
    if len(kraus) > 1:
        return Lowered([Step(Channel(kraus), qubits)])
    action = Linear(kraus[0]) if len(qubits) <= MAX_MATRIX_QUBITS else _whole(gate)
    return Lowered([Step(action, qubits)])


def _applies_itself(gate: cirq.Gate) -> bool:
    if isinstance(gate, Inverse):
        return _applies_itself(gate.gate)
    if isinstance(gate, StructuredGate):
        return type(gate)._transform is not StructuredGate._transform
    return hasattr(gate, "_apply_unitary_") and cirq.has_unitary(gate)


def _whole(gate: cirq.Gate) -> Whole:
    @cache
    def parts() -> list[Step]:
        qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
        operations = cirq.decompose_once_with_qubits(gate, qubits, None)
        if operations is None:
            operations = unitary_ops(cirq.unitary(gate), qubits)
        return lower(operations).steps

    return Whole(gate, parts)


def _swaps(targets: list[int], qubits: Wires) -> list[Step]:
    """Swaps that move the content of qubit i to qubit `targets[i]`."""
    steps = []
    for here in range(len(targets)):
        while (there := targets[here]) != here:
            steps.append(Step(SWAP, (qubits[here], qubits[there])))
            targets[here], targets[there] = targets[there], there
    return steps
