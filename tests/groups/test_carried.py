"""The exact searches behind `symdisc score`, against trying every element."""

from itertools import permutations, product

import numpy as np
import pytest

from symdisc.groups.carried import carried_paulis, carried_permutations
from symdisc.groups.elements import PauliElement, QubitPermutation
from symdisc.groups.families.pauli import pauli_group
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.groups.symplectic import encode
from tests.groups import reference

SPACE = Space.of_qubits(4)
NAMES = [
    *("trivial", "translation", "ring", "permutation", "spin", "qubits:(0 1 2)/(1 2 3)"),
    *("qubits:(0 2)", "pauli:XYZI/IZYX", "pauli:XIII/ZIII/IYYZ", "pauli:XZII/ZXZI/IZXZ/IIZX"),
]


def states_that_carry(name):
    group, rng = parse_group(name, SPACE), np.random.default_rng(0)
    vector = reference.random_factor(rng, 16, 1)
    values, vectors = np.linalg.eigh(group.twirl(vector @ vector.conj().T))
    yield vectors * np.sqrt(np.maximum(values, 0))
    yield group.project(group.sectors[-1], vector)


def keeps(matrix, factor):
    rho = factor @ factor.conj().T
    return np.allclose(matrix @ rho, rho @ matrix)


@pytest.mark.parametrize("name", NAMES)
def test_every_pauli_string(name):
    strings = {"".join(each): reference.pauli(each) for each in product("IXYZ", repeat=4)}
    for factor in states_that_carry(name):
        found = carried_paulis(SPACE, factor)
        kept = [string for string, matrix in strings.items() if keeps(matrix, factor)]
        assert found.order == len(kept)
        assert all(PauliElement(string) in found for string in kept[:: 1 + len(kept) // 16])


@pytest.mark.parametrize("name", NAMES)
def test_every_permutation(name):
    for factor in states_that_carry(name):
        found = carried_permutations(SPACE, factor)
        for image in permutations(range(4)):
            assert (QubitPermutation(image) in found) == keeps(
                reference.qubit_permutation(image), factor
            )


def test_a_pauli_groups_name_does_not_depend_on_how_it_was_found():
    rng = np.random.default_rng(0)
    strings = [encode(string) for string in ("ZZII", "IZZI", "IIZZ", "XXXX")]
    for _ in range(20):
        products = [np.bitwise_xor.reduce(strings * rng.integers(2, size=4)) for _ in range(30)]
        assert pauli_group(SPACE, map(int, products)).name == "pauli:ZZII/IZZI/IIZZ/XXXX"
