"""Choosing among constructions of one state or matrix."""

import math
from collections.abc import Iterable

import cirq


def cheapest(candidates: Iterable[Iterable[cirq.Operation]]) -> list[cirq.Operation]:
    """The first candidate with the fewest CZ gates. A costlier one is not built to its end.

    Any other two-qubit gate counts as two, which all but one of a construction's take at most.
    """
    best: list[cirq.Operation] = []
    least = math.inf
    for candidate in candidates:
        operations, cost = [], 0
        for operation in candidate:
            operations.append(operation)
            if len(operation.qubits) == 2:
                cost += 1 if operation.gate in (cirq.CZ, cirq.CNOT) else 2
                if cost >= least:
                    break
        else:
            best, least = operations, cost
    return best
