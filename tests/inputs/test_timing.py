"""Delays and barriers, which a circuit keeps and a state keeps only where they act."""

import cirq
import pytest
import qiskit

import symdisc
from symdisc.backends.state import state_digest
from symdisc.inputs.states import ReadOptions, read_state
from symdisc_compile.gates import Barrier
from tests.inputs.test_qasm import V2, V3, Q, assert_same

ECHO = (
    V3
    + "qubit[2] q; sx q[0]; delay[40us] q[0]; x q[0]; barrier q; h q[1]; delay[40us] q[0]; sx q[0];"
)
PLAIN = V3 + "qubit[2] q; sx q[0]; x q[0]; h q[1]; sx q[0];"


def test_delays_have_their_true_length(read):
    code = "qubit[2] q; duration t = 1.5us; delay[2 * t - 500ns] q; delay[0dt] q[0]; delay[1e-6s];"
    waits = [op for op in read(V3 + code).circuit.all_operations() if op.gate != Barrier(2)]
    assert waits == [cirq.wait(q, nanos=length) for length in (2500, 1000) for q in Q[:2]]


@pytest.mark.parametrize("length", ["160dt", "2 * s + 1ns", "durationof({x q;})"])
def test_a_delay_of_unknown_length_warns(read, length):
    with pytest.warns(UserWarning, match="unknown length"):
        assert_same(read(V3 + f"qubit q; stretch s; x q; delay[{length}] q;"), cirq.X(Q[0]))


def test_gates_that_are_defined_after_an_opaque_one_keep_their_meaning(read):
    code = """opaque delay(t) a; opaque delay_140(t) a; opaque sx a;
        gate first a { h a; } gate second a { s a; }
        qreg q[1]; delay(8.0) q[0]; sx q[0]; second q[0]; delay_140(1.e-06) q[0]; first q[0];"""
    with pytest.warns(UserWarning, match="unknown length"):
        assert_same(read(V2 + code), [cirq.X(Q[0]) ** 0.5, cirq.S(Q[0]), cirq.H(Q[0])])


@pytest.mark.parametrize("name", ["delay", "barrier", "global_phase"])
def test_a_gate_is_not_skipped_for_its_name(name):
    inner, circuit = qiskit.QuantumCircuit(1, name=name), qiskit.QuantumCircuit(1)
    inner.x(0)
    circuit.append(inner.to_gate(), [0])
    assert symdisc.read_circuit(circuit) == cirq.Circuit(cirq.X(Q[0]))


@pytest.mark.parametrize("header", [V2, V3])
def test_barriers_cover_the_qubits_in_use(read, header):
    code = "gate g a { x a; barrier a; } qreg q[3]; g q[0]; barrier q; h q[2];"
    expected = [cirq.X(Q[0]), Barrier(1)(Q[0]), Barrier(2)(Q[0], Q[2]), cirq.H(Q[2])]
    assert read(header + code).circuit == cirq.Circuit(expected)


def test_off_a_device_a_state_is_that_of_its_gates_alone(write):
    echo, plain = (read_state(write(text), ReadOptions())[0] for text in (ECHO, PLAIN))
    assert state_digest(echo) == state_digest(plain)


def test_a_delay_does_not_widen_a_state(write):
    path = write(V3 + "qubit[127] q; x q[62]; delay[1us] q;")
    assert read_state(path, ReadOptions(system=[62], timed=True))[0].width == 1


def test_delays_act_under_noise(write):
    options = {"target": cirq.Z(Q[0]), "device": "willow_pink", "noise": True, "seed": 1}
    echo, plain = (
        symdisc.run(write(text), "number", system=[0], accuracy=0.05, **options).estimate.value
        for text in (ECHO, PLAIN)
    )
    assert echo < plain - 0.3


def test_a_journal_that_was_recorded_without_the_delays_still_opens(write, tmp_path):
    options = {"device": "line:4", "journal": tmp_path / "journal", "seed": 1}
    recorded = symdisc.certify(write(PLAIN), "number", **options)
    with pytest.warns(UserWarning, match="without the circuit's delays"):
        replayed = symdisc.certify(write(ECHO), "number", replay=True, **options)
    assert replayed.score == recorded.score
    with pytest.warns(UserWarning, match="without the circuit's delays"):
        read = symdisc.certify(symdisc.read_circuit(write(ECHO)), "number", replay=True, **options)
    assert read.score == recorded.score


def test_the_journals_of_a_watch_without_the_delays_still_open(write, tmp_path):
    options = {"device": "line:4", "journal": tmp_path / "journal.db", "seed": 1}
    recorded = symdisc.watch(write(PLAIN), "number", **options)
    with pytest.warns(UserWarning, match="without the circuit's delays"):
        replayed = symdisc.watch(write(ECHO), "number", replay=True, **options)
    assert [step.score for step in replayed.steps] == [step.score for step in recorded.steps]
