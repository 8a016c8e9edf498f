"""A few shots in product bases, against what the estimate of an assumed symmetry predicts.

An adapted measurement sees the twirled state alone, so it cannot tell that the assumption is wrong.
"""

import math
from functools import reduce

import cirq
import numpy as np

from symdisc.circuits.readout import frozen
from symdisc.data.counts import Integers
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.support import Reals

MAX_QUBITS = 10
_REPLICATES = 1000
# A misfit above this quantile calls for more shots.
_SUSPICIOUS = 0.8

# The computational basis, and two that are far from it, from each other and from the Paulis'.
_ROTATIONS = (
    cirq.I,
    cirq.PhasedXPowGate(exponent=0.5, phase_exponent=0.44),
    cirq.PhasedXPowGate(exponent=0.37, phase_exponent=0.09),
)


def spot_settings(num_qubits: int) -> list[Setting]:
    qubits = cirq.LineQubit.range(num_qubits)
    tails = (frozen(gate.on_each(qubits)) for gate in _ROTATIONS)
    return [Setting("spot_check", tuple(range(num_qubits)), tail=tail) for tail in tails]


def contradicts(
    data: Dataset, state: BlockState, slack: float, rng: np.random.Generator
) -> bool | None:
    """Whether the true state is surely further than `slack` from this one, in Frobenius norm.

    None if the shots of `spot_settings` are suspicious, and too few to tell.
    """
    chances, tallies = _predicted(state), np.array([each.dense() for each in data.counts])
    totals = tallies.sum(axis=1)
    if totals.min() == 0:
        return False
    by_chance = _misfit(rng.multinomial(totals, chances, (_REPLICATES, len(totals))), chances)
    seen = max(math.sqrt(_misfit(tallies, chances)) - slack, 0) ** 2
    # An exponential tail is one in a million at twice the reach of one in a thousand.
    if seen > 2 * by_chance.max() - by_chance.mean():
        return True
    return False if seen < np.quantile(by_chance, _SUSPICIOUS) else None


def _misfit(tallies: Integers, chances: Reals) -> Reals:
    frequencies = tallies / tallies.sum(axis=-1, keepdims=True)
    return np.asarray(np.sum((frequencies - chances) ** 2, axis=(-2, -1)))


def _predicted(state: BlockState) -> Reals:
    """[basis, outcome]."""
    space, matrix = state.space, state.density_matrix()
    rows = []
    for gate in _ROTATIONS:
        turn = reduce(np.kron, [cirq.unitary(gate)] * space.num_qubits)[:, space.qubit_indices]
        rows.append(np.sum(turn @ matrix * turn.conj(), axis=1).real.clip(0))
    return np.asarray(rows / np.sum(rows, axis=1, keepdims=True))
