"""Clifford circuits and stretches, made anew from their tableaux."""

import cirq
import numpy as np
import pytest
import stim

import symdisc_devices
from symdisc_compile import compile_circuit, gates
from symdisc_compile.passes.reading import read_circuit
from symdisc_compile.passes.router.steiner import steiner_network
from symdisc_compile.transformers import _written
from tests.compile.equivalence import assert_same_distribution, assert_same_unitary, scatter

WILLOW = symdisc_devices.load("willow_pink")
Q = cirq.LineQubit.range(20)
CLIFFORDS = [cirq.H, cirq.S, cirq.Y**0.5, cirq.CX, cirq.CZ, cirq.ISWAP]


def random_cliffords(width, count, seed, others=()):
    rng = np.random.default_rng(seed)
    chosen = [CLIFFORDS[index] for index in rng.integers(len(CLIFFORDS), size=count)]
    for gate in others:
        chosen.insert(rng.integers(count), gate)
    return scatter(chosen, width, rng)


def tableau(circuit, qubits):
    result, known = stim.Tableau(len(qubits)), {}
    for op in circuit.all_operations():
        if op.gate not in known:
            known[op.gate] = stim.Tableau.from_unitary_matrix(cirq.unitary(op), endian="big")
            exact = known[op.gate].to_unitary_matrix(endian="big")
            cirq.testing.assert_allclose_up_to_global_phase(exact, cirq.unitary(op), atol=1e-6)
        result.append(known[op.gate], [qubits.index(qubit) for qubit in op.qubits])
    return result


@pytest.mark.parametrize("count", [300, 2000])
def test_twenty_qubits_take_at_most_400_gates_and_keep_their_tableau(count):
    circuit = random_cliffords(20, count, seed=count)
    compiled = compile_circuit(circuit, WILLOW)
    assert compiled.report.two_qubit_gates <= 400
    start = list(compiled.report.initial_layout)
    ends = [start.index(qubit) for qubit in compiled.report.final_layout]
    moving = stim.Tableau.from_conjugated_generators(
        xs=list(map(stim.Tableau(20).x_output, ends)), zs=list(map(stim.Tableau(20).z_output, ends))
    )
    assert tableau(compiled.circuit, start) == tableau(circuit, Q).then(moving)


@pytest.mark.parametrize("seed", range(12))
def test_a_network_on_a_graph_has_the_unitary_and_keeps_to_the_edges(seed):
    edges = [
        [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)],
        [(0, 3), (1, 3), (2, 3), (3, 4), (4, 5)],
        [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)],
    ][seed % 3]
    neighbours = [[a + b - wire for a, b in edges if wire in (a, b)] for wire in range(6)]
    others = [cirq.T, cirq.FSimGate(0.3, 0.2), cirq.XX**0.3][: seed % 4]
    circuit = random_cliffords(6, 20 + 8 * seed, seed, others)
    network = steiner_network(read_circuit(circuit, Q[:6])[0], neighbours, 1000, 100)
    written = _written(network, Q)
    pairs = (sorted(q.x for q in op.qubits) for op in written.all_operations())
    assert all(len(pair) == 1 or tuple(pair) in edges for pair in pairs)
    actual = written.unitary(Q[:6]).reshape((2,) * 6 + (-1,)).transpose(*network.outputs, 6)
    cirq.testing.assert_allclose_up_to_global_phase(
        actual.reshape(64, 64), circuit.unitary(Q[:6]), atol=1e-7
    )


@pytest.mark.parametrize("gate", ["cz", "syc", "sqrt-iswap"])
def test_a_pinned_layout_with_gaps_holds(gate):
    device = symdisc_devices.load("grid:3x3")
    layout = [cirq.GridQubit(*place) for place in [(0, 0), (0, 2), (2, 0), (2, 2), (1, 1), (0, 1)]]
    circuit = random_cliffords(6, 300, 1, [cirq.T])
    compiled = compile_circuit(circuit, device, gate, initial_layout=layout)
    device.validate(compiled.circuit)
    assert list(compiled.report.initial_layout) == layout
    assert_same_unitary(circuit, compiled)


def test_a_stretch_between_generic_gates_is_shortened():
    generic = cirq.testing.random_circuit(7, 12, 1, {cirq.FSimGate(0.3, 0.2): 2, cirq.X**0.3: 1}, 1)
    generic = generic.transform_qubits(dict(zip(sorted(generic.all_qubits()), Q, strict=False)))
    circuit = generic + random_cliffords(7, 600, 2) + generic
    compiled = compile_circuit(circuit, WILLOW)
    alone = compile_circuit(generic, WILLOW).report.two_qubit_gates
    assert compiled.report.two_qubit_gates <= 2.4 * alone + 7**2
    assert_same_unitary(circuit, compiled)


@pytest.mark.parametrize("seed", range(3))
def test_stretches_between_measurements_are_shortened_each_by_itself(seed):
    circuit = cirq.Circuit(
        random_cliffords(6, 200, seed, [cirq.T]),
        gates.Barrier(6).on(*Q[:6]),
        cirq.measure(Q[2], key="a"),
        cirq.X(Q[4]).with_classical_controls("a"),
        random_cliffords(6, 200, seed + 10),
        cirq.measure(*Q[:3], key="b"),
    )
    compiled = compile_circuit(circuit, WILLOW)
    pairs = (op.qubits for op in compiled.circuit.all_operations() if op.gate == cirq.CZ)
    assert all(a.is_adjacent(b) for a, b in pairs)
    assert compiled.report.two_qubit_gates <= 90
    assert_same_distribution(circuit, compiled)
