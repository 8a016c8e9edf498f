"""The paper's SWAP test, whose twirl is coherent."""

from dataclasses import replace

import cirq
import numpy as np

from symdisc.circuits.paper_test import paper_test, purity_test
from symdisc.circuits.readout import frozen
from symdisc.circuits.registry import circuits_for
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.overlap import OverlapTest, paper_setting
from symdisc.discovery.statistics.overlap_bounds import Twirl
from symdisc.groups.forms import probe_vector
from symdisc.groups.group import Group

_MAX_PROBED_QUBITS = 20


class SwapTest(OverlapTest):
    """The paper's circuit: a control register twirls one copy, and an ancilla reads the overlap.

    A matched reference arm runs the controlled action too, with its controls left in zeros.
    """

    name = "swap"
    _coherent, _hiding_power = True, 0.7

    def __init__(
        self, hardware: Hardware, group: Group, *, purity: float, tolerance: float, alpha: float
    ) -> None:
        super().__init__(hardware, group, purity=purity, alpha=alpha)
        test, plain = paper_test(group), purity_test(group.space)
        self.rejects = lambda outcomes: test.signal(outcomes) < 0
        self._twirled_arm = paper_setting("paper_test", test)
        self._reference_arm = paper_setting("purity", plain)
        self.matched = hardware.noisy and _zeros_select_the_identity(group)
        self._plan(self._reference_arm, None, tolerance)
        if self.matched:
            idle = circuits_for(group).controlled_action().moved(plain.measured[0] + 1).circuit
            self._reference_arm = replace(self._reference_arm, body=frozen(idle, plain.circuit))

    def _twirl(self, size: int) -> Twirl:
        return Twirl()

    def _twirled(self, size: int) -> list[Setting]:
        return [self._twirled_arm]

    def _reference(self, size: int) -> list[Setting]:
        return [self._reference_arm]


def _zeros_select_the_identity(group: Group) -> bool:
    """Tried on a vector of our own. It is not so for the quadrature that averages over `spin`."""
    controlled, space = circuits_for(group).controlled_action(), group.space
    if controlled.width > _MAX_PROBED_QUBITS:
        return False
    start = np.zeros((2**space.num_qubits, 2 ** (controlled.width - space.num_qubits)), complex)
    start[:, 0] = space.pad(probe_vector(space.dimension)).ravel()
    start = start.ravel() / np.linalg.norm(start)
    qubits = cirq.LineQubit.range(controlled.width)
    end = controlled.circuit.final_state_vector(initial_state=start, qubit_order=qubits)
    return bool(abs(np.vdot(start, end)) > 1 - 1e-6)
