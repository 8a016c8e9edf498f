"""Clifford circuits in Pauli bases, on stim.

A tableau gives one noiseless outcome of each basis. A Pauli frame for each shot, which holds a
random stabilizer and the shot's errors, then says which bits differ from it.
"""

from collections.abc import Mapping
from itertools import count

import cirq
import numpy as np
import stim

from symdisc.backends.simulation.translation.clifford import TOLERANCE, CliffordCircuit
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.bases import Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.shots import Bits

_FRAME_BITS_AT_ONCE = 2**25
_ROUNDING = 1e-9


class StabilizerSampler:
    def __init__(self, clifford: CliffordCircuit) -> None:
        self._clifford = clifford
        self._tableau = stim.TableauSimulator(seed=0)
        self._tableau.do(gates := clifford.circuit.without_noise())
        self._is_noisy = gates != clifford.circuit

    @property
    def note(self) -> str | None:
        if not self._clifford.twirled:
            return None
        return (
            "The circuit was simulated by stim with Pauli noise, which is an approximation: decay "
            "and coherent gate errors became random Pauli errors of the same fidelity."
        )

    def reads(self, wires: Wires, bases: Bases) -> bool:
        """Whether every axis is a Pauli axis of the stabilizer state."""
        for column, wire in enumerate(wires):
            axes = bases.axes[np.unique(bases.codes[:, column])] @ self._frame(wire)
            if np.abs(axes - axes.round()).max(initial=0) > TOLERANCE:
                return False
        return True

    def expectation(self, letters: Mapping[cirq.Qid, int]) -> float | None:
        """The mean of a Pauli string, or None if there is noise or it is none of the state's."""
        places, string = self._clifford.places, stim.PauliString(len(self._clifford.places))
        if self._is_noisy:
            return None
        for wire, letter in letters.items():
            axis = self._frame(wire)[letter - 1]
            if np.abs(axis - axis.round()).max() > _ROUNDING:
                return None
            if wire not in places and abs(axis[2]) < 0.5:
                return 0.0
            string *= round(axis.sum())
            if wire in places:
                string *= stim.PauliString(f"{'XYZ'[np.abs(axis).argmax()]}{places[wire]}")
        return float(self._tableau.peek_observable_expectation(string))

    def draw(self, wires: Wires, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        known = self._clifford.places
        idle = count(1 + max([self._clifford.circuit.num_qubits - 1, *known.values()]))
        places = np.array([known[wire] if wire in known else next(idle) for wire in wires])
        letters, bits = np.empty((2, len(bases), len(wires)), dtype=np.uint8)
        for column, wire in enumerate(wires):
            axes = bases.axes[bases.codes[:, column]] @ self._frame(wire)
            letters[:, column], bits[:, column] = np.abs(axes).argmax(axis=1), axes.sum(axis=1) < 0
        for setting in np.flatnonzero(shots):
            bits[setting] ^= self._one_outcome(places, letters[setting])
        letters, bits = np.repeat(letters, shots, axis=0), np.repeat(bits, shots, axis=0)
        width = next(idle)
        size = max(256, _FRAME_BITS_AT_ONCE // width)
        for start in range(0, len(bits), size):
            read = letters[start : start + size]
            frames = stim.FlipSimulator(
                batch_size=len(read), num_qubits=width, seed=int(rng.integers(2**63))
            )
            frames.do(self._clifford.circuit)
            xs, zs, *_ = frames.to_numpy(output_xs=True, output_zs=True)
            bits[start : start + size] ^= (xs[places].T & (read != 0)) ^ (
                zs[places].T & (read != 2)
            )
        return bits

    def _frame(self, wire: cirq.Qid) -> Reals:
        return self._clifford.frames.get(wire, np.eye(4))[1:, 1:]

    def _one_outcome(self, places: Integers, letters: Bits) -> Bits:
        tableau = self._tableau.copy(copy_rng=True)
        tableau.h(*places[letters == 0].tolist())
        tableau.h_yz(*places[letters == 1].tolist())
        return np.array(tableau.measure_many(*places.tolist()), dtype=np.uint8)
