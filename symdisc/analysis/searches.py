"""The Pauli strings, and the permutations of qubits, that nearly keep a fitted state.

Each search gives a chain of groups, the largest first. They are suggestions, and have to be
judged on other shots than the state was fitted to.
"""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from symdisc.analysis.expansion import anticommuting_sums, letters
from symdisc.data.counts import Reals
from symdisc.groups.families.pauli import pauli_group
from symdisc.groups.families.unnamed_permutations import UnnamedPermutations, permutation_group
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc.groups.symplectic import Span

# The share of the fit's purity that one more generator may move. A stabilizer state loses a half
# to any element that it does not carry, and noise in the fit costs every element a little.
_MAX_LOSS = 0.2
# A permutation is ranked by how it moves this many of the largest coefficients.
_COMPARED_STRINGS = 256


def pauli_chain(state: Reals, space: Space) -> list[Group]:
    """Add the string that moves the least of what the strings before it keep."""
    squares, span, chain = state**2 / (state @ state), Span(), []
    members = np.zeros(1, dtype=np.int64)
    while len(members) < len(squares):
        losses = anticommuting_sums(squares) / squares.sum()
        losses[members] = np.inf
        if losses[best := int(losses.argmin())] > _MAX_LOSS:
            break
        span.add(best)
        members = np.concatenate([members, members ^ best])
        squares = squares * (anticommuting_sums(np.eye(1, len(squares), best)[0]) < 0.5)
        chain.append(pauli_group(space, span.basis))
    return list(reversed(chain))


def permutation_chain(state: Reals, space: Space) -> list[Group]:
    """Add the permutations in the order of how little they move."""
    width = space.num_qubits
    images = np.array(list(permutations(range(width))))
    largest = np.argsort(-np.abs(state))[:_COMPARED_STRINGS]
    moved = letters(width)[largest] @ (4 ** (width - 1 - images)).T
    losses = np.sum((state[moved] - state[largest, None]) ** 2, axis=0)
    losses /= 4 * state[largest] @ state[largest]
    group, chain = UnnamedPermutations(space, []), []
    for place in np.argsort(losses, kind="stable")[: np.sum(losses <= _MAX_LOSS / 2)]:
        if not group.has_image(image := tuple(images[place].tolist())):
            group = UnnamedPermutations(space, [*group.images, image])
            chain.append(permutation_group(space, group.images))
            if group.order == len(images):
                break
    return list(reversed(chain))


CHAINS: dict[str, Callable[[Reals, Space], list[Group]]] = {
    "pauli": pauli_chain,
    "qubits": permutation_chain,
}
