"""Parameters, measurement bases and twirls as one sweep over one native circuit."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache

import cirq
import numpy as np
import sympy
from numpy.typing import ArrayLike

from symdisc_compile.arguments import check_seed
from symdisc_compile.gates.structured import whole_number
from symdisc_compile.hardware.refitting import GateErrors, in_coupler_order, refit
from symdisc_compile.hardware.slots import Slot, Slots, is_coupling
from symdisc_compile.hardware.twirling import twirl
from symdisc_compile.passes.program import Local, Opaque
from symdisc_compile.passes.reading import read_circuit
from symdisc_compile.passes.structure import flat_moments
from symdisc_compile.passes.symbolic.affine import Affine
from symdisc_compile.passes.symbolic.derived import DerivedGate
from symdisc_compile.passes.symbolic.points import AnyFactor, Points
from symdisc_compile.synthesis.one_qubit import (
    IDENTITY,
    H,
    Matrices,
    Reals,
    S,
    dagger,
    phased_xz_angles,
)
from symdisc_devices.errors import InputError

_TO_Z = {"X": H, "Y": H @ dagger(S), "Z": IDENTITY, "I": IDENTITY}
# A sweep of so many gates takes about a gigabyte, and is ten times what the Quantum Engine takes.
_MOST_GATES = 8_000_000


def swept(
    circuit: cirq.AbstractCircuit,
    points: Points | None = None,
    *,
    bases: Mapping[cirq.Qid, Matrices] | None = None,
    twirls: int = 0,
    seed: int = 0,
    errors: GateErrors | None = None,
) -> tuple[cirq.Circuit, cirq.Sweep]:
    """A circuit whose varying angles are plain symbols, and the sweep of their values.

    Args:
        circuit: Any circuit of native operations.
        points: Values for its symbols. Without them, gates with symbols stay as they are.
        bases: For some qubits, the unitary [basis, 2, 2] to apply before their last operation.
        twirls: How many random gauges for each point and basis, or 0 for none.
        seed: For the gauges.
        errors: Measured angles, to which every instance is refitted.
    """
    twirls = whole_number(twirls, "twirls", least=0)
    check_seed(seed)
    if errors is not None:
        moments = (
            cirq.Moment((in_coupler_order(op, errors) for op in moment), tags=moment.tags)
            for moment in flat_moments(circuit)
        )
        circuit = cirq.Circuit.from_moments(*moments, tags=circuit.tags)

    def encloses(operation: cirq.Operation) -> bool:
        return bool(twirls or errors) and is_coupling(operation) and cirq.has_unitary(operation)

    slots = Slots(circuit, encloses, bases or (), with_symbols=points is not None)
    given = points or Points({}, 1)
    shape = given.size, len(next(iter(bases.values()))) if bases else 1, max(twirls, 1)
    if (size := shape[0] * shape[1] * shape[2]) * max(len(slots.slots), 1) > _MOST_GATES:
        raise InputError(
            f"The sweep would have {size:,} points of {len(slots.slots):,} one-qubit gates. "
            "Split it into several."
        )
    point, basis, gauge = np.indices(shape).reshape(3, -1)
    of_gate = cache(lambda gate: _unitaries(gate, given))
    unitaries = {slot: of_gate(slot.gate)[point] for slot in slots.slots}
    for qubit, changes in (bases or {}).items():
        unitaries[slots.last[qubit]] = changes[basis] @ unitaries[slots.last[qubit]]
    if twirls:
        twirl(slots, unitaries, size // twirls, twirls, seed)
    if errors is not None:
        refit(slots, unitaries, errors)

    columns = _Columns(cirq.parameter_names(circuit) | given.columns.keys())
    columns.values |= {name: values[point] for name, values in given.columns.items()}
    for name, indices, is_asked in ("basis", basis, bases), ("twirl", gauge, twirls):
        if is_asked:
            columns.add(name, indices.astype(float))
    result = slots.circuit(lambda slot: columns.gate(slot, unitaries[slot]))
    return result, columns.sweep(size)


def basis_changes(
    bases: Sequence[str] | ArrayLike, qubits: Sequence[cirq.Qid | None]
) -> dict[cirq.Qid, Matrices]:
    """For each qubit, the unitaries that take its bases to Z, from letters or from matrices."""
    wanted = (
        f"strings of {len(qubits)} letters X, Y or Z, or unitaries [basis, {len(qubits)}, 2, 2]"
    )
    try:
        given = np.asarray([bases] if isinstance(bases, str) else bases)
        if given.dtype.kind == "U":
            given = np.array([[_TO_Z[letter] for letter in word.upper()] for word in given])
        changes = given.astype(complex)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"The bases must be {wanted}.") from None
    if changes.shape[1:] != (len(qubits), 2, 2) or not changes.size:
        raise InputError(f"The bases must be {wanted}.")
    if not np.abs(dagger(changes) @ changes - IDENTITY).max() < 1e-6:
        raise InputError("The matrices of the bases must be unitary.")
    return {qubit: changes[:, index] for index, qubit in enumerate(qubits) if qubit is not None}


def _unitaries(gate: cirq.Gate | None, points: Points) -> Matrices:
    """A one-qubit gate's matrix at each point."""
    if isinstance(gate, DerivedGate):
        unitaries = points.unitaries(gate.factors)
        return dagger(unitaries) if gate.inverted else unitaries
    if gate is None or not cirq.is_parameterized(gate):
        matrix = IDENTITY if gate is None else cirq.unitary(gate).astype(complex)
        return np.broadcast_to(matrix, (points.size, 2, 2))
    qubit = cirq.LineQubit(0)
    factors: list[AnyFactor] = []
    for step in read_circuit(cirq.Circuit(gate.on(qubit)), [qubit])[0].steps:
        if isinstance(step, Local):
            factors.append(step.rotation)
        elif isinstance(step, Opaque) and isinstance(angle := step.angles[0], Affine):
            factors.append(angle)
    return points.unitaries(factors)


class _Columns:
    """The sweep's values by symbol. Equal columns share a symbol, and a constant needs none."""

    def __init__(self, taken: Collection[str]) -> None:
        self.values: dict[str, Reals] = {}
        self._taken = taken
        self._symbols: dict[bytes, sympy.Symbol] = {}

    def add(self, name: str, values: Reals) -> str:
        while name in self._taken:
            name += "_"
        self.values[name] = values
        return name

    def gate(self, slot: Slot, unitaries: Matrices) -> cirq.Gate | None:
        """Where no pulse was and none is needed, a virtual Z rotation serves, or nothing."""
        x, z, axis = phased_xz_angles(unitaries).round(13).T + 0.0
        if (slot.gate is None or isinstance(slot.gate, cirq.ZPowGate)) and not x.any():
            return cirq.ZPowGate(exponent=self._angle(z)) if z.any() else None
        return cirq.PhasedXZGate(
            x_exponent=self._angle(x),
            z_exponent=self._angle(z),
            axis_phase_exponent=self._angle(axis),
        )

    def sweep(self, size: int) -> cirq.Sweep:
        if not self.values:
            return cirq.UnitSweep if size == 1 else cirq.ListSweep([{}] * size)
        return cirq.Zip(*(cirq.Points(name, v.tolist()) for name, v in self.values.items()))

    def _angle(self, values: Reals) -> cirq.TParamVal:
        if np.ptp(values) < 1e-12:
            return float(values[0])
        if (key := values.tobytes()) not in self._symbols:
            self._symbols[key] = sympy.Symbol(self.add(f"angle_{len(self._symbols)}", values))
        return self._symbols[key]
