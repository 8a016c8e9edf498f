"""Many one-qubit bases after one preparation, as one circuit and a sweep of its last layer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cirq
import numpy as np
import sympy

from symdisc.backends.programs.program import Program
from symdisc.backends.sweeps import MAX_ANGLES
from symdisc.data.bases import Bases
from symdisc.data.counts import Integers, Reals

# A job's reply holds a bit for each qubit and shot, and the engine's messages take ten megabytes.
_MAX_BITS = 50_000_000


@dataclass(frozen=True, eq=False)
class SweptBases:
    """One job of a sampler: these settings of `bases`, each a point of the sweep.

    Attributes:
        program: Leaves qubit i of the state on `program.measured[i]`.
        marker: A further symbol and its values, by which results can be told apart. It is the
            angle of a Z rotation just before qubit 0 is read, and so changes no outcome.
    """

    program: Program
    bases: Bases
    settings: Integers
    repetitions: int
    marker: cirq.Points | None = None

    def __len__(self) -> int:
        return len(self.settings)

    def circuit(self) -> cirq.Circuit:
        marker = 0 if self.marker is None else sympy.Symbol(str(self.marker.key))
        layer = cirq.Moment(
            cirq.PhasedXZGate(
                x_exponent=sympy.Symbol(f"x{index}"),
                z_exponent=0 if index else marker,
                axis_phase_exponent=sympy.Symbol(f"a{index}"),
            ).on(qubit)
            for index, qubit in enumerate(self.program.measured)
        )
        circuits = *self.program.circuits, cirq.FrozenCircuit(layer)
        return replace(self.program, circuits=circuits).circuit()

    def sweep(self) -> cirq.Sweep:
        angles = zip("xa", turns_to_z(self.bases.vectors(self.settings)), strict=True)
        points = [
            cirq.Points(f"{letter}{index}", column)
            for letter, table in angles
            for index, column in enumerate(table.T.tolist())
        ]
        return cirq.Zip(*points, *([] if self.marker is None else [self.marker]))


def turns_to_z(axes: Reals) -> tuple[Reals, Reals]:
    """The x and axis phase exponents [...] of the PhasedXZ that turns each axis [..., 3] onto Z."""
    # Adding zero removes a negative one, which would stand for a half turn.
    x, y, z = np.moveaxis(axes + 0.0, -1, 0)
    tilted = np.hypot(x, y)
    return np.arctan2(tilted, z) / np.pi, np.where(tilted, np.arctan2(-x + 0.0, y) / np.pi, 0.0)


def swept_bases(
    program: Program, bases: Bases, shots: Integers, max_shots: int
) -> Iterator[SweptBases]:
    """So many shots of each basis, in as few jobs as the engine's limits allow."""
    max_shots = max(1, min(max_shots, _MAX_BITS // bases.num_qubits))
    full, rest = np.divmod(shots, max_shots)
    for setting in np.repeat(np.arange(len(shots)), full):
        yield SweptBases(program, bases, np.array([setting]), max_shots)
    for repetitions in np.unique(rest[rest > 0])[::-1].tolist():
        settings = np.flatnonzero(rest == repetitions)
        size = max(1, min(max_shots // repetitions, MAX_ANGLES // (2 * bases.num_qubits + 1)))
        for start in range(0, len(settings), size):
            yield SweptBases(program, bases, settings[start : start + size], repetitions)
