"""Circuits past the state vector, against exact values from their light cones."""

from functools import partial, reduce
from itertools import pairwise, product

import cirq
import networkx as nx
import numpy as np
import pytest

from symdisc.backends.programs.program import Program
from symdisc.backends.simulation import wide
from symdisc.backends.simulation.readout.ring import ring_sampler
from symdisc.backends.simulation.readout.sampler import Readout
from symdisc.backends.simulation.states.mps import Limits, MatrixProductState
from symdisc.backends.simulation.translation.layouts import layouts
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.backends.simulation.wide import WideCircuit
from symdisc.backends.simulator import Simulator
from symdisc.data.bases import Bases
from symdisc.data.design import ProductDesign
from symdisc_compile import compile_circuit
from symdisc_devices import load
from symdisc_devices.errors import InputError
from tests.backends.reference import (
    Q,
    assert_drawn_from,
    circuit_state,
    noisy_distribution,
    random_gates,
    random_turn,
)
from tests.backends.test_bases import backend_of, program_of, sampled, some_bases, turn_to_z
from tests.backends.test_noise import virtual_machine_noise


def brickwork(qubits, depth, seed, ring=False):
    """Random turns and a generic gate, on the even bonds and the odd ones in turn."""
    rng, circuit = np.random.default_rng(seed), cirq.Circuit()
    bonds = list(pairwise([*qubits, qubits[0]] if ring else qubits))
    for layer in range(depth):
        for bond in bonds[layer % 2 :: 2]:
            circuit.append([(random_turn(rng).on(q) for q in bond), cirq.FSimGate(0.3, 2.5)(*bond)])
    return circuit


@pytest.mark.parametrize("kind", ["random", "cluster"])
def test_the_whole_distribution_of_a_ring(kind):
    qubits = tuple(cirq.LineQubit.range(12))
    gates, basis = brickwork(qubits, 3, 1, ring=True), some_bases(13, 1, True).subset([4])
    if kind == "cluster":
        # Read in X, it keeps the two ends of any arc entangled.
        bonds = pairwise([*qubits, qubits[0]])
        gates = cirq.Circuit(cirq.ry(1.4).on_each(qubits), [cirq.CZ(*b) ** 0.95 for b in bonds])
        basis = Bases.pauli(np.zeros((1, 13)))
    layout = layouts(circuit_steps(gates.freeze()))[0]
    state = MatrixProductState.prepared(layout, Limits(64, 1e-12, 1e-9, 10))
    wires = (*qubits[::-1], cirq.LineQubit(20))
    sampler = ring_sampler(state, wires, basis)
    assert layout.is_ring
    assert sampler.rank > 1
    readout = Readout(sampler, wires, np.zeros((13, 2)))
    bits = readout.draw_all(basis, np.array([20_000]), np.random.default_rng(1))
    turns = (cirq.MatrixGate(turn_to_z(axis)) for axis in basis.vectors()[0])
    gates.append(map(cirq.Gate.on, turns, wires))
    outcomes = np.bincount(bits @ 2 ** np.arange(13)[::-1], minlength=2**13)
    assert_drawn_from(outcomes, abs(gates.final_state_vector(qubit_order=wires)) ** 2)


def cone_value(circuit, string):
    """The mean of a Pauli string, by Cirq on the gates of its light cone."""
    reached, cone = set(string.qubits), []
    for operation in reversed(list(circuit.all_operations())):
        if not reached.isdisjoint(operation.qubits):
            reached.update(operation.qubits)
            cone.append(operation)
    order = {qubit: index for index, qubit in enumerate(reached)}
    vector = cirq.Circuit(cone[::-1]).final_state_vector(qubit_order=list(order), dtype=complex)
    return string.expectation_from_state_vector(vector, order).real


def assert_correlators(shots, qubits, pairs, exact):
    """Each of the nine correlators of each pair is within five standard errors."""
    signs, letters = 1 - 2 * shots.bits().astype(int), shots.bases.codes[shots.settings]
    for (i, j), (a, b) in product(pairs, product(range(3), repeat=2)):
        seen = (signs[:, i] * signs[:, j])[(letters[:, i] == a) & (letters[:, j] == b)]
        string = cirq.PauliString({qubits[i]: "XYZ"[a], qubits[j]: "XYZ"[b]})
        assert abs(seen.mean() - exact(string)) < 5 / len(seen) ** 0.5


