"""Logical counts against circuits whose counts are known, and predictions against counts."""

from dataclasses import astuple

import cirq
import numpy as np
import pytest
import sympy

from symdisc_compile import LogicalCounts, gates, logical_counts
from symdisc_compile.logical import predictions
from symdisc_devices.errors import InputError

a, b, c = cirq.LineQubit.range(3)


def counted(gate):
    return logical_counts(cirq.Circuit(gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate)))))


def kinds(counts):
    return counts.toffoli, counts.t, counts.rotations, counts.cnots


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        (cirq.H, (0, 0, 0, 0)),
        (cirq.S**-1, (0, 0, 0, 0)),
        (cirq.T**3, (0, 1, 0, 0)),
        (cirq.rz(0.78539816), (0, 1, 0, 0)),
        (cirq.ry(0.3), (0, 0, 1, 0)),
        (cirq.Z**2.0**-80, (0, 0, 1, 0)),
        (cirq.X ** sympy.Symbol("t"), (0, 0, 1, 0)),
        (cirq.MatrixGate(cirq.unitary(cirq.T) @ cirq.unitary(cirq.H)), (0, 1, 0, 0)),
        (cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1), (0, 0, 3, 0)),
        (cirq.CZ, (0, 0, 0, 1)),
        (cirq.Y.controlled(), (0, 0, 0, 1)),
        (cirq.CZ**0.5, (0, 3, 0, 2)),
        (cirq.CNOT**0.3, (0, 0, 3, 2)),
        (cirq.CZ**2, (0, 0, 0, 0)),
        (cirq.ZZ**0.5, (0, 0, 0, 1)),
        (cirq.XX**0.3, (0, 0, 1, 2)),
        (cirq.ISWAP, (0, 0, 0, 2)),
        (cirq.givens(0.3), (0, 0, 2, 2)),
        (cirq.SWAP, (0, 0, 0, 0)),
        (cirq.TOFFOLI, (1, 0, 0, 0)),
        (cirq.CCZ, (1, 0, 0, 0)),
        (cirq.CSWAP, (1, 0, 0, 2)),
        (gates.SwapTest(3), (0, 12, 0, 12)),
        (gates.Barrier(2), (0, 0, 0, 0)),
    ],
)
def test_single_gates(gate, expected):
    assert kinds(counted(gate)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_depths_are_those_of_cirqs_own_schedule(seed):
    domain = {cirq.T: 1, cirq.X**0.3: 1, cirq.CNOT: 2, cirq.TOFFOLI: 3}
    operations = list(cirq.testing.random_circuit(7, 30, 0.6, domain, seed).all_operations())
    counts = logical_counts(cirq.Circuit(operations))
    assert counts.depth == len(cirq.Circuit(operations))
    by_gate = [sum(op.gate == g for op in operations) for g in (cirq.CCX, cirq.T, cirq.X**0.3)]
    assert [*kinds(counts)] == [*by_gate, len(operations) - sum(by_gate)]


def test_a_swap_carries_the_depth_and_a_cnot_is_no_non_clifford_layer():
    circuit = cirq.Circuit(cirq.T(a), cirq.SWAP(a, b), cirq.CNOT(b, c), cirq.T(c), cirq.T(a))
    assert logical_counts(circuit) == LogicalCounts(3, t=3, cnots=1, depth=3, non_clifford_depth=2)


def test_subcircuits_and_classical_control_are_opened():
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(a), cirq.CZ(a, b)), repetitions=4)
    circuit = cirq.Circuit(loop, cirq.measure(a, key="m"), cirq.T(b).with_classical_controls("m"))
    assert kinds(logical_counts(circuit)) == (0, 5, 0, 4)


@pytest.mark.parametrize(
    "operation",
    [
        cirq.depolarize(0.1).on(a),
        cirq.X(a) ** float("nan"),
        cirq.IdentityGate(1, (3,)).on(cirq.LineQid(0, 3)),
    ],
)
def test_what_cannot_be_counted_is_refused(operation):
    with pytest.raises(InputError):
        logical_counts(cirq.Circuit(operation))


@pytest.mark.parametrize(
    ("gate", "predict"),
    [
        (gates.SchurTransform(32), predictions.schur_counts),
        (gates.SpinReadout(32), predictions.schur_counts),
        (gates.DickeCompression(32), predictions.dicke_counts),
        (gates.WeightPacking(14, 9), predictions.packing_counts),
        (
            cirq.MatrixGate(cirq.testing.random_unitary(32, random_state=1)),
            lambda gate: predictions.matrix_counts(gate, 423),
        ),
    ],
)
def test_predictions_are_near_the_counts(gate, predict):
    exact, predicted = counted(gate), predict(gate)
    assert predicted.predicted
    assert not exact.predicted
    np.testing.assert_allclose(astuple(predicted)[:-1], astuple(exact)[:-1], rtol=0.17)


def test_a_wide_cascade_is_predicted_and_so_is_its_inverse():
    gate = gates.SchurTransform(200)
    assert counted(gate).predicted
    assert counted(gate**-1) == counted(gate)


def test_a_reflection_on_a_thousand_qubits_takes_2n_minus_4_toffolis_of_four_t_gates():
    assert counted(gates.RegionReflection(1200, [5], ancilla=True)).t == 4 * (2 * 1200 - 4)
