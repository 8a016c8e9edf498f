"""Whole runs whose journals of format 1 lie in `format_1/`, with the reports that they gave.

They were recorded by release 929fd2b, and stand for the journals that users have: never record
them again. The last was interrupted after about half of its shots.
"""

from dataclasses import dataclass, field
from pathlib import Path

import cirq
import numpy as np
from scipy.linalg import circulant

FOLDER = Path(__file__).with_name("format_1")
Q = cirq.LineQubit.range(4)


def w_state(count):
    circuit = cirq.Circuit(cirq.X(Q[0]))
    for place in range(count - 1):
        circuit.append(cirq.givens(np.arccos((count - place) ** -0.5)).on(Q[place + 1], Q[place]))
    return circuit


def singlets():
    pairs = [[cirq.H(a), cirq.CNOT(a, b), cirq.X(b), cirq.Z(a)] for a, b in (Q[:2], Q[2:])]
    return cirq.Circuit(pairs, (cirq.SWAP**0.3)(Q[1], Q[2]), (cirq.SWAP**0.3)(Q[3], Q[0]))


RING = sum(p(Q[i]) * p(Q[i - 1]) for i in range(4) for p in (cirq.X, cirq.Y, cirq.Z))
CHAIN = circulant(np.exp(-np.minimum(np.arange(8), 8 - np.arange(8)) / 2))


@dataclass(frozen=True)
class Run:
    state: object
    keywords: dict = field(default_factory=dict)
    on_sampler: bool = False


RUNS = {
    "state": Run(singlets(), {"accuracy": 0.05}),
    "mixed_state": Run(CHAIN, {"candidates": "trivial,shift,relabel"}),
    "energy": Run(singlets(), {"target": RING + cirq.X(Q[0]), "accuracy": 0.05}, on_sampler=True),
    "noisy": Run(
        w_state(3),
        {"candidates": "ring,number", "accuracy": 0.05, "device": "willow_pink", "noise": True},
    ),
    "interrupted": Run(w_state(4), {"candidates": "permutation", "accuracy": 0.05}, True),
}
