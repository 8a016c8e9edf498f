"""Placement, routing and scheduling, on cases whose best answer is known."""

from itertools import combinations, pairwise

import cirq
import networkx as nx
import numpy as np
import pytest

import symdisc_devices
from symdisc_compile import compile_circuit
from symdisc_compile.passes.router import routing
from symdisc_devices.device import Device
from tests.compile.equivalence import assert_same_unitary, random_circuit

WILLOW, WEBER = symdisc_devices.load("willow_pink"), symdisc_devices.load("weber")
Q = cirq.LineQubit.range(100)


def on_edges(edges, gate=cirq.CZ):
    return cirq.Circuit(gate(Q[a], Q[b]) for a, b in edges)


def shuffled_edges(graph, seed):
    rng = np.random.default_rng(seed)
    name = dict(zip(graph, rng.permutation(len(graph)).tolist(), strict=True))
    return rng.permutation([(name[a], name[b]) for a, b in graph.edges]).tolist()


@pytest.mark.parametrize(
    "graph",
    [
        *map(nx.path_graph, (2, 24, 60, 95)),
        *map(nx.cycle_graph, (4, 22, 48, 80)),
        nx.grid_2d_graph(6, 7),
        nx.ladder_graph(10),
        nx.balanced_tree(2, 3),
        nx.disjoint_union_all([nx.cycle_graph(6), nx.path_graph(7), nx.star_graph(4)] * 2),
        nx.Graph(WEBER.couplers),
        nx.random_spanning_tree(nx.grid_2d_graph(6, 7), seed=0),
        nx.hexagonal_lattice_graph(3, 3),
    ],
    ids=str,
)
def test_a_graph_that_fits_the_chip_needs_no_swap(graph):
    compiled = compile_circuit(on_edges(shuffled_edges(graph, 0)), WILLOW)
    WILLOW.validate(compiled.circuit)
    assert compiled.report.two_qubit_gates == len(graph.edges)


def test_a_pair_gets_the_coupler_with_the_least_error():
    circuit = cirq.Circuit([cirq.CZ(Q[0], Q[1]), cirq.H(Q[0]), cirq.H(Q[1])] * 2)
    for device in WILLOW, WEBER:
        circuit_with_readout = circuit + cirq.measure(Q[0], Q[1])
        chosen = compile_circuit(circuit_with_readout, device).report.estimated_fidelity
        others = [
            compile_circuit(circuit_with_readout, device, initial_layout=pair).report
            for pair in device.couplers[::4]
        ]
        fidelities = [report.estimated_fidelity for report in others]
        assert chosen > max(fidelities) - 0.002 > np.median(fidelities)


def test_a_routed_circuit_avoids_the_worst_readout():
    worst = max(WEBER.qubits, key=lambda qubit: sum(WEBER.readout_error(qubit)))
    circuit = cirq.Circuit(cirq.qft(*Q[:9]), cirq.measure(*Q[:12]))
    assert worst not in compile_circuit(circuit, WEBER).circuit.all_qubits()


@pytest.mark.parametrize(
    ("circuit", "count"),
    [
        (cirq.Circuit(cirq.CCX(*Q[:3])), 7),
        (cirq.Circuit(cirq.CSWAP(*Q[:3])), 9),
        (on_edges(combinations(range(3), 2)), 4),
    ],
)
def test_a_swap_merges_with_a_gate_on_its_pair(circuit, count):
    compiled = compile_circuit(circuit, symdisc_devices.load("line:3"))
    assert_same_unitary(circuit, compiled)
    assert compiled.report.two_qubit_gates <= count


def test_a_bridge_serves_where_the_layout_is_worth_keeping():
    line = symdisc_devices.load("line:5")
    turns = cirq.ry(0.3).on_each(Q[:5])
    chain = [on_edges([pair]) + turns for pair in pairwise(range(5))]
    # Each SWAP that could serve the far gate would have to be undone for the chain after it.
    circuit = cirq.Circuit(on_edges([(1, 3)]), turns, chain[::3], chain)
    compiled = compile_circuit(circuit, line, initial_layout=line.qubits)
    assert_same_unitary(circuit, compiled)
    assert compiled.report.two_qubit_gates <= 6 + 4


def test_the_authors_swap_network_is_kept_if_it_is_best():
    rng = np.random.default_rng(0)
    pairs = [(i, i + 1) for layer in range(12) for i in range(layer % 2, 11, 2)]
    circuit = cirq.Circuit(
        [cirq.FSimGate(*rng.random(2))(Q[a], Q[b]), cirq.SWAP(Q[a], Q[b])] for a, b in pairs
    )
    compiled = compile_circuit(circuit, symdisc_devices.load("line:12"))
    assert compiled.report.two_qubit_gates <= 3 * len(pairs)


def test_commuting_gates_are_ordered_for_depth():
    report = compile_circuit(on_edges(pairwise(range(20))), WILLOW).report
    assert report.two_qubit_depth == 2


def test_a_run_longer_than_a_machine_word():
    compiled = compile_circuit(on_edges((0, i) for i in range(1, 80)), WILLOW)
    WILLOW.validate(compiled.circuit)
    assert 79 < compiled.report.two_qubit_gates <= 2 * 79


def test_a_search_that_is_led_astray_still_ends(monkeypatch):
    misleading = routing.PRICES["cz"]._replace(progress=-5.0, distance=0.01)
    monkeypatch.setitem(routing.PRICES, "cz", misleading)
    circuit = random_circuit(8, 20, 0)
    assert_same_unitary(circuit, compile_circuit(circuit, symdisc_devices.load("line:8")))


def test_a_device_with_more_neighbours_than_a_machine_word_has_bits():
    hub, *rim = cirq.GridQubit.rect(1, 70)
    star = Device("star", (hub, *rim), tuple((hub, qubit) for qubit in rim), ("cz",))
    compiled = compile_circuit(on_edges(pairwise(range(70))), star)
    assert all(hub in op.qubits for op in compiled.circuit.all_operations() if len(op.qubits) == 2)
    assert compiled.report.two_qubit_gates >= 69


class TwoWays(cirq.Gate):
    """The parity of all qubits onto the last, as a fan or as a chain that is undone."""

    def __init__(self, order):
        self.order = order

    def _num_qubits_(self):
        return 4

    def _decompose_(self, qubits):
        chain = [cirq.CX(a, b) for a, b in pairwise(qubits)]
        return [chain, cirq.H(qubits[0]) ** 2, chain[-2::-1]]

    def constructions(self, qubits):
        options = [
            cirq.decompose_once(self.on(*qubits)),
            [cirq.CX(q, qubits[3]) for q in qubits[:3]],
        ]
        return options[:: self.order]


@pytest.mark.parametrize("order", [1, -1])
def test_the_cheapest_construction_is_chosen(order):
    circuit = cirq.Circuit(TwoWays(order).on(*Q[:4]))
    compiled = compile_circuit(circuit, WILLOW)
    assert_same_unitary(circuit, compiled)
    assert compiled.report.blocks == {"TwoWays": 3}
