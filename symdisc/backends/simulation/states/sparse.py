"""Wide states with few entries, such as GHZ and W states, kept as those entries.

Gates that permute basis states and turn their phases keep them few, and cost next to nothing.
"""

from collections.abc import Mapping, Sequence

import cirq
import numpy as np

from symdisc.backends.simulation.states.kernels import Amplitudes
from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.steps import Linear, Step, Wires, rename
from symdisc.data.counts import Integers

# An entry this far below the largest is rounding in single precision.
_ROUNDING = 1e-6
_FEWEST_QUBITS = 16
_SPARSE_SHARE = 1 / 64
_ENTRIES_AT_ONCE = 2**16


class SparseRegister(Register):
    """A register given by its `values` at `indices`, in any order, of its flattened rows."""

    def __init__(self, wires: Wires, qubits: int, indices: Integers, values: Amplitudes) -> None:
        self.wires = wires
        self.indices = indices
        self.values = values
        self._qubits = qubits

    @property
    def rows(self) -> Amplitudes:
        reserve(2**self._qubits)
        entries = np.zeros(2**self._qubits, dtype=self.values.dtype)
        entries[self.indices] = self.values
        return entries.reshape(-1, 2 ** len(self.wires))

    @property
    def qubits(self) -> int:
        return self._qubits

    @property
    def nbytes(self) -> int:
        return self.indices.nbytes + self.values.nbytes

    def renamed(self, names: Mapping[cirq.Qid, cirq.Qid]) -> Register:
        return SparseRegister(rename(self.wires, names), self._qubits, self.indices, self.values)

    def evolved(self, steps: Sequence[Step]) -> Register:
        bit_of = {wire: bit for bit, wire in enumerate(reversed(self.wires))}
        indices, values = self.indices, self.values
        for done, (action, wires) in enumerate(steps):
            moves = _moves(action) if isinstance(action, Linear) else None
            if moves is None:
                rows = SparseRegister(self.wires, self._qubits, indices, values).rows
                return Register(self.wires, rows).evolved(steps[done:])
            bits = list(enumerate(bit_of[wire] for wire in reversed(wires)))
            before = sum((indices >> bit & 1) << place for place, bit in bits)
            flips = moves[0][before] ^ before
            indices = indices ^ sum((flips >> place & 1) << bit for place, bit in bits)
            values = values * moves[1][before]
        return SparseRegister(self.wires, self._qubits, indices, values)


def thinned(register: Register) -> Register:
    """The register as its entries, if it is wide and all but a few of them are rounding."""
    if register.qubits < _FEWEST_QUBITS or isinstance(register, SparseRegister):
        return register
    entries = register.rows.ravel()
    floats = entries.view(entries.real.dtype)
    floor = _ROUNDING * max(floats.max(), -floats.min())
    found, room, dropped = [], _SPARSE_SHARE * len(entries), 0.0
    for start in range(0, len(entries), _ENTRIES_AT_ONCE):
        sizes = np.abs(entries[start : start + _ENTRIES_AT_ONCE])
        found.append(start + np.flatnonzero(sizes > floor))
        room -= len(found[-1])
        dropped += float(np.linalg.norm(sizes[sizes <= floor])) ** 2
        if room < 0 or dropped > (30 * _ROUNDING) ** 2:
            return register
    indices = np.concatenate(found)
    return SparseRegister(register.wires, register.qubits, indices, entries[indices])


def _moves(action: Linear) -> tuple[Integers, Amplitudes] | None:
    """Where each basis state goes, and its phase there, if each goes to just one."""
    kept = np.abs(action.matrix) > _ROUNDING
    if np.count_nonzero(kept) != len(kept):
        return None
    targets = kept.argmax(axis=0)
    return targets, action.matrix[targets, np.arange(len(kept))].astype(np.complex64)
