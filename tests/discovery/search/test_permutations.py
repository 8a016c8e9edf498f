"""The search `qubits`, through `symdisc.discover`."""

import networkx as nx
import numpy as np
import pytest

import symdisc
from tests.discovery.search import states
from tests.groups import reference


def search(state, **keywords):
    return symdisc.discover(state, "qubits", seed=1, **keywords)


def assert_finds_automorphisms(graph, build, order, **keywords):
    graph, hidden = states.shuffled(graph, np.random.default_rng(0))
    found = search(build(graph), **keywords).selected.group
    assert found.order == order
    assert states.same_group(found, hidden)


@pytest.mark.parametrize(
    ("graph", "order"),
    [
        (nx.circular_ladder_graph(3), 12),
        (nx.hypercube_graph(3), 48),
        (nx.petersen_graph(), 120),
        (nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (2, 6)]), 1),
    ],
    ids=["prism", "cube", "Petersen", "lopsided tree"],
)
def test_qaoa_with_shuffled_labels(graph, order):
    assert_finds_automorphisms(graph, states.qaoa, order)


def test_equal_marginals_prove_nothing():
    # Every pair of qubits of this state is maximally mixed.
    assert_finds_automorphisms(nx.cycle_graph(5), states.graph_state, 10)


def test_a_mirror_image_that_no_readout_tells_apart():
    magnon = np.zeros(32, dtype=complex)
    magnon[1 << np.arange(5)] = np.exp(2j * np.pi * np.arange(5) / 5) / 5**0.5
    assert search(magnon).selected.group.name == "translation"


def test_small_angles_leave_many_near_misses():
    assert_finds_automorphisms(nx.path_graph(5), lambda g: states.qaoa(g, [(0.1, 0.3)]), 2)


def test_a_mixed_state():
    assert_finds_automorphisms(nx.cycle_graph(4), lambda g: states.heisenberg(g, 0.5), 8)


def test_a_device_with_room_for_one_copy():
    assert_finds_automorphisms(nx.path_graph(3), states.qaoa, 2, device="line:3")


def test_noise():
    noise = {"device": "willow_pink", "noise": True, "tolerance": 0.1}
    assert_finds_automorphisms(nx.path_graph(3), states.qaoa, 2, **noise)


@pytest.mark.parametrize(("qubits", "rank", "most"), [(1, 1, 50), (4, 1, 1600), (4, 2, 3500)])
def test_nothing_to_find_costs_little(qubits, rank, most):
    factor = reference.random_factor(np.random.default_rng(0), 2**qubits, rank)
    result = search(factor @ factor.conj().T)
    assert result.selected.group.order == 1
    assert result.shots.discovery <= most
