"""Undoing a router's bridges: four gates through a middle qubit that act as one across it.

The middle qubit then stays out of the pair's state, so two copies can still be told apart.
"""

from collections import defaultdict
from itertools import pairwise

import cirq
import numpy as np

from symdisc.backends.simulation.translation.fusion import TOLERANCE, factors
from symdisc.backends.simulation.translation.steps import Linear, Matrix, Step, Wires


def without_bridges(steps: list[Step], tolerance: float = TOLERANCE) -> list[Step]:
    """The same operation, from steps in which each run on a pair of qubits is fused."""
    uses: dict[cirq.Qid, list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        for wire in step.wires:
            uses[wire].append(index)
    replaced: dict[int, list[Step]] = {}
    for middle, indices in uses.items():
        for start in range(len(indices) - 3):
            four = indices[start : start + 4]
            ends = [wire for index in four for wire in steps[index].wires if wire != middle]
            if len(ends) != 4 or ends[:2] != ends[2:] or any(i in replaced for i in four):
                continue
            # Nothing else may touch an end between its two gates. All then happens at the second.
            follows = ((four[n], four[n + 2]) in pairwise(uses[ends[n]]) for n in (0, 1))
            if ends[0] == ends[1] or not all(follows):
                continue
            product = _product([steps[index] for index in four], (middle, *ends[:2]))
            if product is not None and (split := factors(product, tolerance)):
                replaced.update({index: [] for index in four})
                wires = (middle,), tuple(ends[:2])
                replaced[four[1]] = list(map(Step, map(Linear, split), wires))
    return [new for index, step in enumerate(steps) for new in replaced.get(index, [step])]


def _product(steps: list[Step], wires: Wires) -> Matrix | None:
    tensor = np.eye(8, dtype=np.complex128).reshape(2, 2, 2, 8)
    for action, targets in steps:
        if not isinstance(action, Linear) or len(targets) != 2:
            return None
        axes = [wires.index(wire) for wire in targets]
        tensor = cirq.targeted_left_multiply(action.matrix.reshape(2, 2, 2, 2), tensor, axes)
    return tensor.reshape(8, 8)