def random_bases(count, qubits, shots=1):
    codes = np.random.default_rng(1).integers(3, size=(count, qubits))
    return ProductDesign(Bases.pauli(codes), np.full(count, shots))


def singlets(qubits):
    pairs = zip(qubits[::2], qubits[1::2], strict=True)
    return cirq.Circuit([cirq.X(a), cirq.X(b), cirq.H(a), cirq.CNOT(a, b)] for a, b in pairs)


def exchanged_singlets(qubits):
    bonds = zip(qubits[1::2], [*qubits[2::2], qubits[0]], strict=True)
    return singlets(qubits) + cirq.Moment(cirq.SWAP(*bond) ** 0.3 for bond in bonds)


@pytest.mark.parametrize("folded_bond", [0, 100])
def test_a_wide_ring_folded_or_not(folded_bond, monkeypatch):
    monkeypatch.setattr(wide, "_FOLDED_BOND", folded_bond)
    qubits = cirq.LineQubit.range(70)
    gates = exchanged_singlets(qubits)
    state = circuit_state(gates, 70)
    shots = sampled(backend_of(state), program_of(state), random_bases(6000, 70))
    assert_correlators(
        shots, qubits, [(0, 69), (0, 1), (68, 1), (35, 36)], partial(cone_value, gates)
    )


def test_a_routed_circuit_has_the_bond_of_its_logical_one():
    qubits = cirq.LineQubit.range(30)
    # Triangles do not fit a square grid.
    gates = brickwork(qubits, 2, 1) + cirq.Circuit(
        cirq.CZ(qubits[i], qubits[i + 2]) ** 0.4 for i in sorted(range(28), key=lambda i: i % 4 > 1)
    )
    compiled = compile_circuit(gates, load("willow_pink"))
    read = tuple(compiled.report.final_layout)
    assert compiled.report.two_qubit_gates > compiled.report.unrouted_two_qubit_gates
    routed, logical = (
        WideCircuit(circuit_steps(each.freeze()), noisy=False).line(exact=False).bond
        for each in (compiled.circuit, gates)
    )
    assert routed <= 2 * logical
    program = Program.of((compiled.circuit.freeze(),), read)
    shots = sampled(backend_of(circuit_state(gates, 30)), program, random_bases(4000, 30))
    assert_correlators(shots, qubits, [(0, 1), (12, 15)], partial(cone_value, gates))


def test_truncation_is_reported_and_is_the_loss_of_fidelity():
    qubits = cirq.LineQubit.range(12)
    gates = brickwork(qubits, 7, 1)
    layout = next(each for each in layouts(circuit_steps(gates.freeze())) if not each.is_ring)
    state = MatrixProductState.prepared(layout, Limits(8, 1e-12, 1, 10))
    vector = reduce(lambda a, b: np.tensordot(a, b, 1), state.tensors).ravel()
    loss = 1 - abs(np.vdot(vector, gates.final_state_vector(qubit_order=state.wires))) ** 2
    assert 0.001 < loss == pytest.approx(state.discarded, rel=0.3)
    assert f"{state.discarded:.1e}" in state.note()


def test_ordinary_settings_on_unentangled_pairs_and_through_a_wide_body():
    qubits = cirq.LineQubit.range(80)
    backend = backend_of(circuit_state(singlets(qubits), 80))
    ladder = cirq.FrozenCircuit(cirq.CNOT(*pair) for pair in pairwise(qubits))
    turns = cirq.FrozenCircuit(cirq.rx(0.7).on_each(qubits))
    for circuits, read, outcomes in [
        ((turns,), (78, 79, 0, 1), {0b0101, 0b0110, 0b1001, 0b1010}),
        ((ladder,), (77, 79), {0b10}),
        ((turns, ladder), (77, 79), {0b10}),
    ]:
        program = Program.of(circuits, tuple(qubits[index] for index in read), copies=1)
        ((reply,),) = backend.run(backend.tasks("key", program, 200, []))
        assert set(reply.counts.outcomes) == outcomes
    assert not backend.notes


def test_more_than_63_bits():
    qubits = cirq.LineQubit.range(150)
    ghz = cirq.Circuit(cirq.H(qubits[0]), [cirq.CNOT(*pair) for pair in pairwise(qubits)])
    for turn, parity in ((cirq.H, 0), (cirq.X**0.5, 1)):
        circuit = ghz + cirq.Circuit(turn.on_each(qubits), cirq.measure(qubits, key="m"))
        bits = Simulator(seed=1).run(circuit, repetitions=100).measurements["m"]
        assert set(bits.sum(axis=1) % 2) == {parity}
        assert 0.45 < bits.mean() < 0.55


