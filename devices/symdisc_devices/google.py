"""Devices from cirq-google: its calibrated processors, and any `GridDevice`."""

from dataclasses import replace
from functools import cache
from typing import Any

import cirq
import cirq_google
from cirq_google import engine

from symdisc_devices.calibration import AngleErrors, Calibration, Coupler, Durations, coupler
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES

PROCESSORS = ("rainbow", "weber", "willow_pink")

# Sycamore specifications give 4,000,000 ns for a measurement that takes 4,000.
_LONGEST_PLAUSIBLE_NS = 1e5


@cache
def processor(name: str) -> Device:
    """One of `PROCESSORS`, with the median calibration that the Quantum Virtual Machine uses."""
    device = from_grid_device(engine.create_device_from_processor_id(name))
    properties = engine.load_device_noise_properties(name)
    calibration = _calibration(properties, device.couplers)
    times = properties.gate_times_ns
    gate_times: dict[str, Any] = {
        gate.replace("-", "_"): times[type(NATIVE_GATES[gate])] for gate in device.gates
    }
    return replace(
        device,
        name=name,
        gates=tuple(sorted(device.gates, key=lambda gate: gate not in calibration.two_qubit)),
        calibration=calibration,
        durations=Durations(
            one_qubit=times[cirq.PhasedXZGate],
            measurement=times[cirq.MeasurementGate],
            reset=times[cirq.ResetChannel],
            **gate_times,
        ),
    )


def from_grid_device(grid: cirq_google.GridDevice) -> Device:
    """The qubits, couplers, gates and durations of a `GridDevice`, which carries no errors."""
    metadata = grid.metadata
    gates = [name for name, gate in NATIVE_GATES.items() if gate in metadata.gateset]
    one_qubit = cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)
    if not gates or one_qubit not in metadata.gateset:
        raise InputError(
            "The GridDevice must accept PhasedXZGate and at least one of CZ, SYC and SQRT_ISWAP."
        )
    # Sycamore chips list CZ, and are tuned for SYC.
    gates.sort(key=lambda name: name != "syc")
    probes = {
        "one_qubit": one_qubit,
        "measurement": cirq.MeasurementGate(1, key="m"),
        "reset": cirq.ResetChannel(),
        **{name.replace("-", "_"): NATIVE_GATES[name] for name in gates},
    }
    durations = {
        kind: nanoseconds
        for kind, gate in probes.items()
        for family, duration in (metadata.gate_durations or {}).items()
        if gate in family
        and 0 < (nanoseconds := float(duration.total_nanos())) < _LONGEST_PLAUSIBLE_NS
    }
    return Device(
        name=f"GridDevice of {len(metadata.qubit_set)} qubits",
        qubits=tuple(sorted(metadata.qubit_set)),
        couplers=tuple(sorted(coupler(*pair) for pair in metadata.qubit_pairs)),
        gates=tuple(gates),
        supports_reset=cirq.ResetChannel() in metadata.gateset,
        durations=Durations(**durations),
    )


def _calibration(properties: Any, couplers: tuple[Coupler, ...]) -> Calibration:
    """`properties` is a `GoogleNoiseProperties`, whose keys are typed as any kind of qubit."""
    pauli, coherent = properties.gate_pauli_errors, properties.fsim_errors
    two_qubit, angles = {}, {}
    for name, gate in NATIVE_GATES.items():
        keys = {pair: cirq.OpIdentifier(type(gate), *pair) for pair in couplers}
        if all(key in pauli for key in keys.values()):
            two_qubit[name] = {pair: pauli[key] for pair, key in keys.items()}
            angles[name] = {
                pair: AngleErrors(*(getattr(coherent[key], angle) for angle in AngleErrors._fields))
                for pair, key in keys.items()
            }
    return Calibration(
        one_qubit={q: pauli[cirq.OpIdentifier(cirq.PhasedXZGate, q)] for q in properties.t1_ns},
        readout={q: (up, down) for q, (up, down) in properties.readout_errors.items()},
        t1_ns=properties.t1_ns,
        tphi_ns=properties.tphi_ns,
        two_qubit=two_qubit,
        angles=angles,
    )
