"""Reports on circuits as they stand, and on the light cone of their measurements."""

import cirq
import cirq_google
import pytest

import symdisc_devices
from symdisc.reports.hardware import circuits_table
from symdisc_compile import compile_circuit, report_circuit
from symdisc_compile.fidelity import fidelity_text
from symdisc_devices.errors import InputError
from tests.compile.equivalence import random_circuit

WILLOW, WEBER = symdisc_devices.load("willow_pink"), symdisc_devices.load("weber")
A, B, C, D = (cirq.GridQubit(5, column) for column in range(4, 8))


def test_a_compiled_circuit_reports_the_same_and_added_pulses_count():
    compiled = compile_circuit(random_circuit(4, 12, 0), WEBER, "sqrt-iswap")
    again = report_circuit(compiled.circuit, WEBER)
    for field in "gate", "gates", "depth", "duration_ns", "estimated_fidelity":
        assert getattr(again, field) == getattr(compiled.report, field)
    pulses = cirq.FrozenCircuit([cirq.X(compiled.report.final_layout[0])] * 2)
    longer = report_circuit(compiled.circuit + cirq.CircuitOperation(pulses), WEBER)
    assert longer.duration_ns == again.duration_ns + 50
    assert longer.estimated_fidelity < again.estimated_fidelity


@pytest.mark.parametrize(
    ("device", "operations", "message"),
    [
        (WILLOW, [cirq.CX(A, B)], "CNOT.*not native"),
        (WILLOW, [cirq.CZ(A, C)], "no live coupler"),
        (WILLOW, [cirq.H(cirq.LineQubit(3))], r"not: q\(3\)"),
        (WEBER, [cirq.reset(A)], "no reset"),
        (WEBER, [cirq_google.SYC(A, B), cirq.CZ(A, B)], "not native beside syc"),
    ],
)
def test_what_the_device_cannot_run_is_named(device, operations, message):
    with pytest.raises(InputError, match=message):
        report_circuit(cirq.Circuit(operations), device)


def test_the_light_cone_leaves_out_what_cannot_reach_a_measurement():
    def report(*moments):
        return report_circuit(cirq.Circuit.from_moments(*moments), WILLOW)

    read, wait = cirq.measure(A), cirq.wait(A, nanos=42)
    whole = report(cirq.H.on_each(A, B, D), [cirq.CZ(A, B), cirq.CZ(C, D)], cirq.CZ(B, C), read)
    alone = report(cirq.H.on_each(A, B), cirq.CZ(A, B), wait, read)
    assert whole.estimated_fidelity < whole.light_cone_fidelity
    assert whole.light_cone_fidelity == pytest.approx(alone.estimated_fidelity)
    assert whole.to_dict()["light_cone_fidelity"] == whole.light_cone_fidelity
    wiped = report(cirq.CZ(A, B), cirq.reset(A), read)
    assert wiped.light_cone_fidelity == pytest.approx(
        report(cirq.reset(A), read).estimated_fidelity
    )
    assert report(cirq.CZ(A, B)).light_cone_fidelity is None


def test_small_fidelities_keep_their_digits():
    report = report_circuit(cirq.Circuit(cirq.H(A), cirq.wait(A, millis=1), cirq.H(A)), WILLOW)
    printed = circuits_table("", {"long": report}).rows[0][-1]
    assert float(printed) == pytest.approx(report.estimated_fidelity, rel=0.01, abs=0)
    assert report.estimated_fidelity < 5e-4
    assert fidelity_text(0.0) == "< 1e-300"
