"""A few shots in product bases, against what the estimate of an assumed symmetry predicts.

An adapted measurement sees the twirled state alone, so it cannot tell that the assumption is wrong.
"""

import math
from functools import reduce

import cirq
import numpy as np

from symdisc.backends.experiment import Experiment
from symdisc.circuits.readout import frozen
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.checks.evidence import is_untested
from symdisc.estimation.sampling import CrossCheck, Method, Notebook, Reading, Tallies
from symdisc.estimation.support import Reals
from symdisc.groups.selection import Selection

_MAX_QUBITS = 10
_SHARE = 0.05
_FEWEST_SHOTS = 32
_REPLICATES = 1000
# The check is run again at these multiples of its shots, while its misfit is above this quantile.
_GROWTH = (1, 4, 16)
_SUSPICIOUS = 0.8

# The computational basis, and two that are far from it, from each other and from the Paulis'.
_ROTATIONS = (
    cirq.I,
    cirq.PhasedXPowGate(exponent=0.5, phase_exponent=0.44),
    cirq.PhasedXPowGate(exponent=0.37, phase_exponent=0.09),
)


class SpotChecked(Method):
    """A method that reconstructs a state, and so can predict any other measurement."""

    def cross_check(
        self, notebook: Notebook, selection: Selection, reading: Reading, faulty: float
    ) -> CrossCheck:
        state, slack = reading.estimate.state, 2 * reading.state_error + faulty
        if state is None or not is_untested(selection) or not _contradicts(notebook, state, slack):
            return CrossCheck()
        return CrossCheck(contradiction="shots in other bases contradict the estimate")


def _contradicts(notebook: Notebook, state: BlockState, slack: float) -> bool:
    """Whether the true state is surely further than `slack` from this one, in Frobenius norm."""
    width = state.space.num_qubits
    if width > _MAX_QUBITS or slack >= 1:
        return False
    qubits = cirq.LineQubit.range(width)
    settings = [
        Experiment("spot_check", tuple(range(width)), 1, tail=frozen(gate.on_each(qubits)))
        for gate in _ROTATIONS
    ]
    chances, rng = _predicted(state), notebook.lab.rng("spot check")
    shots = max(_SHARE * notebook.spent / len(settings), _FEWEST_SHOTS)
    for growth in _GROWTH:
        notebook.top_up(settings, np.full(len(settings), growth * shots))
        tallies = np.array([each.dense() for each in notebook.counts(settings)])
        totals = tallies.sum(axis=1)
        if totals.min() == 0:
            break
        by_chance = _misfit(rng.multinomial(totals, chances, (_REPLICATES, len(totals))), chances)
        seen = max(math.sqrt(_misfit(tallies, chances)) - slack, 0) ** 2
        # An exponential tail is one in a million at twice the reach of one in a thousand.
        if seen > 2 * by_chance.max() - by_chance.mean():
            return True
        if seen < np.quantile(by_chance, _SUSPICIOUS):
            break
    return False


def _misfit(tallies: Tallies, chances: Reals) -> Reals:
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
