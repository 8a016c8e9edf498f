import json
import math
from dataclasses import replace

import cirq
import cirq_google
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from symdisc_compile import compile_circuit
from symdisc_compile.picture import plot_placement
from symdisc_compile.report import build_report, predicted_bytes
from symdisc_devices import InputError, load
from symdisc_devices.calibration import Calibration

A, B, C = QUBITS = cirq.GridQubit.rect(1, 3)
TURN = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0.1, axis_phase_exponent=0.2)
CALIBRATION = Calibration(
    one_qubit=dict.fromkeys(QUBITS, 0.002),
    readout=dict.fromkeys(QUBITS, (0.01, 0.03)),
    t1_ns=dict.fromkeys(QUBITS, 10_000),
    tphi_ns=dict.fromkeys(QUBITS, 40_000),
    two_qubit={"cz": {(A, B): 0.01, (B, C): 0.05}},
)
DEVICE = replace(load("line:3"), calibration=CALIBRATION)
CIRCUIT = cirq.Circuit.from_moments(
    TURN.on_each(A, B),
    cirq.CZ(A, B),
    cirq.Z(A) ** 0.2,
    cirq.CZ(C, B),
    cirq.CZ(B, A),
    cirq.measure(A, B, key="m"),
)


def report_of(circuit, device=DEVICE, gate="cz"):
    return build_report(
        circuit,
        device,
        gate,
        initial_layout=(A, B),
        final_layout=(B, A),
        swaps=1,
        seconds=0.5,
        unrouted_two_qubit_gates=2,
        blocks={"circuit": 3},
        approximation_error=0,
    )


def ghz(n):
    qubits = cirq.LineQubit.range(n)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))


def test_counts_and_times():
    report = json.loads(json.dumps(report_of(CIRCUIT).to_dict()))
    expected = {
        "format": 1,
        "qubits": 3,
        "gates": {"cz": 3, "one_qubit": 2, "virtual_z": 1, "measurement": 2},
        "two_qubit_gates": 3,
        "two_qubit_depth": 3,
        "depth": 6,
        "routing_overhead": 1.5,
        "duration_ns": 25 + 3 * 42 + 600,
        "initial_layout": [[0, 0], [0, 1]],
        "final_layout": [[0, 1], [0, 0]],
        "warnings": [],
    }
    assert {key: report[key] for key in expected} == expected


def test_fidelity_is_the_product_of_its_factors():
    report = report_of(CIRCUIT)
    expected = {
        "two_qubit": 0.99**2 * 0.95,
        "one_qubit": 0.998**2,
        "readout": 0.98**2,
        # A waits through one CZ. C has nothing to lose before or after its gate.
        "idle": math.exp(-42 * (1 / 20_000 + 1 / 80_000)),
    }
    assert report.fidelity_factors == pytest.approx(expected)
    assert report.estimated_fidelity == pytest.approx(math.prod(expected.values()))
    worst = report.largest_errors[0]
    assert (worst.kind, worst.qubits, worst.amount) == ("two_qubit", (B, C), 1)
    assert worst.error == pytest.approx(0.05)


def test_a_gate_is_no_better_than_its_qubits_lifetimes_allow():
    perfect = {"cz": dict.fromkeys(DEVICE.couplers, 0.0)}
    device = replace(DEVICE, calibration=replace(CALIBRATION, two_qubit=perfect))
    circuit = cirq.Circuit([cirq.CZ(A, B)] * 10)
    noisy = circuit.with_noise(device.noise_model([A, B]))
    simulated = cirq.entanglement_fidelity(
        cirq.KrausChannel(cirq.superoperator_to_kraus(noisy._superoperator_()))
    )
    assert simulated < 0.96
    assert report_of(circuit, device).estimated_fidelity == pytest.approx(simulated, abs=1e-3)


def test_two_qubit_depth_is_a_chain_not_a_count_of_moments():
    q = cirq.GridQubit.rect(1, 4)
    circuit = cirq.Circuit.from_moments(cirq.CZ(*q[:2]), cirq.CZ(*q[2:]))
    assert report_of(circuit, load("line:4")).two_qubit_depth == 1


