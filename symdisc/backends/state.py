"""The user's state, which only the backends and the exact scores may look into."""

from dataclasses import dataclass

import cirq
import numpy as np

from symdisc.data.digest import array_digest, circuit_digest, digest_of
from symdisc.groups.group import Factor
from symdisc.groups.space import Space


@dataclass(frozen=True)
class CircuitState:
    """What a circuit leaves on its first `space.num_qubits` line qubits.

    The circuit acts on `LineQubit(0)` to `LineQubit(width - 1)`, which start in zeros and may be
    idle; those past the space's are traced out. It has no final measurements. It may hold
    mid-circuit measurements, resets, classical control and channels, which make the state mixed.
    """

    space: Space
    circuit: cirq.FrozenCircuit
    width: int


@dataclass(frozen=True, eq=False)
class ArrayState:
    """A state given by its entries: rho = F F^dagger, with orthogonal columns and trace 1."""

    space: Space
    factor: Factor


State = CircuitState | ArrayState


def state_digest(state: State) -> str:
    space = state.space.levels, state.space.registers
    if not isinstance(state, ArrayState):
        return digest_of(space, state.width, circuit_digest(state.circuit))
    # A factor is one of many for its density matrix, so name the matrix by what it does to a
    # fixed vector with no structure.
    index = np.arange(state.space.dimension, dtype=np.int64)
    probe = np.exp(2j * np.pi * (index * index % 1_000_003) * (5**0.5 - 1) / 2)
    return digest_of(space, array_digest(state.factor @ (probe @ state.factor).conj()))
