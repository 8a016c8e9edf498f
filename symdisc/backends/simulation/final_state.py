"""The state that a circuit leaves, as Cirq's simulators return it."""

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
from numpy.typing import DTypeLike

from symdisc.backends.simulation.outcomes.sampling import draw_weighted
from symdisc.backends.simulation.states.density import Density
from symdisc.backends.simulation.states.evolution import advance, gather
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.fusion import fuse_unitaries
from symdisc.backends.simulation.translation.lowering import Lowered, lower
from symdisc.backends.simulation.translation.rows import ResultWires
from symdisc.backends.simulation.translation.steps import (
    Linear,
    Step,
    Wires,
    has_channels,
    wires_of,
)
from symdisc.data.shots import Bits
from symdisc_devices.errors import InputError

FinalState = cirq.StateVectorTrialResult | cirq.DensityMatrixTrialResult

# Larger arrays are left to qsim, which has single precision.
_DOUBLE_QUBITS = 20
_PROJECTORS = [Linear(np.diag(row)) for row in np.eye(2, dtype=np.complex128)]


def precision(qubits: int) -> DTypeLike:
    """The type for an array of 2^qubits entries. Raises `InputError` if it would not fit."""
    if refusal := memory_refusal(2**qubits):
        raise InputError(refusal)
    return np.complex128 if qubits <= _DOUBLE_QUBITS else np.complex64


def initial(state: Any, order: Wires) -> tuple[list[Register], list[Step]]:
    """Any of Cirq's forms of an initial state: its entries, or else steps that prepare it."""
    if state is None:
        return [], []
    if isinstance(state, int | np.integer):
        if not 0 <= int(state) < 2 ** len(order):
            raise InputError(f"The initial state {state} is no value of {len(order)} qubits.")
        ones = (qubit for bit, qubit in enumerate(reversed(order)) if int(state) >> bit & 1)
        return [], lower(map(cirq.X, ones)).steps
    try:
        if isinstance(state, cirq.ProductState):
            state = state.state_vector(cirq.QubitOrder.explicit(order))
        given = cirq.quantum_state(state, (2,) * len(order), dtype=np.complex128)
    except ValueError as error:
        raise InputError(f"The initial state is none on {len(order)} qubits: {error}") from None
    if (vector := given.state_vector()) is not None:
        return [Register(order, vector.astype(np.complex128)[None])], []
    return [Register.of_density(order, given.density_matrix().astype(np.complex128), 1e-15)], []


def initial_density(start: Sequence[Register], dtype: DTypeLike) -> Density:
    first = start[0] if start else Register.zeros((), dtype)
    return Density.of(Register(first.wires, first.rows.astype(dtype)))


def final_state(
    start: Sequence[Register],
    lowered: Lowered,
    readings: ResultWires,
    order: Wires,
    params: cirq.ParamResolver,
    rng: np.random.Generator,
) -> FinalState:
    """The state after one random outcome of the measurements: a vector, unless it is mixed."""
    wires = tuple(dict.fromkeys(order + wires_of(lowered.steps)))
    is_mixed = has_channels(lowered.steps) or any(len(each.rows) > 1 for each in start)
    dtype = precision(len(wires) * (2 if is_mixed else 1))
    start = [Register(each.wires, each.rows.astype(dtype)) for each in start]
    state: Register | Density
    if is_mixed:
        state = initial_density(start, dtype).evolved(lowered.steps)
    else:
        state = gather(advance(start, fuse_unitaries(lowered.steps), dtype), wires, dtype)
    bits: Bits = np.zeros((1, 0), dtype=np.uint8)
    if measured := readings.wires:
        (outcome,), _ = draw_weighted(state.probabilities(measured), 1, rng)
        bits = (outcome >> np.arange(len(measured))[None, ::-1] & 1).astype(np.uint8)
        state = state.evolved(
            [Step(_PROJECTORS[b], (w,)) for b, w in zip(bits[0], measured, strict=True)]
        )
    outcomes = {key: record[0, -1] for key, record in readings.records(bits).items()}
    if isinstance(state, Density):
        matrix = state.matrix(order)
        held = cirq.DensityMatrixSimulationState(
            qubits=order, initial_state=matrix / np.trace(matrix), dtype=matrix.dtype.type
        )
        return cirq.DensityMatrixTrialResult(params, outcomes, held)
    # The other wires are records, which now have one value.
    rows = state.split(order)
    vector = rows[np.linalg.norm(rows, axis=1).argmax()]
    vector = vector * (lowered.phase / float(np.linalg.norm(vector.astype(np.complex128))))
    return cirq.StateVectorTrialResult(
        params,
        outcomes,
        cirq.StateVectorSimulationState(
            qubits=order, initial_state=vector, dtype=vector.dtype.type
        ),
    )
