"""The samplers of cirq-ionq and cirq-aqt, which each take only a few gates of their own."""

from collections.abc import Iterator, Sequence

import cirq

from symdisc.backends.programs.flattening import elementary


def vendor_of(sampler: object) -> str | None:
    """Its name, known by the sampler's classes so that neither need be installed."""
    packages = {kind.__module__.partition(".")[0] for kind in type(sampler).__mro__}
    return next((name for name in ("ionq", "aqt") if f"cirq_{name}" in packages), None)


def is_noisy_vendor(sampler: object) -> bool:
    if vendor_of(sampler) == "ionq":
        # With no target of its own the sampler takes the service's, which may be hardware.
        return getattr(sampler, "_target", None) != "simulator"
    return vendor_of(sampler) == "aqt" and not getattr(sampler, "simulate_ideal", False)


class VendorSampler(cirq.Sampler):
    """Takes circuits that end in one measurement, and passes them on in the vendor's gates."""

    def __init__(self, sampler: cirq.Sampler) -> None:
        self._sampler = sampler
        self._is_aqt = vendor_of(sampler) == "aqt"

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        # Both number their qubits from 0, and AQT's sampler counts those that have a gate.
        qubits = sorted(program.all_qubits())
        lines: dict[cirq.Qid, cirq.Qid]
        lines = dict(zip(qubits, cirq.LineQubit.range(len(qubits)), strict=True))
        *gates, (measurement,) = program.unfreeze().transform_qubits(lines.__getitem__).moments
        spell = _for_aqt if self._is_aqt else _for_ionq
        circuit = cirq.Circuit(map(spell, elementary(cirq.Circuit.from_moments(*gates))))
        if not self._is_aqt:
            return self._sampler.run_sweep(circuit + cirq.Moment(measurement), params, repetitions)
        circuit.append((cirq.Z**0).on_each(set(lines.values()) - circuit.all_qubits()))
        # It takes no measurement, and reads every qubit under the key "m".
        read = [list(lines.values()).index(qubit) for qubit in measurement.qubits]
        key = cirq.measurement_key_name(measurement)
        return [
            cirq.ResultDict(params=result.params, records={key: result.records["m"][:, :, read]})
            for result in self._sampler.run_sweep(circuit, params, repetitions)
        ]


def _for_ionq(operation: cirq.Operation) -> Iterator[cirq.Operation]:
    gate, last = operation.gate, operation.qubits[-1]
    if isinstance(gate, cirq.PhasedXZGate):
        axis = gate.axis_phase_exponent
        turns = (cirq.Z, -axis), (cirq.X, gate.x_exponent), (cirq.Z, axis + gate.z_exponent)
        yield from (pauli(last) ** exponent for pauli, exponent in turns if exponent != 0)
    elif gate == cirq.CZ:
        yield from (cirq.H(last), cirq.CNOT(*operation.qubits), cirq.H(last))
    else:
        raise ValueError(f"IonQ's sampler cannot run {operation}")


def _for_aqt(operation: cirq.Operation) -> Iterator[cirq.Operation]:
    gate, qubits = operation.gate, operation.qubits
    if isinstance(gate, cirq.PhasedXZGate):
        yield _pulse(gate.x_exponent, gate.axis_phase_exponent).on(*qubits)
        yield cirq.ZPowGate(exponent=gate.z_exponent).on(*qubits)
    elif gate == cirq.CZ:
        yield from _pulse(0.5, 0.5).on_each(qubits)
        yield cirq.XX(*qubits) ** 0.5
        yield from _pulse(-0.5, 0.5).on_each(qubits)
        yield from (cirq.Z**-0.5).on_each(qubits)
    else:
        raise ValueError(f"AQT's sampler cannot run {operation}")


def _pulse(exponent: cirq.TParamVal, phase: cirq.TParamVal) -> cirq.Gate:
    """AQT's pulses turn by a positive angle."""
    if not cirq.is_parameterized(exponent) and float(exponent) < 0:
        exponent, phase = -exponent, phase + 1
    return cirq.PhasedXPowGate(exponent=exponent, phase_exponent=phase)
