"""A few permutations of qubits whose eigenvalues together vouch for a whole group's.

A state in the sector of a one-dimensional irrep is an eigenvector of every element, and one
element is read with no ancilla. The gap says how often a state outside that sector is caught.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, eigsh

from symdisc.circuits.cycles import order_of
from symdisc.circuits.readout import Outcomes
from symdisc.groups.algebra.stabilizer_chain import Image, StabilizerChain
from symdisc.groups.algebra.young import YoungSubgroup

# Below this gap, checks would cost too many more shots than the exact one.
LEAST_USEFUL_GAP = 1 / 10
# The gap of drawn elements is an eigenvalue of a matrix with a row for each of the group's.
_MAX_LISTED_ORDER = 5040
_MAX_DENSE_ORDER = 200
_MOST_DRAWN = 12


@dataclass(frozen=True)
class Guard:
    """Rounds to be run equally often. The permutations of one round share no qubit."""

    rounds: Sequence[Sequence[Image]]
    gap: float


def shared_gap(parts: Sequence[tuple[float, int]]) -> float:
    """The gap of all the checks of some commuting projectors, from each one's gap and count."""
    return min(gap * count for gap, count in parts) / sum(count for _, count in parts)


def guard_of(chain: StabilizerChain) -> Guard | None:
    """The best guard that is found for any group, or None if none has a useful gap."""
    options = [_drawn(chain)]
    young = YoungSubgroup(chain)
    if young.classes:
        pairs = pairing_guard([members.tolist() for members in young.classes], chain.degree)
        if young.complement.order == 1:
            options.append(pairs)
        elif (moves := _drawn(young.complement)) is not None:
            gap = shared_gap([(each.gap, len(each.rounds)) for each in (pairs, moves)])
            options.append(Guard([*pairs.rounds, *moves.rounds], gap))
    useful = (guard for guard in options if guard and guard.gap >= LEAST_USEFUL_GAP)
    return max(useful, key=lambda guard: guard.gap, default=None)


def pairing_guard(classes: Sequence[Sequence[int]], num_qubits: int) -> Guard:
    """For all permutations inside each class: pair its qubits off, so that each pair meets.

    A state of m qubits and spin m / 2 - k has k (m - k + 1) / 2 singlets among all its pairs on
    average, and at most k in one round. So on average (m - k + 1) / 2 rounds or more find one.
    """
    schedules = [_round_robin(members) for members in classes]
    count = max(map(len, schedules))
    rounds = [
        [_exchange(pair, num_qubits) for each in schedules for pair in each[place % len(each)]]
        for place in range(count)
    ]
    finding = (
        (len(members) - len(members) // 2 + 1) / 2 * (count // len(schedule))
        for members, schedule in zip(classes, schedules, strict=True)
    )
    return Guard(rounds, min(finding) / count)


def _round_robin(members: Sequence[int]) -> list[list[tuple[int, int]]]:
    """In round r, the places that add up to r modulo an odd number, and the odd one out."""
    odd = len(members) - 1 + len(members) % 2
    rounds = []
    for total in range(odd):
        places = ((first, (total - first) % odd) for first in range(odd))
        paired = ((a, odd if a == b else b) for a, b in places if a <= b)
        rounds.append([(members[a], members[b]) for a, b in paired if b < len(members)])
    return rounds


def _exchange(pair: tuple[int, int], num_qubits: int) -> Image:
    return tuple(sum(pair) - point if point in pair else point for point in range(num_qubits))


def _drawn(chain: StabilizerChain) -> Guard | None:
    """A few elements at random. Those of order two, if they serve, take one layer of gates."""
    if chain.order > _MAX_LISTED_ORDER:
        return None
    elements = chain.images()
    others: list[Image] = [tuple(image) for image in elements[1:].tolist()]
    for pool in [image for image in others if order_of(image) == 2], others:
        # The legacy generator's stream never changes, and a journal relies on the circuits.
        chosen = [pool[i] for i in np.random.RandomState(0).permutation(len(pool))[:_MOST_DRAWN]]
        if chosen and (gap := _gap(elements, chosen)) >= LEAST_USEFUL_GAP:
            return Guard([[image] for image in chosen], gap)
    return None


def _gap(elements: Outcomes, chosen: Sequence[Image]) -> float:
    """The least rate at which checks of the chosen elements reject a state outside the sector.

    Every irrep occurs in the regular representation, and a one-dimensional character only
    reorders them. So one gap holds for the sector of any such character.
    """
    count = len(elements)
    index = {image.tobytes(): row for row, image in enumerate(elements)}
    passing = csr_array((count, count))
    for image in chosen:
        step = np.array([index[row.tobytes()] for row in np.take(image, elements)])
        order, rows = order_of(image), np.arange(count)
        for _ in range(order):
            share = np.full(count, 1 / (order * len(chosen)))
            passing += csr_array((share, (rows, np.arange(count))), shape=(count, count))
            rows = step[rows]
    if count <= _MAX_DENSE_ORDER:
        return float(1 - np.linalg.eigvalsh(passing.toarray())[-2])

    # Without the uniform vector, the second eigenvalue is the first.
    start = np.random.RandomState(0).normal(size=count)
    deflated = LinearOperator((count, count), lambda v: passing @ v - v.mean(), dtype=float)
    return float(1 - eigsh(deflated, 1, which="LA", v0=start, return_eigenvectors=False)[0])
