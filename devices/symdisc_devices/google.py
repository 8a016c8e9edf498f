"""Devices from cirq-google: its calibrated processors, and any `GridDevice`."""

import warnings
from dataclasses import replace
from functools import cache
from typing import Any

import cirq
import cirq_google
from cirq_google import engine

from symdisc_devices.calibration import AngleErrors, Calibration, Durations, coupler
from symdisc_devices.device import Device, coupler_label, qubit_label
from symdisc_devices.errors import InputError
from symdisc_devices.metrics import PARALLEL_READOUT, measured, without_gaps
from symdisc_devices.native import NATIVE_GATES
from symdisc_devices.noise import gate_times

PROCESSORS = ("rainbow", "weber", "willow_pink")

# Sycamore specifications give 4,000,000 ns for a measurement that takes 4,000.
_LONGEST_PLAUSIBLE_NS = 1e5


@cache
def processor(name: str) -> Device:
    """One of `PROCESSORS`, with the median calibration that the Quantum Virtual Machine uses."""
    device = from_grid_device(engine.create_device_from_processor_id(name))
    properties = engine.load_device_noise_properties(name)
    times = properties.gate_times_ns
    durations = Durations(
        one_qubit=times[cirq.PhasedXZGate],
        measurement=times[cirq.MeasurementGate],
        reset=times[cirq.ResetChannel],
        **{gate.replace("-", "_"): times[type(NATIVE_GATES[gate])] for gate in device.gates},
    )
    device = _with_errors(replace(device, name=name, durations=durations), properties)
    return _with_parallel_readout(device, engine.load_median_device_calibration(name))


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


def with_calibration(device: Device, metrics: cirq_google.Calibration) -> Device:
    """The device with the errors that the Quantum Engine has measured, in place of its own."""
    if not isinstance(metrics, cirq_google.Calibration):
        raise InputError(f"Expected a cirq_google.Calibration, not {type(metrics).__name__}.")
    times = gate_times(device.durations)
    try:
        metrics = without_gaps(metrics)
        properties = engine.noise_properties_from_calibration(metrics, gate_times_ns=times)
    except (KeyError, ValueError) as error:
        raise InputError(f"cirq-google cannot use the calibration: {error}") from None
    calibrated = _with_parallel_readout(_with_errors(device, properties), metrics)
    _warn_of_gaps(device, calibrated)
    return calibrated


def _warn_of_gaps(device: Device, calibrated: Device) -> None:
    qubits = sorted(set(device.qubits) - set(calibrated.qubits))
    couplers = sorted(set(device.without(qubits=qubits).couplers) - set(calibrated.couplers))
    if names := [*map(qubit_label, qubits), *map(coupler_label, couplers)]:
        warnings.warn(
            f"The calibration lacks figures for {len(qubits)} of the qubits and {len(couplers)} of "
            f"the couplers, which will not be used: {'; '.join(names[:8])}"
            f"{'; ...' if names[8:] else '.'}",
            stacklevel=4,
        )
    known = calibrated.calibration
    tables = {"readout": known.readout, "one-qubit": known.one_qubit, "decay": known.t1_ns}
    if missing := [name for name, table in tables.items() if not table]:
        warnings.warn(
            f"The calibration has no {' or '.join(missing)} errors. They count as zero.",
            stacklevel=4,
        )


def _with_parallel_readout(device: Device, metrics: cirq_google.Calibration) -> Device:
    """A qubit that was not measured with the others keeps the figures that it has alone."""
    up, down = (measured(metrics, name) for name in PARALLEL_READOUT)
    if not up or not down:
        return device
    parallel = {
        qubit: (up[qubit,], down[qubit,]) if (qubit,) in up and (qubit,) in down else alone
        for qubit, alone in device.calibration.readout.items()
    }
    return replace(device, calibration=replace(device.calibration, parallel_readout=parallel))


def _with_errors(device: Device, properties: Any) -> Device:
    """What the calibration leaves out was not working, and is marked dead.

    `properties` is a `GoogleNoiseProperties`, whose keys are typed as any kind of qubit.
    """
    pauli, coherent = properties.gate_pauli_errors, properties.fsim_errors
    two_qubit, angles = {}, {}
    for name in device.gates:
        keys = {
            pair: cirq.OpIdentifier(type(NATIVE_GATES[name]), *pair) for pair in device.couplers
        }
        if errors := {pair: pauli[key] for pair, key in keys.items() if key in pauli}:
            two_qubit[name] = errors
            angles[name] = {pair: _angles(coherent.get(key)) for pair, key in keys.items()}
    if not two_qubit:
        raise InputError(f"The calibration has no two-qubit errors for {device.name}.")
    known = Calibration(
        one_qubit={
            key.qubits[0]: pauli[key] for key in pauli if key.gate_type is cirq.PhasedXZGate
        },
        readout={q: (up, down) for q, (up, down) in properties.readout_errors.items()},
        t1_ns=properties.t1_ns,
        tphi_ns=properties.tphi_ns,
        two_qubit=two_qubit,
        angles=angles,
    )
    by_qubit = [t for t in (known.one_qubit, known.readout, known.t1_ns, known.tphi_ns) if t]
    gates = tuple(sorted(device.gates, key=lambda gate: gate not in two_qubit))
    return replace(device, gates=gates, calibration=known).without(
        qubits=[q for q in device.qubits if any(q not in table for table in by_qubit)],
        couplers=[c for c in device.couplers if any(c not in t for t in two_qubit.values())],
    )


def _angles(error: cirq.PhasedFSimGate | None) -> AngleErrors:
    return AngleErrors(*(getattr(error, angle, 0.0) for angle in AngleErrors._fields))
