from dataclasses import replace

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google import engine

from symdisc_devices import InputError, load
from symdisc_devices.calibration import Calibration
from symdisc_devices.native import NATIVE_GATES

A, B = cirq.GridQubit.rect(1, 2)
TURN = cirq.PhasedXZGate(x_exponent=0.4, z_exponent=0.1, axis_phase_exponent=0.7)
FLIP = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)


def state_before_reading(circuit, noise):
    operations = circuit.with_noise(noise).all_operations()
    unmeasured = cirq.Circuit(op for op in operations if not cirq.is_measurement(op))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(unmeasured).final_density_matrix


def pair_with(**tables):
    return replace(load("line:2"), calibration=Calibration(**tables))


@pytest.mark.parametrize(
    ("name", "gate"), [("rainbow", "syc"), ("weber", "sqrt-iswap"), ("willow_pink", "cz")]
)
def test_the_model_is_the_virtual_machines(name, gate):
    device = load(name)
    a, b = device.couplers[7]
    native = NATIVE_GATES[gate]
    circuit = cirq.Circuit(
        TURN.on_each(a, b),
        native(a, b),
        [cirq.reset(a)] if device.supports_reset else [],
        cirq.Z(b) ** 0.3,
        TURN(a),
        native(b, a),
        cirq.measure(b, a, key="m"),
    )
    properties = engine.load_device_noise_properties(name)
    expected = state_before_reading(
        circuit, cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    )
    actual = state_before_reading(circuit, device.noise_model([a, b], gate=gate))
    np.testing.assert_allclose(actual, expected, atol=1e-12)
    assert np.abs(actual - state_before_reading(circuit, cirq.NO_NOISE)).max() > 1e-3


@pytest.mark.parametrize("errors", [(0.1, 0.3), (0.1, 0.0), (0.0, 0.3), (0.0, 0.0)])
def test_readout_errors_point_the_right_way(errors):
    noise = pair_with(readout={A: errors, B: errors}).noise_model([A, B])
    circuit = cirq.Circuit(cirq.I(A), FLIP(B), cirq.measure(A, B, key="m"))
    up, down = errors
    expected = np.kron([1 - up, up], [down, 1 - down])
    np.testing.assert_allclose(state_before_reading(circuit, noise).diagonal(), expected, atol=1e-9)


def test_a_gate_error_is_a_pauli_error():
    noise = pair_with(two_qubit={"cz": {(A, B): 0.15}}).noise_model([A, B])
    # Three of the fifteen Pauli errors leave 00 as it is.
    assert state_before_reading(cirq.Circuit(cirq.CZ(B, A)), noise)[0, 0] == pytest.approx(0.88)


def test_measurements_keep_their_keys_qubits_and_order():
    circuit = cirq.Circuit.from_moments(
        [cirq.measure(A, key="again", invert_mask=(True,)), FLIP(B)],
        cirq.measure(B, key="again"),
        [cirq.measure(A, key="z"), cirq.measure(B, key="a")],
    )
    noise = pair_with(readout=dict.fromkeys((A, B), (0.1, 0.1))).noise_model([A, B])

    def measurements(of):
        return [op for op in of.all_operations() if cirq.is_measurement(op)]

    assert measurements(circuit.with_noise(noise)) == measurements(circuit)


def test_no_model_is_silently_perfect():
    with pytest.raises(InputError, match="no calibration"):
        load("grid:2x2").noise_model([A])
    weber = load("weber")
    with pytest.raises(InputError, match=r"no calibration for cz.*Use syc or sqrt-iswap"):
        weber.noise_model(weber.qubits[:2], gate="cz")
    with pytest.raises(InputError, match="not a live qubit"):
        weber.noise_model([cirq.LineQubit(0)])
