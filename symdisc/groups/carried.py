"""The whole group of Paulis, or of qubit permutations, that an exact state carries."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from symdisc.groups.algebra.subgroup_search import AXES, SubgroupSearch, Undecided, turn_to_z
from symdisc.groups.elements import (
    HADAMARD,
    CollectiveRotation,
    Factor,
    PauliElement,
    QubitPermutation,
)
from symdisc.groups.families.pauli import pauli_group
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.forms import probe_vector
from symdisc.groups.group import Group, state_overlap
from symdisc.groups.space import Space
from symdisc.groups.symplectic import decode, orthogonal
from symdisc_devices.errors import InputError

# An element is carried if Tr[U rho U^dagger rho] falls short of the purity by less than this.
SHORTFALL = 1e-6
# Of the state's factor, weighted by the cost of a Gram matrix.
MAX_ENTRIES = 2**23


def carried_paulis(space: Space, state: Factor) -> Group:
    """The strings that commute with every string in the state's Pauli expansion.

    Each candidate that fails shows strings of the expansion that anticommute with it.
    """
    n = _searchable_qubits("pauli", space, state)
    # With X and Z exchanged, so that a symmetry has an even overlap with each.
    present: list[int] = []
    carried: set[int] = set()
    while True:
        candidates = orthogonal(present, 2 * n)
        for vector in [vector for vector in candidates if vector not in carried]:
            moved = PauliElement(decode(vector, n)).apply(state)
            if not _is_same(state, moved):
                present += _strings_of_difference(state, moved, n)
                break
            carried.add(vector)
        else:
            return pauli_group(space, candidates)


def _strings_of_difference(state: Factor, moved: Factor, num_qubits: int) -> list[int]:
    """Large terms of rho - sigma, from the diagonal through one of its large entries."""
    probe = probe_vector(len(state))
    row = np.abs(state @ (state.conj().T @ probe) - moved @ (moved.conj().T @ probe)).argmax()
    flips = row ^ np.abs(state @ state[row].conj() - moved @ moved[row].conj()).argmax()
    partners = np.arange(len(state)) ^ flips
    diagonal = (state * state[partners].conj() - moved * moved[partners].conj()).sum(axis=1)
    sizes = np.abs(CollectiveRotation(HADAMARD, tuple(range(num_qubits))).apply(diagonal))
    large = np.flatnonzero(sizes >= sizes.max() / 2)
    # Evenly spaced members of a subspace can lie in a smaller one; random ones seldom do.
    chosen = np.random.default_rng(0).choice(large, 2 * num_qubits)
    return [2 * int(f"{phases:b}", 4) + int(f"{flips:b}", 4) for phases in chosen]


def carried_permutations(space: Space, state: Factor) -> Group:
    """The permutations that keep the state, among those that keep its readouts along some axes."""
    n = _searchable_qubits("qubits", space, state)
    search = SubgroupSearch(n)
    try:
        search.run(_Parities(state, n), lambda p: _is_same(state, QubitPermutation(p).apply(state)))
    except Undecided:
        raise InputError(
            "The exact search 'qubits' gave up: too many permutations nearly keep this state. "
            "Name the candidates."
        ) from None
    return permutation_group(space, search.found)


class _Parities:
    """The mean parity of every set of qubits, up to a scale, along two generic axes."""

    def __init__(self, state: Factor, num_qubits: int) -> None:
        qubits = tuple(range(num_qubits))
        turns = (CollectiveRotation(turn_to_z(axis), qubits) for axis in AXES[-2:])
        readouts = np.array([(np.abs(turn.apply(state)) ** 2).sum(axis=1) for turn in turns])
        self._means = CollectiveRotation(HADAMARD, qubits).apply(readouts.T).real.T
        self._slack = 4 * np.sqrt(SHORTFALL) * np.abs(self._means[:, 1:]).max() + 1e-13
        self._bits = 1 << np.arange(num_qubits)[::-1]
        pairs = self._means[:, self._bits[:, None] | self._bits]
        misfit = np.abs(pairs[:, :, None, :, None] - pairs[:, None, :, None, :]).max(axis=0)
        self.pair_costs: NDArray[np.float64] = np.where(misfit <= self._slack, misfit, np.inf)

    def allows(self, sources: Sequence[int], targets: Sequence[int]) -> bool:
        sets = np.zeros((2, 1), dtype=np.int64)
        for pair in self._bits[[sources, targets]].T[-12:]:
            sets = np.concatenate([sets, sets | pair[:, None]], axis=1)
        return bool(np.ptp(self._means[:, sets], axis=1).max() <= self._slack)


def _is_same(state: Factor, moved: Factor) -> bool:
    return state_overlap(state, moved) >= (1 - SHORTFALL) * state_overlap(state, state)


def _searchable_qubits(search: str, space: Space, state: Factor) -> int:
    n = space.whole_qubits(f"The search {search!r}")
    if state.size * max(1, state.shape[1] // 128) > MAX_ENTRIES:
        raise InputError(
            f"The exact search {search!r} is out of reach for {n} qubits at rank "
            f"{state.shape[1]}. Name the candidates."
        )
    return n
