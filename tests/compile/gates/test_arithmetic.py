import numpy as np
import pytest

from symdisc_compile import gates
from tests.compile.gates.reference import assert_maps, cz_count


def span(size):
    return 2 ** (size - 1).bit_length()


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 7, 8, 9, 12, 16, 17, 18, 32, 34, 64])
@pytest.mark.parametrize("sign", [1, -1])
def test_adding_a_register(size, sign):
    n = span(size)
    mapping = {a * n + b: a * n + (b + sign * a) % size for a, b in np.ndindex(size, size)}
    assert_maps(gates.ModularAdder(size, subtract=sign < 0), mapping)


def test_the_binary_adder_is_linear_in_the_qubits():
    assert cz_count(gates.ModularAdder(2**20)) <= 11 * 20


def controlled_mapping(function, size, controlled):
    active = span(size) * controlled
    return {x: x for x in range(size)} | {active + x: active + function(x) for x in range(size)}


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 7, 8, 12, 17, 33, 48, 64])
@pytest.mark.parametrize("controlled", [False, True])
def test_adding_a_constant_and_negating(size, controlled):
    for constant in {0, 1, -2, size // 2}:
        mapping = controlled_mapping(lambda x, c=constant: (x + c) % size, size, controlled)
        assert_maps(gates.ConstantAdder(size, constant, controlled), mapping)
    mapping = controlled_mapping(lambda x: -x % size, size, controlled)
    assert_maps(gates.ModularNegation(size, controlled), mapping)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 8, 16, 17])
def test_the_dihedral_action(size):
    n = span(size)
    mapping = {
        (f * n + k) * n + x: (f * n + k) * n + ((-1) ** f * x + k) % size
        for f, k, x in np.ndindex(2, size, size)
    }
    assert_maps(gates.DihedralAction(size), mapping)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 7, 8, 11, 16, 23, 32, 100])
def test_permuting_a_registers_values(size):
    rng, m = np.random.default_rng(size), (size - 1).bit_length()
    for _ in range(4 if size < 20 else 1):
        gate = gates.RegisterPermutation(rng.permutation(size))
        assert_maps(gate, dict(enumerate(gate.image)))
    assert cz_count(gate) <= (2 * m + 1) * 2 ** (m - 1)


def test_a_linear_permutation_takes_only_cnots():
    assert cz_count(gates.RegisterPermutation([x ^ x >> 1 for x in range(32)])) <= 10


@pytest.mark.parametrize("n", range(1, 9))
def test_hamming_weight(n):
    b = n.bit_length()
    assert_maps(gates.HammingWeight(n), {x << b: x << b | x.bit_count() for x in range(2**n)})
