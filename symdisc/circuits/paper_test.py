"""The paper's discovery circuit: a controlled twirl of one copy, then a SWAP test on both.

The copies are on the first 2n line qubits, and their preparation is not part of the circuit.
The test's ancilla comes next, then the control register.
"""

from dataclasses import dataclass
from functools import lru_cache

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.circuits.controlled import ControlledAction
from symdisc.circuits.readout import Outcomes, frozen
from symdisc.circuits.registry import circuits_for
from symdisc.groups.group import Group, Sector
from symdisc.groups.space import Space
from symdisc_compile.gates.swap_test import SwapTest


@dataclass(frozen=True, eq=False)
class PaperTest:
    """One arm of the paper's test. The mean of `signal` is Tr[T(rho) rho].

    T is the weak twirl, the strong twirl P rho P, or the identity in the purity arm. So a score
    is the mean signal of its arm divided by that of the purity arm.

    Attributes:
        measured: The control register (strong arm only), then the test's ancilla.
    """

    circuit: cirq.FrozenCircuit
    measured: tuple[int, ...]

    def heralded(self, outcomes: Outcomes) -> NDArray[np.bool_]:
        """Whether the post-selection succeeded. The chance of that is the sector's weight."""
        return np.asarray(outcomes >> 1 == 0)

    def signal(self, outcomes: Outcomes) -> Outcomes:
        """+1 where the SWAP test accepts, -1 where it rejects, 0 where nothing was heralded."""
        return np.where(self.heralded(outcomes), 1 - 2 * (outcomes & 1), 0)


@lru_cache(maxsize=32)
def purity_test(space: Space, *, as_drawn: bool = False) -> PaperTest:
    """The SWAP test of two untwirled copies."""
    return PaperTest(frozen(_swap_test(space, as_drawn)), (2 * space.num_qubits,))


def paper_test(group: Group, sector: Sector | None = None, *, as_drawn: bool = False) -> PaperTest:
    """The weak test of a group, or the strong test of a sector of a one-dimensional irrep.

    Args:
        as_drawn: Spell the SWAP test as the figure does, with controlled SWAPs. The default has
            the same outcomes from about half the gates, and leaves the two copies scrambled.
    """
    ancilla = 2 * group.space.num_qubits
    action = _moved(circuits_for(group).controlled_action(sector), ancilla + 1)
    twirl = [action.preparation, action.circuit]
    swap_test = _swap_test(group.space, as_drawn)
    if sector is None:
        return PaperTest(frozen(twirl, swap_test), (ancilla,))
    return PaperTest(frozen(twirl, action.preparation**-1, swap_test), (*action.controls, ancilla))


# A group's tests share one action, and moving a wide one takes as long as the rest of a test.
_moved = lru_cache(maxsize=4)(ControlledAction.moved)


def _swap_test(space: Space, as_drawn: bool) -> list[cirq.Operation]:
    n = space.num_qubits
    *copies, ancilla = cirq.LineQubit.range(2 * n + 1)
    if not as_drawn:
        return [SwapTest(n).on(ancilla, *copies)]
    swaps = [cirq.CSWAP(ancilla, copies[i], copies[n + i]) for i in range(n)]
    return [cirq.H(ancilla), *swaps, cirq.H(ancilla)]
