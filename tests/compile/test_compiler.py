"""`compile_circuit` against dense references, on every device and gate."""

import gc
import os
import subprocess
import sys

import cirq
import cirq_google
import numpy as np
import pytest

import symdisc_devices
from symdisc_compile import compile_circuit
from symdisc_devices.errors import InputError
from tests.compile.equivalence import (
    assert_same_distribution,
    assert_same_unitary,
    evolve,
    random_circuit,
    random_gate,
    run_compiled,
    scatter,
)

TARGETS = [
    (name, gate)
    for name in ("willow_pink", "weber", "rainbow", "line:8", "grid:3x3")
    for gate in symdisc_devices.load(name).gates
]
WILLOW = symdisc_devices.load("willow_pink")
Q = cirq.LineQubit.range(8)


def assert_runs_on(compiled, device):
    device.validate(compiled.circuit)
    cirq_google.CircuitSerializer().serialize(compiled.circuit)


@pytest.mark.parametrize(("name", "gate"), TARGETS)
def test_random_circuits_keep_their_unitary(name, gate):
    device = symdisc_devices.load(name)
    first = 100 * TARGETS.index((name, gate))
    for seed in range(first, first + 12):
        circuit = random_circuit(1 + seed % 7, 5 + seed % 23, seed)
        compiled = compile_circuit(circuit, device, gate, seed=seed)
        assert_runs_on(compiled, device)
        assert_same_unitary(circuit, compiled)
        assert compiled.circuit.all_qubits() <= set(compiled.report.initial_layout)
        assert sum(compiled.report.blocks.values()) == compiled.report.two_qubit_gates


@pytest.mark.parametrize(("name", "gate"), TARGETS)
def test_random_measurements_keep_their_distribution(name, gate):
    device = symdisc_devices.load(name)
    rng = np.random.default_rng(TARGETS.index((name, gate)))
    for trial in range(3):
        gates = [random_gate(rng) for _ in range(12)]
        gates.insert(5, cirq.MeasurementGate(2, "early", invert_mask=(False, True)))
        if device.supports_reset:
            gates.insert(8, cirq.ResetChannel())
        circuit = scatter(gates, 4, rng)
        circuit.append([cirq.measure(Q[3], Q[0], key="b"), cirq.measure(Q[1], key="a")])
        compiled = compile_circuit(circuit, device, gate, from_zeros=trial == 0)
        assert_runs_on(compiled, device)
        assert_same_distribution(circuit, compiled)
        assert cirq.measurement_key_names(compiled.circuit[-1]) >= {"a", "b"}


@pytest.mark.parametrize(("name", "width"), [("willow_pink", 70), ("line:30", 30)])
def test_wide_clifford_circuits_keep_their_tableau(name, width):
    rng = np.random.default_rng(width)
    choices = [cirq.H, cirq.S, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP]
    circuit = scatter([choices[i] for i in rng.integers(6, size=3 * width)], width, rng)
    qubits = cirq.LineQubit.range(width)
    compiled = compile_circuit(circuit, symdisc_devices.load(name), "cz", qubit_order=qubits)
    initial, final = list(compiled.report.initial_layout), list(compiled.report.final_layout)
    expected = tableau(circuit, qubits)
    actual = tableau(compiled.circuit, initial)
    columns = [initial.index(qubit) for qubit in final]
    np.testing.assert_array_equal(actual.xs[:, columns], expected.xs)
    np.testing.assert_array_equal(actual.zs[:, columns], expected.zs)
    np.testing.assert_array_equal(actual.rs, expected.rs)


def tableau(circuit, qubits):
    """Each gate of the output must be a Clifford gate by itself."""
    state = cirq.CliffordTableauSimulationState(cirq.CliffordTableau(len(qubits)), qubits=qubits)
    for operation in circuit.all_operations():
        cirq.act_on(operation, state)
    return state.tableau


