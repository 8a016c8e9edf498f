"""The search `pauli`, through `symdisc.discover`."""

import cirq
import networkx as nx
import numpy as np
import pytest

import symdisc
from symdisc.groups.parsing import parse_group
from tests.discovery.search import states
from tests.groups import reference


def search(state, **keywords):
    return symdisc.discover(state, "pauli", seed=1, **keywords)


def assert_found(result, name):
    group = result.selected.group
    assert states.same_group(group, parse_group(name, group.space)), group


def generators(result):
    return result.to_dict()["selected"]["generators"]


def assert_signs_hold(result, vector):
    for signed in generators(result):
        moved = reference.pauli(signed[1:]) @ vector
        np.testing.assert_allclose(int(f"{signed[0]}1") * moved, vector, atol=1e-6)


@pytest.mark.parametrize("count", [1, 6, 12])
def test_generators_hidden_by_a_clifford(count):
    vector, hidden = states.hidden_paulis(12, count, np.random.default_rng(count))
    result = search(vector)
    assert_found(result, hidden.name)
    assert result.shots.discovery <= 2500


def test_ghz_in_a_rotated_basis():
    rng, circuit = np.random.default_rng(0), states.ghz(3)
    cliffords = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
    for _ in range(3):
        turned = circuit + [cliffords[rng.integers(24)](q) for q in cirq.LineQubit.range(3)]
        result = search(turned)
        assert result.selected.group.order == 8
        assert_signs_hold(result, turned.final_state_vector())


@pytest.mark.parametrize(
    ("vector", "expected"),
    [
        (np.array([1, 0, 0, 1]), {"+XX", "+ZZ"}),
        (np.array([0, 1, -1, 0]), {"-XX", "-ZZ"}),
        (np.kron([1, 0], np.kron([1, 1], [1, 1j])), {"+ZII", "+IXI", "+IIY"}),
        (np.array([0, 1, 1, 0, 1, 0, 0, 0]), {"-ZZZ"}),
        (np.array([1, -1j]), {"-Y"}),
    ],
    ids=["Bell", "singlet", "product", "W", "one qubit"],
)
def test_generators_carry_their_signs(vector, expected):
    assert set(generators(search(vector / np.linalg.norm(vector)))) == expected


def test_a_wide_ghz_state_gets_generators_on_neighbours():
    found = generators(search(states.ghz(16)))
    assert found == [f"+{'I' * q}ZZ{'I' * (14 - q)}" for q in range(15)] + ["+" + "X" * 16]


def test_nothing_to_find_costs_little():
    result = search(states.hidden_paulis(8, 0, np.random.default_rng(0))[0])
    assert result.selected.group.name == "trivial"
    assert result.shots.discovery <= 200
    assert not result.warnings


@pytest.mark.parametrize("device", [None, "line:3"])
def test_a_near_miss_is_left_out(device):
    # The last qubit's Z has the weak score 0.95, exactly at the tolerance.
    tilt = np.arccos(0.9**0.5) / 2
    vector = np.kron([1, 0, 0, 1] / np.sqrt(2), [np.cos(tilt), np.sin(tilt)])
    assert_found(search(vector, device=device), "pauli:XXI/ZZI")


def test_what_holds_nearly_is_found_if_nothing_holds_exactly():
    vector, hidden = states.hidden_paulis(4, 2, np.random.default_rng(0))
    vector += 0.08 * reference.random_factor(np.random.default_rng(1), 16, 1)[:, 0]
    assert_found(search(vector / np.linalg.norm(vector)), hidden.name)


def test_symmetries_of_a_mixed_state_may_anticommute():
    result = search(states.heisenberg(nx.cycle_graph(3), 0.5))
    assert_found(result, "pauli:XXX/ZZZ")
    assert result.selected.sector is None or result.selected.sector.label == "all"
    assert not any(name[0] in "+-" for name in generators(result))


def test_a_mixture_of_two_sectors():
    vector, hidden = states.hidden_paulis(4, 3, np.random.default_rng(2))
    partner = next(
        moved
        for string in ("XIII", "IXII", "ZIII", "IZII")
        if abs(np.vdot(vector, moved := reference.pauli(string) @ vector)) < 1e-9
    )
    rho = 0.7 * np.outer(vector, vector.conj()) + 0.3 * np.outer(partner, partner.conj())
    assert_found(search(rho), hidden.name)


def test_a_device_with_room_for_one_copy():
    vector, hidden = states.hidden_paulis(4, 2, np.random.default_rng(3))
    result = search(vector, device="line:4")
    assert_found(result, hidden.name)
    assert_signs_hold(result, vector)
    assert not result.warnings


def test_noise():
    result = search(states.ghz(3), device="willow_pink", noise=True, tolerance=0.1)
    assert_found(result, "pauli:ZZI/IZZ/XXX")
