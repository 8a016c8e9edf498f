"""Adding one qubit to a total spin, the step of the Schur transform.

The spin j of k qubits is held as the number of lowerings r = k/2 - j, and its projection m as a
sign and the whole part of |m|. The coefficients for -m are those for m, but for a sign where the
spin is lowered. So the sign qubit controls no rotation, which halves the tables and takes a bit
off the counter. At m = 0 it is in the state |+>.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from symdisc_compile.gates.counting import count
from symdisc_compile.gates.elementary import relative_toffoli
from symdisc_compile.gates.structured import Operations, Qubits, inverted
from symdisc_compile.gates.tables import rotation_ops
from symdisc_compile.gates.walks import mask_of, shortest_walk


def pair_ops(first: cirq.Qid, second: cirq.Qid) -> Operations:
    """Two qubits in place: each triplet state to its Hamming weight, and the singlet to 3."""
    tilt = cirq.ry(math.pi / 4).on(first)
    return [cirq.CNOT(first, second), tilt**-1, cirq.CZ(first, second), tilt]


def triple_ops(index: cirq.Qid, lowered: cirq.Qid, parity: cirq.Qid) -> Operations:
    """Three qubits in place, in five CZ gates. The second becomes 1 at spin 1/2.

    The first becomes the whole part of |m| at spin 3/2, and at spin 1/2 whether it was the third
    qubit that lowered the spin. The third becomes the parity of the Hamming weight. Flipping all
    three keeps the spin, so once the CNOTs have gathered that flip, two qubits are left to mix.
    """
    third, half = math.sqrt(1 / 3), math.sqrt(1 / 2)
    mixing = [
        [0, third, third, third],
        [0, half, 0, -half],
        [1, 0, 0, 0],
        [0, -half * third, 2 * half * third, -half * third],
    ]
    return [
        cirq.CNOT(index, lowered),
        cirq.CNOT(parity, index),
        cirq.CNOT(lowered, parity),
        cirq.MatrixGate(np.array(mixing)).on(index, lowered),
    ]


def coupling_angle(coupled: int, lowerings: int, weight: int) -> float:
    """The Y rotation that turns a new qubit into 0 if it raises the spin, and 1 if it lowers it.

    The Hamming weight has the new qubit counted in. The signs are Condon and Shortley's.
    """
    return -2 * math.asin(math.sqrt((weight - lowerings) / (coupled + 1 - 2 * lowerings)))


@dataclass(frozen=True)
class Cascade:
    """The steps that couple three or more qubits in turn.

    Attributes:
        state: The qubits to couple.
        spin: Holds the lowerings. Its lowest bit is the second qubit of the state.
        magnitude: Holds the whole part of |m|. Its lowest bit is the first qubit of the state.
    """

    state: Qubits
    spin: Qubits
    magnitude: Qubits

    def first_ops(self, *path: cirq.Qid) -> Operations:
        """Couple three qubits. The third one's lowering moves to a qubit in 0, if one is given."""
        index, lowered, sign = self.state[:3]
        # The parity is the sign where |m| is 3/2, and its opposite where |m| is 1/2.
        operations = [*triple_ops(index, lowered, sign), cirq.X(sign), cirq.CZ(lowered, sign)]
        for qubit in path:
            operations += [*relative_toffoli(lowered, index, qubit), cirq.CNOT(qubit, index)]
        return [*operations, cirq.CNOT(index, sign)]

    def step_ops(self, coupled: int, spin_width: int | None = None) -> Operations:
        """Couple the next qubit, and count its lowering into so many bits of the spin."""
        turned, sign = self._turned(coupled), self.state[sign_position(coupled + 1)]
        spin = self.spin[-(spin_width or len(self.spin)) :]
        operations, owed = self._projection_ops(coupled)
        if coupled % 2:
            lowering = count(turned, spin, coupled // 2)
            # At m = 0 the two signs interfere, and the spin is lowered where they differ in phase.
            zero = self._zero_table(coupled + 1)
            last = shortest_walk(zero, len(self.magnitude), range(2 ** len(self.magnitude)))
            operations += self._rotation_ops(self._angles(coupled), turned, owed, [last.start])
            operations.append(cirq.CNOT(turned, sign))
            operations += last.operations("y", self.magnitude, turned)
            # A CNOT and a CZ, as one controlled Y.
            operations += [cirq.S(sign) ** -1, cirq.CNOT(turned, sign), cirq.S(sign)]
            operations.append(cirq.S(turned))
        else:
            lowering = count(turned, spin, coupled // 2, capped=True, owing="before")
            end = mask_of(lowering.owed, self._controls)
            operations += self._rotation_ops(self._angles(coupled), turned, owed, [end])
            operations.append(cirq.CZ(turned, sign))
        return operations + lowering.operations

    def reading_ops(self, coupled: int, spin_width: int) -> Operations:
        """Couple the last qubit only as far as measuring the spin needs.

        Where |m| is too large for a lowering, or is 0, the labels settle the spin with no rotation.
        """
        n, width = coupled + 1, len(self.magnitude)
        operations, owed = self._projection_ops(coupled)
        angles = {
            (r, a): angle
            for (r, a), angle in self._angles(coupled).items()
            if r + a < n // 2 and (a or n % 2)
        }
        if n // 2 >> width:
            # The largest |m| has wrapped round to 0, and only the last qubit tells the two apart.
            angles[0, 0] = 0
        ends = range(2 ** (spin_width + width))
        operations += self._rotation_ops(angles, self._turned(coupled), owed, ends)
        return operations if n % 2 else [*operations, cirq.H(self.state[sign_position(n)])]

    def settling_ops(self, coupled: int) -> Operations:
        """Turn the sign to 0 where m = 0, after an even number of qubits."""
        sign, others = self.state[sign_position(coupled)], range(1, coupled // 2 + 1)
        return rotation_ops(
            "y", self._zero_table(coupled), self.magnitude, sign, excited_after=others
        )

    @property
    def _controls(self) -> Qubits:
        return [*self.spin, *self.magnitude]

    def _turned(self, coupled: int) -> cirq.Qid:
        return self.state[path_position(coupled)]

    def _projection_ops(self, coupled: int) -> tuple[Operations, list[cirq.Qid]]:
        """Add the new qubit to m, leaving a 1 in the turned qubit if that shrank |m|.

        The turned qubit is owed a CZ with each of the qubits returned.
        """
        new, sign = self.state[coupled], self.state[sign_position(coupled)]
        if coupled % 2:
            growing, owed = count(new, self.magnitude, coupled // 2, owing="after")
            negated = [cirq.X(new), *growing, cirq.X(new), *cirq.Z.on_each(owed)]
            return [cirq.CNOT(sign, new), *negated], owed
        # The two qubits exchange their roles.
        comparing = [cirq.CNOT(new, sign), *self.settling_ops(coupled), cirq.CNOT(sign, new)]
        growing, owed = count(sign, self.magnitude, coupled // 2, capped=True, owing="before")
        return comparing + inverted(growing), owed

    def _rotation_ops(
        self,
        angles: dict[tuple[int, int], float],
        turned: cirq.Qid,
        owed: Qubits,
        ends: Sequence[int],
    ) -> Operations:
        table = {r << len(self.magnitude) | a: angle for (r, a), angle in angles.items()}
        walk = shortest_walk(table, len(self._controls), [mask_of(owed, self._controls)], ends)
        return walk.operations("y", self._controls, turned)

    @staticmethod
    def _angles(coupled: int) -> dict[tuple[int, int], float]:
        """The rotation for each number of lowerings, and whole part of the new |m|."""
        middle = (coupled + 1) // 2
        return {
            (r, a): coupling_angle(coupled, r, middle - a)
            for r in range(coupled // 2 + 1)
            for a in range(middle - r + 1)
        }

    @staticmethod
    def _zero_table(coupled: int) -> dict[int, float]:
        return {a: 0 if a else -math.pi / 2 for a in range(coupled // 2 + 1)}


def sign_position(coupled: int) -> int:
    """Which qubit of the state holds the sign once so many are coupled."""
    return (coupled - 1) // 2 * 2


def path_position(index: int) -> int:
    """Which qubit of the state ends up 1 if the one at an index past 2 lowered the spin."""
    return index if index % 2 else index - 2