def test_a_start_from_zeros_keeps_the_state_and_saves_gates():
    saved = 0
    for seed in range(20):
        circuit = random_circuit(5, 14, seed)
        compiled = compile_circuit(circuit, WILLOW, qubit_order=Q[:5], from_zeros=True)
        zeros = np.eye(32)[0]
        cirq.testing.assert_allclose_up_to_global_phase(
            run_compiled(compiled, zeros), evolve(circuit, Q[:5], zeros), atol=1e-6
        )
        saved += compile_circuit(circuit, WILLOW).report.two_qubit_gates
        saved -= compiled.report.two_qubit_gates
    assert saved > 20


def test_an_end_in_measurement_keeps_the_probabilities_of_any_input():
    state = cirq.testing.random_superposition(16, random_state=0)
    for seed in range(20):
        circuit = random_circuit(4, 12, seed)
        compiled = compile_circuit(circuit, WILLOW, qubit_order=Q[:4], ends_in_measurement=True)
        np.testing.assert_allclose(
            abs(run_compiled(compiled, state)), abs(evolve(circuit, Q[:4], state)), atol=1e-6
        )


def test_final_phases_go_only_when_the_qubits_are_measured():
    circuit = cirq.Circuit(cirq.H.on_each(Q[:2]), cirq.CZ(*Q[:2]), cirq.X(Q[0]))

    def gates(*more, **options):
        return compile_circuit(circuit + more, WILLOW, **options).report.two_qubit_gates

    assert gates() == gates(cirq.measure(Q[0])) == 1
    assert gates(cirq.measure(*Q[:2])) == gates(ends_in_measurement=True) == 0


@pytest.mark.parametrize("budget", [0.01, 0.1, 0.5])
def test_the_approximation_error_is_bounded_in_the_report(budget):
    circuit = cirq.Circuit(cirq.qft(*Q), cirq.CZ(Q[0], Q[1]) ** 0.99)
    exact = compile_circuit(circuit, WILLOW).report
    compiled = compile_circuit(circuit, WILLOW, approximation=budget)
    assert exact.approximation_error == 0
    assert 0 < compiled.report.approximation_error <= budget
    assert compiled.report.unrouted_two_qubit_gates <= exact.unrouted_two_qubit_gates
    state = cirq.testing.random_superposition(256, random_state=0)
    overlap = abs(np.vdot(run_compiled(compiled, state), evolve(circuit, Q, state)))
    assert 1e-6 < np.sqrt(2 - 2 * overlap) <= compiled.report.approximation_error