def test_waits_resets_and_conditions():
    circuit = cirq.Circuit.from_moments(
        cirq.measure(A, key="m"),
        cirq.wait(A, B, nanos=1000),
        cirq.CZ(A, B).with_classical_controls("m"),
        cirq.reset(A),
    )
    report = report_of(circuit)
    assert report.gates == {"measurement": 1, "wait": 1, "cz": 1, "reset": 1}
    assert report.duration_ns == 600 + 1000 + 42 + 160
    assert report.fidelity_factors["idle"] == pytest.approx(math.exp(-2000 / 16_000))
    assert "classical control" in report.warnings[0]


@pytest.mark.parametrize("name", ["weber", "line:3"])
def test_no_fidelity_without_calibration(name):
    report = compile_circuit(ghz(3), load(name), "cz").report
    assert report.estimated_fidelity is None
    assert f"{name} has no calibration for cz" in report.warnings[0]


def test_a_partial_calibration_says_what_it_leaves_out():
    device = replace(DEVICE, calibration=Calibration(two_qubit=CALIBRATION.two_qubit))
    report = report_of(CIRCUIT, device)
    assert report.estimated_fidelity == pytest.approx(0.99**2 * 0.95)
    assert "one-qubit gates, idling, readout" in report.warnings[0]
    assert report_of(cirq.Circuit(TURN(A)), device).estimated_fidelity is None


@pytest.mark.parametrize(("name", "gate"), [("willow_pink", "cz"), ("rainbow", "sqrt-iswap")])
def test_the_estimate_is_near_noisy_simulation(name, gate):
    device, inputs = load(name), cirq.LineQubit.range(4)
    circuit = cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=k)).on(
            inputs[k % 3], inputs[k % 3 + 1]
        )
        for k in range(6)
    )
    compiled = compile_circuit(circuit, device, gate)
    noisy = compiled.circuit.with_noise(device.noise_model(compiled.circuit.all_qubits()))
    ideal = compiled.circuit.final_state_vector()
    state = cirq.DensityMatrixSimulator().simulate(noisy).final_density_matrix
    simulated = (ideal.conj() @ state @ ideal).real
    assert 1 - compiled.report.estimated_fidelity == pytest.approx(1 - simulated, rel=0.35)


def test_the_engines_limit_on_moments():
    moment = cirq.Moment(TURN(A))
    assert not report_of(cirq.Circuit.from_moments(*[moment] * 10_000)).warnings
    assert "10,001 moments" in report_of(cirq.Circuit.from_moments(*[moment] * 10_001)).warnings[0]


def test_the_engines_limit_on_size(monkeypatch):
    rng = np.random.default_rng(0)
    circuit = cirq.Circuit(
        cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a).on(qubit)
        for qubit in cirq.GridQubit.rect(5, 5)
        for x, z, a in rng.random((40, 3))
    )
    size = cirq_google.CircuitSerializer().serialize(circuit).ByteSize()
    assert predicted_bytes(circuit) == pytest.approx(size, rel=0.15)
    monkeypatch.setattr("symdisc_compile.report.MAX_MESSAGE_SIZE", size // 2)
    assert " MB" in report_of(circuit, load("grid:5x5")).warnings[-1]


def test_the_picture_labels_the_layout_and_the_gates(tmp_path):
    figure = plot_placement(report_of(CIRCUIT), DEVICE)
    labels = {text.get_position(): text.get_text() for text in figure.axes[0].texts}
    assert labels == {(0, 0): "0\n→1", (1, 0): "1\n→0", (0.5, 0): "2", (1.5, 0): "1"}
    figure.savefig(tmp_path / "placement.png", dpi=30)


def test_the_picture_of_a_device_alone():
    broken = load("rainbow").without(qubits=[cirq.GridQubit(5, 2)])
    assert "22 qubits" in plot_placement(None, broken).get_suptitle()
    assert "no calibration for cz" in plot_placement(None, load("line:1")).get_suptitle()
    with pytest.raises(InputError, match="not for rainbow"):
        plot_placement(report_of(CIRCUIT), broken)


def test_the_picture_of_a_chip_that_is_no_lattice_keeps_its_qubits_apart():
    hub, *others = cirq.GridQubit.rect(1, 6)
    star = replace(load("line:6"), couplers=tuple((hub, other) for other in others[:-1]))
    axes = plot_placement(None, star).axes[0]
    assert {text.get_text() for text in axes.texts} == {f"0,{column}" for column in range(6)}
    points = np.array([text.get_position() for text in axes.texts])
    assert pdist(points).min() > 0.7
    assert np.ptp(points, axis=0).min() > 1
