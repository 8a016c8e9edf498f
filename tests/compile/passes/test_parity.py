"""Parity networks for the QFT and other dense blocks of phases, however they are spelled."""

from itertools import combinations

import cirq
import numpy as np
import pytest

import symdisc_devices
from symdisc_compile import compile_circuit
from symdisc_compile.passes.chip import chip_of
from symdisc_compile.passes.dependencies import find_dependencies
from symdisc_compile.passes.reading import read_circuit
from symdisc_compile.passes.rewriting.parity import share_parities
from symdisc_compile.passes.router.marching import march
from symdisc_compile.passes.simplification import simplify
from symdisc_compile.transformers import _written, synthesize
from tests.compile.equivalence import assert_same_unitary, distribution, random_gate, scatter

WILLOW = symdisc_devices.load("willow_pink")


def flat_qft(size, *, in_cnots=False):
    qubits = cirq.LineQubit.range(size)
    operations = []
    for i, a in enumerate(qubits):
        operations.append(cirq.H(a))
        for b in qubits[i + 1 :]:
            turns = 2.0 ** (a.x - b.x)
            half = cirq.Z ** (turns / 2)
            spelled = [half(a), half(b), cirq.CX(b, a), half(a) ** -1, cirq.CX(b, a)]
            operations += spelled if in_cnots else [cirq.CZ(a, b) ** turns]
    operations += [cirq.SWAP(qubits[i], qubits[-1 - i]) for i in range(size // 2)]
    return cirq.Circuit(operations)


@pytest.mark.parametrize("in_cnots", [False, True])
@pytest.mark.parametrize("is_inverse", [False, True])
def test_a_flat_qft_takes_one_cnot_for_each_phase(in_cnots, is_inverse):
    circuit = flat_qft(8, in_cnots=in_cnots)
    if is_inverse:
        circuit = cirq.inverse(circuit)
    compiled = compile_circuit(circuit, WILLOW)
    assert_same_unitary(circuit, compiled)
    assert compiled.report.unrouted_two_qubit_gates <= 8 * 7 // 2 + 7


@pytest.mark.parametrize("size", [3, 5, 9, 17, 32])
@pytest.mark.parametrize("name", ["willow_pink", "line:32"])
def test_the_exact_qft_routes_within_the_square_of_its_size(name, size):
    report = compile_circuit(flat_qft(size), symdisc_devices.load(name)).report
    assert report.unrouted_two_qubit_gates >= size * (size - 1) // 2
    assert report.two_qubit_gates <= size**2


@pytest.mark.parametrize("spelling", ["cirq", "cnots"])
def test_a_wide_qft_stays_within_the_square_in_other_spellings(spelling):
    named = cirq.Circuit(cirq.qft(*cirq.LineQubit.range(32)))
    circuit = named if spelling == "cirq" else flat_qft(32, in_cnots=True)
    report = compile_circuit(circuit, symdisc_devices.load("line:32")).report
    assert report.two_qubit_gates <= 32**2


@pytest.mark.parametrize("pinned", [0, 7])
def test_the_swap_network_equals_a_qft_that_lacks_its_weakest_phase(pinned):
    line, qubits = symdisc_devices.load("line:7"), cirq.LineQubit.range(7)
    weakest = cirq.CZ(qubits[0], qubits[6]) ** 2.0**-6
    circuit = cirq.Circuit(op for op in flat_qft(7).all_operations() if op != weakest)
    chip = chip_of(line, "cz")
    form = find_dependencies(simplify(read_circuit(circuit, qubits)[0], relabel=True), "cz")
    network = find_dependencies(simplify(share_parities(form), relabel=True), "cz")
    routed = march(network, chip, range(pinned))
    placed = _written(routed.program, [line.qubits[site] for site in routed.layout])
    native = synthesize(placed)
    line.validate(native)
    assert sum(len(op.qubits) == 2 for op in native.all_operations()) <= routed.cost < 7**2
    actual = _written(routed.program, qubits).unitary().reshape((2,) * 7 + (-1,))
    cirq.testing.assert_allclose_up_to_global_phase(
        actual.transpose(*routed.program.outputs, 7).reshape(128, -1), circuit.unitary(), atol=1e-7
    )


def test_phases_between_all_pairs_in_another_basis():
    qubits = cirq.LineQubit.range(7)
    circuit = cirq.Circuit(
        cirq.XX(a, b) ** (0.01 * (a.x + 1) * b.x) for a, b in combinations(qubits, 2)
    )
    compiled = compile_circuit(circuit, WILLOW)
    assert_same_unitary(circuit, compiled)
    assert compiled.report.unrouted_two_qubit_gates <= 21 + 6


def network_of(circuit):
    qubits = sorted(circuit.all_qubits())
    program = simplify(read_circuit(circuit, qubits)[0], relabel=False)
    return _written(share_parities(find_dependencies(program, "cz")), qubits)


@pytest.mark.parametrize("seed", range(40))
def test_the_network_equals_any_circuit_rich_in_phases(seed):
    rng = np.random.default_rng(seed)
    others = [cirq.H, cirq.X, cirq.ry(0.4), cirq.CZ, random_gate(rng), random_gate(rng)]
    gates = [
        cirq.CZ ** rng.uniform(-1, 1) if rng.random() < 0.7 else others[rng.integers(6)]
        for _ in range(40)
    ]
    circuit = scatter(gates, 6, rng)
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq.unitary(network_of(circuit)), cirq.unitary(circuit), atol=1e-6
    )


def test_the_network_is_undone_for_a_measurement():
    qubits = cirq.LineQubit.range(5)
    circuit = cirq.Circuit(cirq.ry(q.x + 1).on(q) for q in qubits) + flat_qft(5)
    circuit.insert(5, cirq.measure(qubits[3], qubits[0], key="early"))
    circuit.append(cirq.measure(*qubits, key="late"))
    assert distribution(network_of(circuit)) == pytest.approx(distribution(circuit), abs=1e-9)
