"""Random gauges: one-qubit gates around a two-qubit gate that leave its action the same.

Averaged over its gauges, the part of a gate's coherent error that they do not commute with
becomes stochastic, so it adds up in probability and not in amplitude. Every Pauli gate is a gauge
of CZ. SYC and sqrt-iSWAP allow only Z rotations and a flip of both qubits.
"""

from functools import lru_cache
from itertools import product

import cirq
import numpy as np

from symdisc_compile.hardware.slots import Slot, Slots
from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.one_qubit import IDENTITY, Matrices, S, X, Z, dagger

_PAULIS = [IDENTITY, Z, X, Z @ X]
_QUARTER_TURNS = [*_PAULIS, *(S @ pauli for pauli in _PAULIS)]


@lru_cache(maxsize=64)
def gauges_of(gate: cirq.Gate) -> tuple[Matrices, Matrices]:
    """A group of layers [N, 2, 2, 2] to go before a gate, and those that undo each after it."""
    matrix = cirq.unitary(gate).astype(complex)
    for choices in _PAULIS, _QUARTER_TURNS:
        before = np.array(list(product(choices, repeat=2)))
        after = weyl.decompose(matrix @ dagger(weyl.tensor(before)) @ dagger(matrix))
        is_local = after.coordinates[:, 0] < 1e-9
        if is_local.all():
            break
    return before[is_local], (after.after @ after.before)[is_local]


def twirl(
    slots: Slots, unitaries: dict[Slot, Matrices], groups: int, count: int, seed: int
) -> None:
    """Multiply gauges into the slots' unitaries, which are `groups` runs of `count` instances.

    Gates draw independently. Within a run each takes all its gauges before it repeats one, which
    cancels the first order of its error sooner than chance would.
    """
    rng = np.random.default_rng(seed)
    for position, operation in slots.enclosed:
        before, after = gauges_of(operation.gate)
        rounds = -(-count // len(before))
        orders = rng.random((groups, rounds, len(before))).argsort().reshape(groups, -1)
        drawn = orders[:, :count].ravel()
        for side, qubit in enumerate(operation.qubits):
            early, late = slots.before[position, qubit], slots.after[position, qubit]
            unitaries[early] = before[drawn, side] @ unitaries[early]
            unitaries[late] = unitaries[late] @ after[drawn, side]
