"""A group's action, selected by a control register."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import cirq
import numpy as np

from symdisc.circuits.readout import circuit_width, frozen, lines, shift_ancillas
from symdisc.groups.group import Element
from symdisc_compile.gates.superposition import UniformSuperposition
from symdisc_compile.synthesis.dense import diagonal_ops

Character = Callable[[Element], complex]


@dataclass(frozen=True, eq=False)
class ControlledAction:
    """The paper's CU, the sum of |g><g| (x) U_g, with the control state that averages over g.

    The state is on the first line qubits, the controls follow it, and any higher qubits are
    ancillas that start and end in zeros. Discarding the controls after `preparation` and
    `circuit` leaves the weak twirl. Undoing `preparation` and finding zeros leaves the
    projection on the trivial sector.

    Attributes:
        preparation: Takes the controls from zeros to |+_G>. For a continuous group this is a
            finite set of elements whose average is exact.
        character: From a one-dimensional character to the phases on the controls that multiply
            each U_g by the character's conjugate, and so put its sector in the trivial one's place.
    """

    controls: tuple[int, ...]
    preparation: cirq.FrozenCircuit
    circuit: cirq.FrozenCircuit
    character: Callable[[Character], list[cirq.Operation]]

    @property
    def width(self) -> int:
        """How many line qubits it spans."""
        return circuit_width(self.circuit, max(self.controls, default=-1) + 1)

    def moved(self, first_control: int) -> "ControlledAction":
        """The same action with its controls and ancillas starting at another line qubit."""
        if not self.controls:
            return self
        distance = first_control - self.controls[0]
        move = partial(shift_ancillas, start=self.controls[0], by=distance)
        return ControlledAction(
            tuple(control + distance for control in self.controls),
            frozen(move(self.preparation)),
            frozen(move(self.circuit)),
            lambda character: move(self.character(character)),
        )


def no_character(character: Character) -> list[cirq.Operation]:
    """For an action whose only one-dimensional irrep is the trivial one."""
    return []


def stepwise_action(
    controls: Sequence[cirq.LineQubit],
    steps: Sequence[Element],
    preparation: cirq.OP_TREE,
    circuit: cirq.OP_TREE,
) -> ControlledAction:
    """A controlled action in which control i, when it is 1, applies the element `steps[i]`."""

    def phases(character: Character) -> list[cirq.Operation]:
        half_turns = (np.angle(character(step)) / np.pi for step in steps)
        return [
            cirq.Z(control) ** -float(angle)
            for control, angle in zip(controls, half_turns, strict=True)
            if abs(angle) > 1e-12
        ]

    return ControlledAction(lines(controls), frozen(preparation), frozen(circuit), phases)


def selecting_action(
    controls: Sequence[cirq.LineQubit], elements: Sequence[Element], circuit: cirq.OP_TREE
) -> ControlledAction:
    """A controlled action in which the value v of the controls applies `elements[v]`."""

    def phases(character: Character) -> list[cirq.Operation]:
        angles = np.zeros(2 ** len(controls))
        angles[: len(elements)] = [-np.angle(character(element)) for element in elements]
        return list(diagonal_ops(angles, controls)) if np.abs(angles).max() > 1e-12 else []

    preparation = frozen(UniformSuperposition(len(elements)).on(*controls))
    return ControlledAction(lines(controls), preparation, frozen(circuit), phases)


def in_sequence(actions: Iterable[ControlledAction], num_qubits: int) -> ControlledAction:
    """One action after another on a state of `num_qubits`, each with controls of its own."""
    placed = []
    free = num_qubits
    for action in actions:
        placed.append(action.moved(free))
        free = max(free, placed[-1].width)
    return ControlledAction(
        tuple(control for action in placed for control in action.controls),
        frozen(action.preparation for action in placed),
        frozen(action.circuit for action in placed),
        lambda character: [op for action in placed for op in action.character(character)],
    )
