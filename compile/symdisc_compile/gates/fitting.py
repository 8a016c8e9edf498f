"""Circuits on a line of a few qubits, whose angles are fitted to a matrix.

Every CZ brings four new angles, so a line of them reaches any matrix once the angles outnumber
its free parameters. On three and four qubits that takes half the gates of synthesis by formula,
which must be routed too. The Levenberg-Marquardt iteration ends at the accuracy of rounding.
"""

import math
from dataclasses import dataclass
from itertools import cycle, islice

import cirq
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from symdisc_compile.gates.elementary import global_phase_ops
from symdisc_compile.gates.structured import Amplitudes, Operations, Qubits, outcome_bits
from symdisc_compile.gates.walks import Reals

# Past this many qubits a fit takes minutes.
MOST_QUBITS_TO_FIT = 4

_TOLERANCE = 1e-13
# With this many more gates than the fewest that can do, a large fit converges far sooner.
_SLACK = 1.05
# A start is given up when this many iterations fail to halve the error.
_PATIENCE = 20


def fitted_ops(columns: Amplitudes, qubits: Qubits) -> Operations:
    """Operations between neighbours, the first columns of whose unitary are these."""
    size, used = columns.shape
    # The fit would never end on columns that rounding has left less than orthonormal.
    nearest, _ = scipy.linalg.polar(columns)
    goal = _Goal(np.eye(size, used, dtype=complex), nearest, np.ones((size, used), dtype=bool))
    return _shortest_fit(goal, 2 * size * used - used**2 - 1, qubits)


def separating_ops(zeros: Amplitudes, ones: Amplitudes, qubits: Qubits) -> Operations:
    """Operations between neighbours that tell two orthogonal spaces apart on the first qubit.

    Each space is given by orthonormal columns, at most half as many as they are long.
    """
    states = np.hstack([zeros, ones])
    size, used = states.shape
    is_wrong = (np.arange(size)[:, None] < size // 2) != (np.arange(used) < zeros.shape[1])
    conditions = size * used - 2 * zeros.shape[1] * ones.shape[1]
    return _shortest_fit(_Goal(states, np.zeros_like(states), is_wrong), conditions, qubits)


@dataclass(frozen=True)
class _Goal:
    """The unitary times `before` must equal `after`, in the entries that are binding."""

    before: Amplitudes
    after: Amplitudes
    is_binding: NDArray[np.bool_]


def _shortest_fit(goal: _Goal, conditions: int, qubits: Qubits) -> Operations:
    """Start with as many angles as independent real conditions, and add gates until it fits."""
    fewest = math.ceil((conditions - 3 * len(qubits)) / 4)
    rng, attempt = np.random.default_rng(0), 0
    while True:
        template = _Template(len(qubits), math.floor(_SLACK * fewest) + attempt // 4)
        angles = _fit(template, goal, rng.uniform(0, math.tau, len(template.rotations) + 1))
        if angles is not None:
            return template.operations(angles, qubits)
        attempt += 1


class _Template:
    """Euler rotations of each qubit, then CZs in a brick pattern, each with its four rotations."""

    def __init__(self, width: int, couplings: int) -> None:
        lefts = [*range(0, width - 1, 2), *range(1, width - 1, 2)]
        self.rotations = [(axis, place) for place in range(width) for axis in "zxz"]
        # The left qubit of the CZ that comes just before a rotation, by that rotation's index.
        self.couplings: dict[int, int] = {}
        for left in islice(cycle(lefts), couplings):
            self.couplings[len(self.rotations)] = left
            self.rotations += [(axis, place) for place in (left, left + 1) for axis in "xz"]
        values = np.arange(2**width)
        self._signs = 1 - 2 * outcome_bits(values, width).T[..., None]
        self._flips = values ^ (1 << np.arange(width)[::-1, None])

    def linearised(self, angles: Reals) -> tuple[Amplitudes, Amplitudes]:
        """The unitary U, and U^-1 times its derivative by each angle. The last is a phase."""
        unitary: Amplitudes = np.eye(self._flips.shape[1], dtype=complex)
        before, turned = np.empty((2, len(angles), *unitary.shape), dtype=complex)
        for index, (axis, place) in enumerate(self.rotations):
            if (left := self.couplings.get(index)) is not None:
                unitary = unitary * np.maximum(self._signs[left], self._signs[left + 1])
            before[index] = unitary
            turned[index] = (
                self._signs[place] * unitary if axis == "z" else unitary[self._flips[place]]
            )
            half = angles[index] / 2
            unitary = math.cos(half) * unitary - 1j * math.sin(half) * turned[index]
        before[-1], turned[-1] = unitary, -2 * unitary
        return unitary * np.exp(1j * angles[-1]), -0.5j * (before.conj().swapaxes(1, 2) @ turned)

    def operations(self, angles: Reals, qubits: Qubits) -> Operations:
        operations = []
        for index, (axis, place) in enumerate(self.rotations):
            if (left := self.couplings.get(index)) is not None:
                operations.append(cirq.CZ(qubits[left], qubits[left + 1]))
            operations.append(
                (cirq.rz if axis == "z" else cirq.rx)(angles[index]).on(qubits[place])
            )
        return operations + global_phase_ops(angles[-1], qubits[0])


def _fit(template: _Template, goal: _Goal, angles: Reals) -> Reals | None:
    """The angles that reach the goal, or None if the start leads to a local minimum."""

    def problem(angles: Reals) -> tuple[Reals, Reals]:
        unitary, derivatives = template.linearised(angles)
        residue = (goal.after - unitary @ goal.before)[goal.is_binding]
        slopes = (unitary @ (derivatives @ goal.before))[:, goal.is_binding]
        return residue.view(float), np.ascontiguousarray(slopes).view(float)

    (residue, slopes), damping = problem(angles), 1.0
    errors = [float(np.linalg.norm(residue))]
    while errors[-1] > _TOLERANCE:
        if len(errors) > _PATIENCE and errors[-1] > errors[-_PATIENCE] / 2:
            return None
        normal = slopes @ slopes.T + max(damping * errors[-1], 1e-9) * np.eye(len(angles))
        moved = angles + scipy.linalg.cho_solve(scipy.linalg.cho_factor(normal), slopes @ residue)
        trial = problem(moved)
        if np.linalg.norm(trial[0]) < errors[-1]:
            angles, (residue, slopes), damping = moved, trial, damping / 2
        else:
            damping *= 4
        errors.append(float(np.linalg.norm(residue)))
    return angles
