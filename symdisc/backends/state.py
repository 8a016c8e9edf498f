"""The user's state, which only `execution` and the exact scores may look into."""

from dataclasses import dataclass

import cirq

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
