"""Density matrices on qsim: a vector on twice the qubits, with channels as matrices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.simulation.states.kernels import Amplitudes, Placed, apply
from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.states.register import Register, marginal
from symdisc.backends.simulation.translation.fusion import Block, fuse
from symdisc.backends.simulation.translation.steps import (
    Channel,
    Discard,
    Linear,
    Matrix,
    Step,
    Whole,
    Wires,
)
from symdisc.cache import by_identity

# Entries in single precision put about this much weight on directions that have none.
_ROUNDING = {np.dtype(np.complex64): 1e-7, np.dtype(np.complex128): 1e-15}


@dataclass(frozen=True, eq=False)
class Density:
    """A density matrix on `wires`, flat, with each qubit's row bit beside its column bit.

    In that order the superoperator of a tensor product is the tensor product of superoperators.
    """

    wires: Wires
    entries: Amplitudes

    @classmethod
    def of(cls, register: Register) -> "Density":
        count = len(register.wires)
        reserve(4**count, register.rows.itemsize)
        tensor = register.density().reshape((2,) * 2 * count)
        return cls(register.wires, tensor.transpose(_interleaving(count)).ravel())

    def register(self) -> Register:
        floor = _ROUNDING[self.entries.dtype]
        return Register.of_density(self.wires, self.matrix(self.wires), floor)

    def matrix(self, wires: Wires) -> Amplitudes:
        """The density matrix of these qubits, in this order."""
        state = self._without(tuple(w for w in self.wires if w not in wires))._including(wires)
        axes = [2 * state.wires.index(wire) + side for side in (0, 1) for wire in wires]
        return state.entries.reshape((2,) * len(axes)).transpose(axes).reshape(2 ** len(wires), -1)

    def expectation(self, factors: Mapping[cirq.Qid, Matrix]) -> float:
        """The mean of a product of Hermitian matrices on single qubits."""
        state = self._without(tuple(w for w in self.wires if w not in factors))
        entries = state.entries
        for wire in state.wires:
            entries = factors[wire].T.ravel() @ entries.reshape(4, -1)
        idle = (factor[0, 0] for wire, factor in factors.items() if wire not in state.wires)
        return float(prod(idle, start=entries[0]).real)

    def evolved(self, steps: Sequence[Step]) -> "Density":
        """The state after any steps. Qubits that it lacks join in zeros."""
        state = self
        pending: list[Block | Step] = []
        for item in fuse_superoperators(steps):
            if isinstance(item, Step) and isinstance(item.action, Discard):
                state, pending = state._after(pending)._without(item.wires), []
            else:
                pending.append(item)
        return state._after(pending)

    def probabilities(self, wires: Wires) -> NDArray[np.float64]:
        state = self._including(wires)
        diagonal = state.entries.reshape((4,) * len(state.wires))[
            (slice(None, None, 3),) * len(state.wires)
        ]
        weights = np.maximum(diagonal.real, 0).astype(np.float64).ravel()
        return marginal(weights, state.wires, wires)

    def _after(self, items: Sequence[Block | Step]) -> "Density":
        if not items:
            return self
        state = self._including(tuple(wire for item in items for wire in item.wires))
        row_axis = {wire: 2 * index for index, wire in enumerate(state.wires)}
        entries, qubits = state.entries, 2 * len(state.wires)
        actions: list[Placed] = []
        for item in items:
            rows = [row_axis[wire] for wire in item.wires]
            columns = [axis + 1 for axis in rows]
            if isinstance(item, Block):
                actions.append((Linear(item.matrix), [a + bit for a in rows for bit in (0, 1)]))
            elif isinstance(item.action, Linear):
                actions += [(item.action, rows), (item.action.conjugate, columns)]
            elif isinstance(item.action, Whole):
                entries = apply(entries, qubits, [*actions, (item.action, rows)]).conj()
                entries, actions = apply(entries, qubits, [(item.action, columns)]).conj(), []
            elif isinstance(item.action, Channel):
                before, actions = apply(entries, qubits, actions), []
                entries = np.zeros_like(before)
                for kraus in map(Linear, item.action.kraus):
                    entries += apply(before, qubits, [(kraus, rows), (kraus.conjugate, columns)])
        return Density(state.wires, apply(entries, qubits, actions))

    def _including(self, wires: Wires) -> "Density":
        fresh = tuple(wire for wire in dict.fromkeys(wires) if wire not in self.wires)
        if not fresh:
            return self
        reserve(self.entries.size * 4 ** len(fresh), self.entries.itemsize)
        entries = np.zeros(self.entries.size * 4 ** len(fresh), dtype=self.entries.dtype)
        entries[: self.entries.size] = self.entries
        return Density(fresh + self.wires, entries)

    def _without(self, wires: Wires) -> "Density":
        kept, entries = list(self.wires), self.entries
        for wire in (wire for wire in wires if wire in self.wires):
            tensor = entries.reshape(4 ** kept.index(wire), 4, -1)
            entries = (tensor[:, 0] + tensor[:, 3]).ravel()
            kept.remove(wire)
        return Density(tuple(kept), entries)


NO_QUBITS = Density((), np.ones(1, dtype=np.complex64))


def fuse_superoperators(steps: Sequence[Step]) -> list[Block | Step]:
    """Each run of gates and channels on one or two qubits as one interleaved superoperator."""
    return fuse(steps, _superoperator, levels=4)


def _superoperator(step: Step) -> Matrix | None:
    return _interleaved(step.action) if isinstance(step.action, Linear | Channel) else None


@by_identity(4096)
def _interleaved(action: Linear | Channel) -> Matrix:
    matrix = action.superoperator
    if len(matrix) == 4:
        return matrix
    return matrix.reshape((2,) * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)


def _interleaving(count: int) -> list[int]:
    return [axis for qubit in range(count) for axis in (qubit, count + qubit)]
