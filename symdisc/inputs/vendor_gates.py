"""The gates that Braket's and Quantinuum's OpenQASM use without defining them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cirq

from symdisc.inputs.standard_gates import STANDARD_GATES, Angle, StandardGate

# A standard gate's name, its angles, and which of the whole gate's qubits it acts on.
_Step = tuple[str, Sequence[Angle], Sequence[int]]


@dataclass(frozen=True)
class CompositeGate:
    """A gate that is a few standard ones, phase included."""

    num_angles: int
    num_qubits: int
    steps: Callable[..., Sequence[_Step]]

    def operations(
        self, angles: Sequence[Angle], qubits: Sequence[cirq.Qid], *, keep_phase: bool = False
    ) -> list[cirq.Operation]:
        return [
            operation
            for name, its_angles, places in self.steps(*angles)
            for operation in STANDARD_GATES[name].operations(
                its_angles, [qubits[place] for place in places], keep_phase=keep_phase
            )
        ]


NamedGate = StandardGate | CompositeGate


def _phased_rx(theta: Angle, phi: Angle) -> cirq.Gate:
    return cirq.PhasedXPowGate(
        exponent=theta / math.pi, phase_exponent=phi / math.pi, global_shift=-0.5
    )


def _phase_on(*zeros: int) -> CompositeGate:
    """A phase on the one state in which just these of two qubits are 0."""
    flips: list[_Step] = [("x", [], [place]) for place in zeros]
    return CompositeGate(1, 2, lambda angle: [*flips, ("cp", [angle], [0, 1]), *flips])


def _molmer_sorensen(first: Angle, second: Angle, theta: Angle) -> list[_Step]:
    return [
        ("p", [-first], [0]),
        ("p", [-second], [1]),
        ("rxx", [theta], [0, 1]),
        ("p", [first], [0]),
        ("p", [second], [1]),
    ]


def _echoed_cross_resonance() -> list[_Step]:
    return [("s", [], [0]), ("rx", [math.pi / 2], [1]), ("cx", [], [0, 1]), ("x", [], [0])]


def _phased_swap(angle: Angle) -> list[_Step]:
    return [("cx", [], [0, 1]), ("p", [angle], [1]), ("cx", [], [1, 0]), ("cx", [], [0, 1])]


def _interaction(*angles: Angle) -> list[_Step]:
    return [(name, [a], [0, 1]) for name, a in zip(("rxx", "ryy", "rzz"), angles, strict=True)]


def _aliases(**names: str) -> dict[str, NamedGate]:
    return {alias: STANDARD_GATES[name] for alias, name in names.items()}


BRAKET_GATES: dict[str, NamedGate] = {
    **_aliases(i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", cphaseshift="cp"),
    **_aliases(cnot="cx", ccnot="ccx", cv="csx", xx="rxx", yy="ryy", zz="rzz"),
    "cphaseshift00": _phase_on(0, 1),
    "cphaseshift01": _phase_on(0),
    "cphaseshift10": _phase_on(1),
    "xy": StandardGate(1, 2, lambda angle: cirq.ISwapPowGate(exponent=angle / math.pi)),
    "pswap": CompositeGate(1, 2, _phased_swap),
    "ecr": CompositeGate(0, 2, _echoed_cross_resonance),
    "prx": StandardGate(2, 1, _phased_rx),
    "gpi": StandardGate(1, 1, lambda phi: cirq.PhasedXPowGate(phase_exponent=phi / math.pi)),
    "gpi2": StandardGate(1, 1, lambda phi: _phased_rx(math.pi / 2, phi)),
    "ms": CompositeGate(3, 2, _molmer_sorensen),
}

# What hqslib1.inc has beyond the standard gates.
QUANTINUUM_GATES: dict[str, NamedGate] = {
    **_aliases(Rz="rz", RZZ="rzz"),
    "U1q": StandardGate(2, 1, _phased_rx),
    "ZZ": CompositeGate(0, 2, lambda: [("rzz", [math.pi / 2], [0, 1])]),
    "Rxxyyzz": CompositeGate(3, 2, _interaction),
    "c3x": StandardGate(0, 4, lambda: cirq.X, controls=3),
    "c4x": StandardGate(0, 5, lambda: cirq.X, controls=4),
    "c3sqrtx": StandardGate(0, 4, lambda: cirq.X**0.5, controls=3),
}
