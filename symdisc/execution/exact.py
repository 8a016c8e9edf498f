"""The state's entries, for reference scores and tests. Nothing that samples may use them."""

import cirq
import numpy as np

from symdisc.execution.evolution import TooMixedError, advance, gather
from symdisc.execution.fusion import fuse_unitaries
from symdisc.execution.lowering import circuit_steps
from symdisc.execution.memory import reserve
from symdisc.execution.state import ArrayState, CircuitState, State
from symdisc.groups.group import Factor
from symdisc_devices.errors import InputError

# Angles written with six digits leave about 1e-12 where they mean none.
_STRAY_WEIGHT = 1e-9


def exact_factor(state: State) -> Factor:
    """F with rho = F F^dagger, in double precision, with orthogonal columns and no padding."""
    if isinstance(state, ArrayState):
        return state.factor
    factor = _padded_factor(state)
    if not state.space.is_padded:
        return factor
    used = factor[state.space.qubit_indices]
    stray = 1 - float(np.linalg.norm(used) / np.linalg.norm(factor)) ** 2
    if stray > _STRAY_WEIGHT:
        raise InputError(
            f"The circuit puts weight {stray:.3g} on unused values: each register has "
            f"{state.space.levels} values, 0 to {state.space.levels - 1}. Check the dimensions."
        )
    return used


def check_support(state: State) -> None:
    """Refuse a circuit with weight on the unused values of padded registers."""
    if state.space.is_padded:
        exact_factor(state)


def _padded_factor(state: CircuitState) -> Factor:
    system = tuple(cirq.LineQubit.range(state.space.num_qubits))
    reserve(2 ** len(system), 16)
    try:
        registers = advance([], fuse_unitaries(circuit_steps(state.circuit)), np.complex128)
    except TooMixedError:
        raise InputError(
            f"The mixed state of these {state.width} qubits has too high a rank to hold in memory."
        ) from None
    rows = gather(registers, system, np.complex128).traced_to(system).rows
    return np.ascontiguousarray(rows[rows.any(axis=1)].T, dtype=np.complex128)
