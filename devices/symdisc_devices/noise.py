"""The noise model of Google's Quantum Virtual Machine, built from any calibration."""

import math
from collections.abc import Iterable, Sequence

import cirq
import cirq_google

from symdisc_devices.calibration import Calibration, Durations
from symdisc_devices.native import NATIVE_GATES

_MICROWAVE_GATES = (
    cirq.PhasedXZGate,
    cirq.PhasedXPowGate,
    cirq.XPowGate,
    cirq.YPowGate,
    cirq.HPowGate,
    cirq.SingleQubitCliffordGate,
)

# Cirq's readout channel divides by P(0|1).
_SMALLEST_READOUT_ERROR = 1e-15


def gate_times(durations: Durations) -> dict[type, float]:
    """The durations by class of gate, as cirq-google takes them."""
    return {
        **dict.fromkeys((*_MICROWAVE_GATES, cirq.ZPowGate), durations.one_qubit),
        **{type(gate): durations.two_qubit(name) for name, gate in NATIVE_GATES.items()},
        cirq.MeasurementGate: durations.measurement,
        cirq.ResetChannel: durations.reset,
    }


def calibrated_noise(
    qubits: Sequence[cirq.GridQubit], calibration: Calibration, durations: Durations
) -> cirq.NoiseModel:
    """Decay and dephasing in each moment, angle and Pauli errors in each gate, and misreadings."""
    times = gate_times(durations)
    if {"syc", "sqrt-iswap"} <= calibration.two_qubit.keys():
        # On such a chip the virtual machine lets qubits decay through a SYC for as long as through
        # a sqrt-iSWAP, because it finds the duration of FSimGate first. Results should match it.
        times = {cirq.FSimGate: durations.sqrt_iswap, **times}
    pauli_errors = {
        cirq.OpIdentifier(kind, qubit): error
        for qubit, error in calibration.one_qubit.items()
        for kind in (cirq.PhasedXZGate, cirq.ZPowGate, cirq.ResetChannel)
    } | {
        cirq.OpIdentifier(type(NATIVE_GATES[gate]), *ordered): error
        for gate, table in calibration.two_qubit.items()
        for pair, error in table.items()
        for ordered in (pair, pair[::-1])
    }
    properties = cirq_google.GoogleNoiseProperties(
        gate_times_ns=times,
        t1_ns={qubit: calibration.t1_ns.get(qubit, math.inf) for qubit in qubits},
        tphi_ns={qubit: calibration.tphi_ns.get(qubit, math.inf) for qubit in qubits},
        readout_errors={
            qubit: [up, max(down, _SMALLEST_READOUT_ERROR)]
            for qubit, (up, down) in calibration.readout.items()
            if up or down
        },
        gate_pauli_errors=pauli_errors,
        fsim_errors={
            cirq.OpIdentifier(type(NATIVE_GATES[gate]), *ordered): cirq.PhasedFSimGate(*angles)
            for gate, table in calibration.angles.items()
            for pair, angles in table.items()
            for ordered in (pair, pair[::-1])
        },
    )
    model = _KeyPreservingNoise(properties)
    if not (calibration.t1_ns or calibration.tphi_ns):
        # It would add an identity channel for each qubit and moment.
        model.noise_models = [
            part
            for part in model.noise_models
            if not isinstance(part, cirq.devices.ThermalNoiseModel)
        ]
    return model


class _KeyPreservingNoise(cirq_google.NoiseModelFromGoogleNoiseProperties):
    """Google's model, with every measurement left as it was.

    The original takes measurements apart and puts them together again by key. So it moves a
    repeated key's first measurement onto the qubits of the last, and orders the measurements of
    a moment by their keys' hashes, which makes a seeded run differ between processes.
    """

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        measurements: list[cirq.Operation] = []

        def numbered(operation: cirq.Operation) -> cirq.Operation:
            if not cirq.is_measurement(operation):
                return operation
            measurements.append(operation)
            return cirq.measure(*operation.qubits, key=str(len(measurements) - 1))

        def restored(moment: cirq.Moment) -> cirq.Moment:
            numbers = sorted(map(int, cirq.measurement_key_names(moment)))
            if not numbers:
                return moment
            others = [operation for operation in moment if not cirq.is_measurement(operation)]
            return cirq.Moment(others, [measurements[number] for number in numbers])

        renamed = [cirq.Moment(map(numbered, moment)) for moment in moments]
        noisy = super().noisy_moments(renamed, system_qubits)
        return [restored(moment) for moment in cirq.Circuit(noisy)]