def on_willow(length):
    """Neighbouring qubits, in a path that winds through the rows."""
    graph = nx.Graph(load("willow_pink").couplers)
    tree = nx.dfs_tree(graph, min(graph))
    return nx.dag_longest_path(tree)[:length]


@pytest.mark.parametrize("clifford", [True, False])
def test_noise_on_a_wide_circuit(clifford):
    qubits, device = on_willow(24), load("willow_pink")
    turn = cirq.PhasedXZGate.from_matrix(cirq.unitary(cirq.H if clifford else cirq.ry(1.2)))
    bonds = [cirq.CZ(*pair) for pair in pairwise(qubits)]
    wait = cirq.wait(qubits[0], nanos=3000)
    gates = cirq.Circuit.from_moments(turn.on_each(qubits), bonds[::2], bonds[1::2], wait)
    backend, program = backend_of(None, device), Program.of((gates.freeze(),), tuple(qubits))
    basis = Bases.pauli([[0, 2] * 12])
    bits = sampled(backend, program, ProductDesign(basis, np.array([40_000]))).bits()
    # The first three qubits are all that the first two depend on.
    near = cirq.Circuit.from_moments(
        *([op for op in moment if set(op.qubits) <= set(qubits[:3])] for moment in gates),
        [
            cirq.PhasedXZGate.from_matrix(cirq.unitary(g))(q)
            for g, q in zip((cirq.H, cirq.I), qubits, strict=False)
        ],
        cirq.measure(qubits[:2], key="m"),
    )
    wanted = noisy_distribution(near, virtual_machine_noise("willow_pink"), qubits[:2])
    tallies = np.bincount(bits[:, :2] @ [2, 1], minlength=4)
    if clifford:
        assert "Pauli noise, which is an approximation" in backend.notes[0]
        assert tallies[1:3].sum() / 40_000 == pytest.approx(wanted[1:3].sum(), rel=0.15)
    else:
        assert not backend.notes
        assert_drawn_from(tallies, wanted)


def test_what_fits_no_method_is_refused(monkeypatch):
    monkeypatch.setattr(wide, "_TRUNCATED", Limits(16, 1e-7, 0.05, 300))
    state = circuit_state(brickwork(cirq.LineQubit.range(50), 12, 1), 50)
    backend, design = backend_of(state), random_bases(10, 50)
    assert "too entangled" in backend.refusal_in_bases(program_of(state), design)
    assert "50 qubits needs" in backend.refusal(program_of(state), 10)
    with pytest.raises(InputError, match="not Clifford"):
        next(backend.sample_bases(program_of(state), design, "key"))
    damped = circuit_state([random_gates(Q[:50], 70, 1), cirq.amplitude_damp(0.1)(Q[0])], 50)
    assert "each shot needs" in backend_of(damped).refusal_in_bases(program_of(damped), design)


@pytest.mark.parametrize("kind", ["light cone", "stabilizers", "matrix product", "noise"])
def test_exact_expectation_values_of_wide_circuits(kind):
    qubits = cirq.LineQubit.range(60)
    ladder = [cirq.CNOT(*pair) for pair in pairwise(qubits)]
    string = cirq.X(qubits[0]) * cirq.Y(qubits[1])
    if kind == "light cone":
        gates = brickwork(qubits, 4, 1, ring=True)
        wanted = cone_value(gates, string)
    elif kind == "noise":
        gates = brickwork(qubits, 4, 1) + cirq.Moment(cirq.depolarize(0.15).on_each(qubits))
        wanted = 0.8**2 * cone_value(gates[:-1], string)
    else:
        angle = np.pi / 2 if kind == "stabilizers" else 0.4
        gates = cirq.Circuit(cirq.ry(angle)(qubits[0]), ladder)
        string = cirq.PauliString(cirq.Y.on_each(qubits[:2]), cirq.X.on_each(qubits[2:]))
        wanted = -np.sin(angle)
    (value,) = Simulator().simulate_expectation_values(gates, 2 * string + 1)
    assert value == pytest.approx(2 * wanted + 1, abs=1e-9)
