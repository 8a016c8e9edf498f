"""The state's entries, for reference scores and the simulator. No statistic may use them."""

import cirq
import numpy as np
from numpy.typing import DTypeLike

from symdisc.backends.simulation.states.evolution import (
    DISCARDING_QUBITS,
    TooMixedError,
    advance,
    forecast,
    gather,
)
from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.fusion import untangle
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.backends.simulation.translation.steps import (
    DISCARD,
    Channel,
    Step,
    light_cone,
    wires_of,
    with_discards,
)
from symdisc.backends.state import ArrayState, CircuitState, State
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


def system_registers(state: State, dtype: DTypeLike) -> list[Register]:
    """The state on the first line qubits, in its independent parts. Idle qubits are left out.

    Raises:
        TooMixedError: Its rank is too high to hold.
    """
    if isinstance(state, ArrayState):
        system = tuple(cirq.LineQubit.range(state.space.num_qubits))
        rows = np.ascontiguousarray(state.space.pad(state.factor).T, dtype=dtype)
        return [Register.of(system, rows)]
    return advance([], _system_steps(state, dtype), dtype)


def entangled_qubits(state: State) -> int:
    """The most qubits that `system_registers` holds in one vector, channels aside."""
    if isinstance(state, ArrayState):
        return state.space.num_qubits
    steps = _system_steps(state, np.complex64)
    return forecast({}, [step for step in steps if not isinstance(step.action, Channel)])[1]


def _system_steps(state: CircuitState, dtype: DTypeLike) -> list[Step]:
    system = tuple(cirq.LineQubit.range(state.space.num_qubits))
    rounding = 10 * float(np.finfo(np.float32 if dtype == np.complex64 else np.float64).eps)
    steps = untangle(light_cone(circuit_steps(state.circuit), system), rounding)
    others = tuple(wire for wire in wires_of(steps) if wire not in system)
    if state.width > DISCARDING_QUBITS:
        return with_discards(steps, others)
    return [*steps, Step(DISCARD, others)]


def _padded_factor(state: CircuitState) -> Factor:
    system = tuple(cirq.LineQubit.range(state.space.num_qubits))
    reserve(2 ** len(system), 16)
    try:
        registers = system_registers(state, np.complex128)
    except TooMixedError:
        raise InputError(
            f"The mixed state of these {state.width} qubits has too high a rank to hold in memory."
        ) from None
    rows = gather(registers, system, np.complex128).traced_to(system).orthogonal().rows
    return np.ascontiguousarray(rows[rows.any(axis=1)].T, dtype=np.complex128)