@pytest.mark.parametrize("pinned", [1, 3, 5])
@pytest.mark.parametrize("name", ["willow_pink", "rainbow"])
def test_an_initial_layout_is_kept_and_other_qubits_are_left_in_zeros(name, pinned):
    device = symdisc_devices.load(name)
    centre = device.qubits[len(device.qubits) // 2]
    near = sorted(device.qubits, key=lambda q: abs(complex(q) - complex(centre)))[:11]
    for seed in range(4):
        layout = [near[i] for i in np.random.default_rng(seed).permutation(11)[:pinned]]
        circuit = random_circuit(5, 12, seed)
        compiled = compile_circuit(circuit, device, qubit_order=Q[:5], initial_layout=layout)
        assert list(compiled.report.initial_layout[:pinned]) == layout
        assert_runs_on(compiled, device)
        assert_same_unitary(circuit, compiled, Q[:5])


def test_an_uncoupled_qubit_may_have_to_lie_between_pinned_ones():
    line = symdisc_devices.load("line:3")
    circuit = cirq.Circuit(cirq.ry(1).on_each(Q[:3]), cirq.ISWAP(*Q[:2]) ** 0.3, cirq.H(Q[2]))
    compiled = compile_circuit(circuit, line, initial_layout=line.qubits[::2])
    assert sorted(compiled.report.initial_layout) == sorted(line.qubits)
    assert_same_unitary(circuit, compiled)


def test_idle_and_named_qubits_have_their_places_in_the_layouts():
    qubits = [cirq.NamedQubit(name) for name in ("q10", "idle", "q2")]
    circuit = cirq.Circuit(cirq.H(qubits[0]), cirq.CX(qubits[0], qubits[2]), cirq.T(qubits[2]))
    compiled = compile_circuit(circuit, WILLOW, qubit_order=qubits)
    assert len(set(compiled.report.initial_layout)) == 3
    assert_same_unitary(circuit, compiled, qubits)
    assert_same_unitary(circuit, compile_circuit(circuit.freeze(), WILLOW))


def test_circuits_with_nothing_to_do():
    assert compile_circuit(cirq.Circuit(), WILLOW).circuit == cirq.Circuit()
    assert not compile_circuit(cirq.Circuit(cirq.global_phase_operation(1j)), WILLOW).circuit
    swap = compile_circuit(cirq.Circuit(cirq.SWAP(*Q[:2])), WILLOW)
    assert not swap.circuit
    assert swap.report.final_layout == swap.report.initial_layout[::-1]


def test_a_broken_device_is_routed_around():
    grid = cirq.GridQubit
    device = symdisc_devices.load("grid:3x3").without(
        qubits=[grid(1, 1)], couplers=[(grid(0, 0), grid(0, 1)), (grid(0, 0), grid(1, 0))]
    )
    circuit = random_circuit(7, 30, 0)
    compiled = compile_circuit(circuit, device, qubit_order=Q)
    assert_runs_on(compiled, device)
    assert_same_unitary(circuit, compiled, Q)
    assert compiled.report.initial_layout[7] == grid(0, 0)
    with pytest.raises(InputError, match=r"couples 8 qubits, and the largest connected part .* 7"):
        compile_circuit(cirq.Circuit(cirq.qft(*Q)), device)
    with pytest.raises(InputError, match="does not fit"):
        compile_circuit(circuit, device, initial_layout=[grid(0, 0), grid(2, 2)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"circuit": "ghz.qasm"}, "must be a cirq.Circuit, not str"),
        ({"device": "weber"}, "symdisc_devices.load"),
        ({"device": symdisc_devices.load("line:2")}, "it has 3 qubits, and line:2 has 2"),
        ({"gate": "syc"}, "does not run the gate syc"),
        ({"approximation": -1}, "zero or positive"),
        ({"approximation": float("nan")}, "zero or positive"),
        ({"seed": -1}, "seed"),
        ({"qubit_order": Q[:2]}, r"acts on q\(2\)"),
        ({"qubit_order": [*Q[:3], Q[0]]}, r"names q\(0\) twice"),
        ({"initial_layout": WILLOW.qubits[:4]}, "has 4 qubits, and the circuit 3"),
        ({"initial_layout": WILLOW.qubits[:1] * 2}, "twice"),
        ({"initial_layout": [cirq.GridQubit(99, 0)]}, "not a live qubit"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(**{"circuit": cirq.Circuit(cirq.CCX(*Q[:3])), "device": WILLOW} | options)
    assert gc.isenabled()


def test_the_same_seed_gives_the_same_circuit_in_a_new_process(tmp_path):
    circuit = random_circuit(7, 40, 1).transform_qubits(lambda q: cirq.NamedQubit(f"n{q.x}"))
    cirq.to_json(circuit, tmp_path / "in.json")
    script = (
        "import sys, cirq, symdisc_compile, symdisc_devices\n"
        "circuit, device = cirq.read_json(sys.argv[1]), symdisc_devices.load('willow_pink')\n"
        "print(cirq.to_json(symdisc_compile.compile_circuit(circuit, device, seed=5).circuit))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "in.json"],
        env=os.environ | {"PYTHONHASHSEED": "123"},
        text=True,
    )
    here = compile_circuit(cirq.read_json(tmp_path / "in.json"), WILLOW, seed=5)
    assert printed.strip() == cirq.to_json(here.circuit)
