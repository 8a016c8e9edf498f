"""A last layer of one-qubit gates and channels, as an axis and two misreadings for each qubit."""

from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.simulation.translation.steps import Channel, Linear, Matrix, Step, Wires
from symdisc.data.counts import Reals

_ROUNDING = 1e-12


def without_last_layer(steps: list[Step]) -> tuple[list[Step], list[Step]]:
    """The steps that come before the last one-qubit steps of each qubit, and those."""
    busy: set[cirq.Qid] = set()
    before, layer = [], []
    for step in reversed(steps):
        is_local = len(step.wires) == 1 and isinstance(step.action, Linear | Channel)
        if is_local and step.wires[0] not in busy:
            layer.append(step)
        else:
            busy.update(step.wires)
            before.append(step)
    return before[::-1], layer[::-1]


def measurement_after(layer: list[Step], wires: Wires) -> tuple[Reals, Reals]:
    """The axes [wire, 3] and misreadings [wire, 2] that equal one-qubit steps and then reading Z.

    Any measurement of a qubit with two outcomes is of that form: its axis diagonalises the effects.
    """
    effects = {wire: np.diag([1, 0j]) for wire in wires}
    for action, (wire,) in reversed(layer):
        if wire in effects:
            assert isinstance(action, Linear | Channel)
            kraus = action.kraus if isinstance(action, Channel) else action.matrix[None]
            effects[wire] = (kraus.conj().swapaxes(1, 2) @ effects[wire] @ kraus).sum(axis=0)
    traces, vectors = bloch(np.array(list(effects.values())))
    lengths = np.linalg.norm(vectors, axis=1)
    axes = np.where(lengths[:, None] > _ROUNDING, vectors, [0, 0, 1])
    errors = np.stack([1 - (traces + lengths) / 2, (traces - lengths) / 2], axis=1)
    return axes / np.linalg.norm(axes, axis=1)[:, None], np.where(errors > _ROUNDING, errors, 0)


def bloch(matrices: NDArray[np.complexfloating[Any, Any]]) -> tuple[Reals, Reals]:
    """The traces, and the traces with X, Y and Z, of Hermitian matrices [matrix, 2, 2]."""
    zero, one, coherence = matrices[:, 0, 0].real, matrices[:, 1, 1].real, 2 * matrices[:, 1, 0]
    vectors = np.stack([coherence.real, coherence.imag, zero - one], axis=1)
    return (zero + one).astype(np.float64), vectors.astype(np.float64)


def bras(axes: Reals) -> Matrix:
    """[axis, 2]: the eigenvector +1 of the spin along each axis, conjugated."""
    x, y, z = axes.T
    upper, larger = z >= 0, 1 + np.abs(z)
    entries = [np.where(upper, larger, x + 1j * y), np.where(upper, x - 1j * y, larger)]
    return np.asarray(np.stack(entries, axis=1) / np.sqrt(2 * larger)[:, None])
