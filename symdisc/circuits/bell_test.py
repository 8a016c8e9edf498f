"""The Bell test: the overlap of two copies from one CNOT for each pair of qubits."""

from functools import lru_cache

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.circuits import actions
from symdisc.circuits.readout import Outcomes, frozen
from symdisc.groups.elements import IDENTITY, Element
from symdisc.groups.space import Space

_LOW_BIT_OF_EACH_PAIR = 0x5555555555555555


@lru_cache(maxsize=1024)
def bell_test(
    space: Space, first: Element = IDENTITY, second: Element = IDENTITY
) -> tuple[cirq.FrozenCircuit, tuple[int, ...]]:
    """Apply one element to each copy, then read each pair of qubits in the Bell basis.

    Returns the circuit, and the line qubits to measure, pair after pair. With g and h the
    elements, `is_antisymmetric` has probability (1 - Tr[g rho g^-1 h rho h^-1]) / 2.
    """
    size = space.num_qubits
    left_gates, left = _moved(space, first, cirq.LineQubit.range(size))
    right_gates, right = _moved(space, second, cirq.LineQubit.range(size, 2 * size))
    pairs = sorted(zip(left, right, strict=True))
    circuit = frozen(
        left_gates, right_gates, [cirq.CNOT(*pair) for pair in pairs], cirq.H.on_each(sorted(left))
    )
    return circuit, tuple(qubit.x for pair in pairs for qubit in pair)


def is_antisymmetric(outcomes: Outcomes) -> NDArray[np.bool_]:
    """Whether an odd number of pairs were singlets, which two equal pure states never give."""
    singlets = outcomes & (outcomes >> 1) & _LOW_BIT_OF_EACH_PAIR
    return np.asarray(np.bitwise_count(singlets) % 2 == 1)


def entangles(space: Space, element: Element) -> bool:
    """Whether applying the element takes two-qubit gates, beyond renaming qubits."""
    gates, _ = _moved(space, element, cirq.LineQubit.range(space.num_qubits))
    return any(len(gate.qubits) > 1 and gate.gate != cirq.SWAP for gate in gates)


def _moved(
    space: Space, element: Element, qubits: list[cirq.LineQubit]
) -> tuple[list[cirq.Operation], list[cirq.LineQubit]]:
    """The element's gates, and the qubit that then holds each place of the state."""
    if element == IDENTITY:
        return [], qubits
    image = actions.relabelling(element)
    if image is None:
        return actions.action(element, qubits, space), qubits
    return [], [qubits[source] for source in np.argsort(image)]
