"""The example files, and small states, that the tests of the whole product share."""

from itertools import pairwise
from pathlib import Path

import cirq
import numpy as np

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
W_STATE = str(EXAMPLES / "w_state.qasm")
SPIN_RING = str(EXAMPLES / "spin_ring.qasm")
HEISENBERG = str(EXAMPLES / "heisenberg.txt")


def superposition(*strings):
    """The normalised sum of basis states such as "01" and "-10"."""
    vector = np.zeros(2 ** len(strings[0].lstrip("-")), dtype=complex)
    for string in strings:
        vector[int(string.lstrip("-"), 2)] += -1 if string.startswith("-") else 1
    return vector / np.linalg.norm(vector)


def projector(vector):
    return np.outer(vector, vector.conj())


def w_circuit(qubits):
    circuit = cirq.Circuit(cirq.X(qubits[0]))
    for index, (a, b) in enumerate(pairwise(qubits)):
        angle = 2 * np.arccos((len(qubits) - index) ** -0.5)
        circuit.append([cirq.ry(angle).controlled()(a, b), cirq.CNOT(b, a)])
    return circuit


W3 = superposition("001", "010", "100")
W4 = superposition("0001", "0010", "0100", "1000")
