"""One-qubit gates fitted to the two-qubit gates that a device really makes.

A calibration measures each coupler's gate as the ideal one followed by a small `PhasedFSimGate`.
The one-qubit gates around a lone gate can undo only its Z phases. Those within a run of gates on
one pair can also undo its swap angle and its conditional phase: wholly, as a rule, for three gates.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import cirq
import numpy as np

from symdisc_compile.hardware.slots import Placed, Slot, Slots
from symdisc_compile.passes.structure import two_qubit_name
from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.one_qubit import IDENTITY, Matrices, Reals, X, Y, Z, dagger
from symdisc_devices.calibration import AngleErrors, Coupler
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES

_AXES = np.array([X, Y, Z])
_PAULIS = np.array([np.kron(a, b) for a, b in product([IDENTITY, *_AXES], repeat=2)][1:])
_ONE_QUBIT_PAULIS = _PAULIS[[3, 7, 11, 0, 1, 2]]

_LONGEST_RUN = 4
_ITERATIONS = 20
_BATCH = 4096


@dataclass(frozen=True)
class GateErrors:
    """The measured angles of one native gate, by coupler."""

    gate: str
    angles: Mapping[Coupler, AngleErrors]


def gate_errors(device: Device, gate: str) -> GateErrors:
    """A device's measured angles, which a refit needs."""
    if not (angles := device.calibration.angles.get(gate)):
        raise InputError(
            f"refit (--refit) needs the measured angles of {gate}, and {device.name} has none. "
            f"Give them as {gate}_angles in a device file."
        )
    return GateErrors(gate, angles)


def in_coupler_order(operation: cirq.Operation, errors: GateErrors) -> cirq.Operation:
    """The native gates are symmetric, and their measured angles are not."""
    is_measured = two_qubit_name(operation.gate) == errors.gate
    return operation.with_qubits(*sorted(operation.qubits)) if is_measured else operation


def refit(slots: Slots, unitaries: dict[Slot, Matrices], errors: GateErrors) -> None:
    """Change the slots' unitaries, for gates that are `in_coupler_order`."""
    by_length: dict[int, list[list[Placed]]] = defaultdict(list)
    for run in _runs(slots, errors):
        by_length[len(run)].append(run)
    ideal = cirq.unitary(NATIVE_GATES[errors.gate])
    for length, runs in by_length.items():
        size = len(next(iter(unitaries.values())))
        layers = np.tile(IDENTITY, (len(runs), size, length + 1, 2, 1, 1))
        for row, run in zip(layers, runs, strict=True):
            for index, side, slot in _inner_slots(slots, run):
                row[:, index, side] = unitaries[slot]
        actual = np.repeat([_error(errors, run[0][1]) @ ideal for run in runs], size, axis=0)
        flat = layers.reshape(-1, length + 1, 2, 2, 2)
        for start in range(0, len(flat), _BATCH):
            part = slice(start, start + _BATCH)
            flat[part] = _fitted(flat[part], actual[part], _products(flat[part], ideal)[:, -1])
        for row, run in zip(layers, runs, strict=True):
            for index, side, slot in _inner_slots(slots, run):
                unitaries[slot] = row[:, index, side]
            for side, qubit in enumerate(run[0][1].qubits):
                early, late = slots.before[run[0][0], qubit], slots.after[run[-1][0], qubit]
                unitaries[early] = row[:, 0, side] @ unitaries[early]
                unitaries[late] = unitaries[late] @ row[:, -1, side]


def _error(errors: GateErrors, operation: cirq.Operation) -> Matrices:
    angles = errors.angles[operation.qubits]  # type: ignore[index]
    return cirq.unitary(cirq.PhasedFSimGate(*angles))


def _runs(slots: Slots, errors: GateErrors) -> list[list[Placed]]:
    """The measured gates, in runs on one pair with a single slot between each and the next."""
    runs: list[list[Placed]] = []
    open_runs: dict[tuple[Slot, ...], list[Placed]] = {}
    for position, operation in slots.enclosed:
        if two_qubit_name(operation.gate) == errors.gate and operation.qubits in errors.angles:
            run = open_runs.pop(tuple(slots.before[position, q] for q in operation.qubits), None)
            if run is None or len(run) == _LONGEST_RUN:
                runs.append(run := [])
            run.append((position, operation))
            open_runs[tuple(slots.after[position, q] for q in operation.qubits)] = run
    return runs


def _inner_slots(slots: Slots, run: list[Placed]) -> Iterator[tuple[int, int, Slot]]:
    for index, (position, operation) in enumerate(run[1:], 1):
        for side, qubit in enumerate(operation.qubits):
            yield index, side, slots.before[position, qubit]


def _products(layers: Matrices, gate: Matrices) -> Matrices:
    """The matrix of each circuit up to and including each of its layers."""
    products = weyl.tensor(layers)
    for index in range(1, products.shape[1]):
        products[:, index] = products[:, index] @ gate @ products[:, index - 1]
    return products


def _fitted(layers: Matrices, gate: Matrices, targets: Matrices) -> Matrices:
    """Levenberg-Marquardt steps on the layers, towards the targets up to phase."""
    layers, damping = layers.copy(), np.full(len(layers), 1e-2)
    products = _products(layers, gate)
    residuals, losses = _mismatch(products[:, -1], targets)
    rows = np.arange(len(layers))
    for _ in range(_ITERATIONS):
        # Turning a layer by d about P multiplies the circuit by exp(i d R^-1 P R) on the right.
        partial = products[rows, :, None]
        moves = _in_paulis(dagger(partial) @ _ONE_QUBIT_PAULIS @ partial).real
        jacobian = moves.reshape(len(rows), -1, 15)
        normal = jacobian.swapaxes(1, 2) @ jacobian + damping[rows, None, None] * np.eye(15)
        steps = -jacobian @ np.linalg.solve(normal, residuals[rows, :, None])
        tried = _turns(steps.reshape(len(rows), -1, 2, 3)) @ layers[rows]
        new_products = _products(tried, gate[rows])
        new_residuals, new_losses = _mismatch(new_products[:, -1], targets[rows])
        gains = losses[rows] - new_losses
        better, kept = gains > 0, rows[gains > 0]
        layers[kept], products[kept] = tried[better], new_products[better]
        residuals[kept], losses[kept] = new_residuals[better], new_losses[better]
        damping[rows] *= np.where(better, 0.2, 10)
        if not len(rows := rows[(np.abs(gains) > 1e-12) & (losses[rows] > 1e-12)]):
            break
    return layers


def _mismatch(made: Matrices, targets: Matrices) -> tuple[Reals, Reals]:
    """The r with made = targets exp(i r . P), to first order, and the infidelity."""
    ratio = dagger(targets) @ made
    overlap = np.einsum("nii->n", ratio) / 4
    aligned = ratio * np.exp(-1j * np.angle(overlap))[:, None, None]
    return _in_paulis(aligned).imag.copy(), 1 - np.abs(overlap) ** 2


def _in_paulis(matrices: Matrices) -> Matrices:
    parts: Matrices = matrices.reshape(-1, 16) @ _PAULIS.conj().reshape(15, 16).T / 4
    return parts.reshape(*matrices.shape[:-2], 15)


def _turns(vectors: Reals) -> Matrices:
    """exp(i v . sigma) for each vector."""
    angles = np.linalg.norm(vectors, axis=-1)[..., None, None]
    generators = np.tensordot(vectors, _AXES, 1)
    turns: Matrices = np.cos(angles) * IDENTITY + 1j * np.sinc(angles / np.pi) * generators
    return turns
