"""A circuit whose symbols are all in its last one-qubit gates, as one state and many bases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import cirq
import numpy as np
import sympy

from symdisc.backends.simulation.translation.last_layer import measurement_after
from symdisc.backends.simulation.translation.noise import NO_TURN, DeviceNoise
from symdisc.backends.simulation.translation.rows import (
    Rows,
    Terminal,
    lower_rows,
    terminal_measurements,
)
from symdisc.backends.simulation.translation.steps import Matrix, Wires
from symdisc.data.bases import Bases, axis_after
from symdisc.data.counts import Reals
from symdisc.data.digest import small_unitary

_ONE_QUBIT_FAMILIES = (cirq.EigenGate, cirq.PhasedXZGate, cirq.PhasedXPowGate)


@dataclass(frozen=True)
class SweptLayer:
    """Rows with no symbol, then `turns` of qubits that are read, and then their measurements."""

    preparation: Rows
    turns: list[cirq.Operation]
    terminal: Terminal

    @classmethod
    def of(cls, rows: Rows, *, timed: bool) -> "SweptLayer | None":
        """None if a symbol is elsewhere.

        Args:
            timed: The moments set the noise, so the turns must be one and the measurements another.
        """
        first = len(rows) - 2 if timed else 0
        terminal = [(i, op) for i, op in terminal_measurements(rows) if not timed or i > first]
        final = {(index, operation.qubits) for index, operation in terminal}
        free = {qubit for _, qubits in final for qubit in qubits}
        preparation: list[tuple[cirq.Operation, ...]] = []
        turns = []
        for index, row in reversed(list(enumerate(rows))):
            kept = []
            for operation in row:
                if index >= first and _is_turn(operation) and operation.qubits[0] in free:
                    turns.append(operation)
                elif (index, operation.qubits) not in final:
                    if cirq.is_parameterized(operation) or (timed and index >= first):
                        return None
                    free.difference_update(operation.qubits)
                    kept.append(operation)
            preparation.append(tuple(kept))
        return cls(preparation[::-1], turns[::-1], terminal)

    def bases(self, wires: Wires, values: Mapping[str, Reals], points: int) -> Bases | None:
        """The basis of each point, or None if a symbol has no values."""
        if not values.keys() >= cirq.parameter_names(self.turns):
            return None
        gates: dict[cirq.Qid, list[cirq.Gate]] = {wire: [] for wire in wires}
        for turn in self.turns:
            assert turn.gate is not None
            gates[turn.qubits[0]].append(turn.gate)
        axes = np.empty((points, len(wires), 3))
        for column, wire in enumerate(wires):
            product = np.eye(2, dtype=np.complex128)
            for gate in gates[wire]:
                product = np.einsum("...ab,...bc->...ac", _matrices(gate, values), product)
            axes[:, column] = axis_after(product)
        return Bases.along(axes)

    def misreadings(self, wires: Wires, noise: DeviceNoise | None) -> Reals:
        """[wire, 2]. See `DeviceNoise.misreadings`."""
        # A turn's noise depends on its kind alone.
        turns = (
            (cirq.Z if isinstance(op.gate, cirq.ZPowGate) else NO_TURN)
            .on(*op.qubits)
            .with_tags(*op.tags)
            for op in self.turns
        )
        terminal = [(1, operation) for _, operation in self.terminal]
        rows = [tuple(turns), tuple(operation for _, operation in terminal)]
        read = tuple(qubit for operation in rows[1] for qubit in operation.qubits)
        return measurement_after(lower_rows(rows, noise, terminal, read).steps, wires)[1]


def sweep_points(params: cirq.Sweepable) -> list[cirq.ParamResolver]:
    """`cirq.to_resolvers`, but quick on lists of values that are zipped."""
    if (columns := _columns(params)) is None:
        return list(cirq.to_resolvers(params))
    rows = zip(*columns.values(), strict=False)
    return [cirq.ParamResolver(dict(zip(columns, row, strict=True))) for row in rows]


def sweep_values(params: cirq.Sweepable, points: list[cirq.ParamResolver]) -> dict[str, Reals]:
    """The values at each point of the symbols that have a real number at all of them."""
    columns = _columns(params)
    if columns is None:
        dicts = [{str(key): value for key, value in p.param_dict.items()} for p in points]
        columns = {name: [each.get(name) for each in dicts] for name in dicts[0]}
    return {
        str(key): np.array(column[: len(points)], dtype=np.float64)
        for key, column in columns.items()
        if all(issubclass(kind, Real) for kind in set(map(type, column)))
    }


def _columns(params: cirq.Sweepable) -> dict[Any, Sequence[Any]] | None:
    if type(params) is not cirq.Zip:
        return None
    lists = [each for each in params.sweeps if type(each) is cirq.Points]
    return {each.key: each.points for each in lists} if len(lists) == len(params.sweeps) else None


def _is_turn(operation: cirq.Operation) -> bool:
    qubits = operation.qubits
    is_on_a_qubit = len(qubits) == 1 and qubits[0].dimension == 2
    return is_on_a_qubit and isinstance(operation.gate, _ONE_QUBIT_FAMILIES)


def _matrices(gate: cirq.Gate, values: Mapping[str, Reals]) -> Matrix:
    """[point, 2, 2], or [2, 2] for a gate with no symbol."""
    if not (names := sorted(cirq.parameter_names(gate))):
        return _matrix(gate, {"": 0})
    if isinstance(gate, cirq.PhasedXZGate):
        exponents = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
        if all(isinstance(each, sympy.Symbol | Real) for each in exponents):
            angles = np.broadcast_arrays(*(values.get(str(each), each) for each in exponents))
            x, z, axis = np.exp(1j * np.pi * np.array(angles, dtype=np.float64))
            stay, flip = (1 + x) / 2, (1 - x) / 2
            return np.array([[stay, flip / axis], [flip * axis * z, stay * z]]).transpose(2, 0, 1)
    table = np.stack([values[name] for name in names], axis=1)
    distinct, places = np.unique(table, axis=0, return_inverse=True)
    matrices = [_matrix(gate, dict(zip(names, row, strict=True))) for row in distinct.tolist()]
    return np.array(matrices)[places.ravel()]


def _matrix(gate: cirq.Gate, values: Any) -> Matrix:
    matrix = small_unitary(cirq.resolve_parameters(gate, values))
    assert matrix is not None
    return matrix
