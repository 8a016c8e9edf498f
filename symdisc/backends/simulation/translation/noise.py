"""A device's noise as steps: that of the Quantum Virtual Machine, at a fraction of its cost.

Applying Cirq's model to a circuit takes longer than simulating it. So the model is asked once for
each kind of gate on each qubit or coupler, and once for each qubit's idling.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.simulation.translation.last_layer import measurement_after
from symdisc.backends.simulation.translation.lowering import Lowered, lower
from symdisc.backends.simulation.translation.steps import Channel, GateError, Linear, Step, Wires
from symdisc.cache import BoundedCache, by_identity
from symdisc.data.digest import small_unitary
from symdisc_compile.gates.barrier import Barrier
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES

_PHYSICAL = cirq.devices.noise_utils.PHYSICAL_GATE_TAG
_MICROWAVE = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
NO_TURN = cirq.PhasedXZGate(x_exponent=0, z_exponent=0, axis_phase_exponent=0)
_MEASUREMENT = cirq.MeasurementGate(1, "probe")
_PROBE_NANOSECONDS = 100
_RESET = cirq.ResetChannel()
_TWO_QUBIT_KINDS = {**NATIVE_GATES, "sqrt-iswap inverse": cirq.SQRT_ISWAP_INV}
_TWO_QUBIT_MATRICES = {kind: cirq.unitary(gate) for kind, gate in _TWO_QUBIT_KINDS.items()}


class _GateNoise(NamedTuple):
    before: list[Step]
    after: list[Step]
    nanoseconds: float


_SILENT = _GateNoise([], [], 0)


class DeviceNoise:
    """Lowers circuits that a device can run, with or without its noise, and refuses the others."""

    def __init__(self, device: Device, *, noisy: bool) -> None:
        self._device = device
        self._noisy = noisy
        self._gates: dict[tuple[str, Wires], _GateNoise] = {}
        self._survivals: dict[cirq.Qid, NDArray[np.float64]] = {}
        self._idling: BoundedCache[list[Step]] = BoundedCache(8192)

    def lower(
        self,
        moments: Iterable[Iterable[cirq.Operation]],
        *,
        excited: Wires = (),
        terminal: Iterable[tuple[int, cirq.Qid]] = (),
    ) -> Lowered:
        """The steps of the moments.

        Args:
            excited: Qubits that earlier gates touched. The others are in zeros, and cannot decay.
            terminal: The moments and qubits of the measurements that the caller draws itself. They
                leave only their readout errors.
        """
        lowered, final = Lowered(), set(terminal)
        # A qubit's decay over all the moments since its last gate is one channel.
        now, since = 0.0, dict.fromkeys(excited, 0.0)
        for index, moment in enumerate(moments):
            nanoseconds = 0.0
            measured: list[cirq.Qid] = []
            for operation in moment:
                parts, qubits = self._noise_of(operation), operation.qubits
                for qubit in qubits:
                    lowered.steps += self._idle(qubit, now - since.pop(qubit, now))
                nanoseconds = max([nanoseconds, *(noise.nanoseconds for noise in parts)])
                before = [step for noise in parts for step in noise.before]
                after = [step for noise in parts for step in noise.after]
                if not isinstance(operation.gate, cirq.MeasurementGate):
                    since.update(dict.fromkeys(qubits, now))
                elif (index, qubits[0]) in final:
                    lowered.steps += before
                    continue
                else:
                    measured += qubits
                if operation.gate is None:
                    # A gate under classical control takes its time, but errs only if it acts.
                    own = lower([operation.without_classical_controls()]).steps
                    lowered.add_if(operation, before + own + after)
                else:
                    lowered.steps += before
                    lowered.add(operation)
                    lowered.steps += after
            now += nanoseconds
            # The model lets no qubit decay while it is read.
            since.update(dict.fromkeys(measured, now))
        for qubit, time in since.items():
            lowered.steps += self._idle(qubit, now - time)
        return lowered

    def misreadings(self, qubits: Wires) -> NDArray[np.float64]:
        """[qubit, 2]: P(1|0) and P(0|1) from the noise of one PhasedXZ and of the readout.

        That noise commutes with turns about Z, so it only flips the outcomes, in any basis.
        """
        moments = cirq.Moment(NO_TURN.on_each(qubits)), cirq.Moment(cirq.measure(*qubits))
        return measurement_after(self.lower(moments, terminal=[(1, qubits[0])]).steps, qubits)[1]

    def _noise_of(self, operation: cirq.Operation) -> list[_GateNoise]:
        gate = operation.gate
        if gate is None:
            gate = operation.without_classical_controls().gate
        kind = None if gate is None else _kind(gate)
        if kind == "z" and cirq_google.PhysicalZTag() in operation.tags:
            kind = "physical z"
        if kind in (None, "wait") and (names := ", ".join(sorted(cirq.parameter_names(operation)))):
            raise InputError(f"The circuit has parameters with no value: {names}.")
        if kind is None:
            raise InputError(
                f"{self._device.name} cannot run {operation}. "
                "Compile the circuit with symdisc_compile.compile_circuit."
            )
        if kind in ("measurement", "given", "wait"):
            parts = [self._gate_noise(kind, (qubit,)) for qubit in operation.qubits]
        else:
            parts = [self._gate_noise(kind, operation.qubits)]
        if isinstance(gate, cirq.WaitGate) and self._noisy:
            return [_GateNoise([], [], float(gate.duration.total_nanos()))]
        return parts

    def _gate_noise(self, kind: str, qubits: Wires) -> _GateNoise:
        if (known := self._gates.get((kind, qubits))) is None:
            probe = _probe(kind, qubits)
            self._device.validate(cirq.Circuit(probe))
            silent = not self._noisy or kind in ("z", "given", "wait")
            known = self._gates[kind, qubits] = _SILENT if silent else self._ask_model(kind, probe)
        return known

    def _ask_model(self, kind: str, probe: cirq.Operation) -> _GateNoise:
        name = kind.removesuffix(" inverse") if len(probe.qubits) == 2 else None
        model = self._device.noise_model(probe.qubits, gate=name)
        assert isinstance(model, cirq.devices.NoiseModelFromNoiseProperties)
        marked = probe.with_tags(_PHYSICAL)
        circuit, nanoseconds = cirq.Circuit(marked), 0.0
        for part in model.noise_models:
            if isinstance(part, cirq.devices.ThermalNoiseModel):
                times = part.gate_durations_ns.items()
                nanoseconds = next(time for each, time in times if isinstance(probe.gate, each))
            else:
                circuit = circuit.with_noise(part)
        operations = list(circuit.all_operations())
        place = operations.index(marked)
        return _GateNoise(
            _errors(operations[:place]), _errors(operations[place + 1 :]), nanoseconds
        )

    def _idle(self, qubit: cirq.Qid, nanoseconds: float) -> list[Step]:
        if not nanoseconds:
            return []
        if (known := self._idling.get((qubit, nanoseconds))) is None:
            excited, coherent = self._survival(qubit) ** (nanoseconds / _PROBE_NANOSECONDS)
            kraus = np.zeros((3, 2, 2), dtype=np.complex128)
            kraus[0] = np.diag([1, coherent])
            kraus[1:, :, 1] = np.diag(np.maximum([1 - excited, excited - coherent**2], 0) ** 0.5)
            known = self._idling.put((qubit, nanoseconds), [Step(Channel(kraus), (qubit,))])
        return known

    def _survival(self, qubit: cirq.Qid) -> NDArray[np.float64]:
        """The shares of excitation and of coherence that a short wait leaves."""
        if (known := self._survivals.get(qubit)) is None:
            waiting = cirq.Circuit(cirq.wait(qubit, nanos=_PROBE_NANOSECONDS))
            noisy = waiting.with_noise(self._device.noise_model([qubit]))
            superoperator = np.eye(4, dtype=np.complex128)
            for operation in noisy.all_operations():
                superoperator = cirq.kraus_to_superoperator(cirq.kraus(operation)) @ superoperator
            known = self._survivals[qubit] = np.abs(superoperator.diagonal()[[3, 1]])
        return known


@lru_cache(maxsize=8)
def device_noise(device: Device, noisy: bool) -> DeviceNoise:
    """One for each device, so that what its model has answered is kept."""
    return DeviceNoise(device, noisy=noisy)


@by_identity(4096)
def _kind(gate: cirq.Gate) -> str | None:
    """What a gate is to the device, by its matrix, so that no spelling escapes its noise."""
    if isinstance(gate, cirq.MeasurementGate):
        return "measurement"
    if isinstance(gate, cirq.ResetChannel):
        return "reset"
    if isinstance(gate, cirq.WaitGate):
        return "wait"
    if isinstance(gate, cirq.IdentityGate | Barrier):
        return "given"
    if (matrix := small_unitary(gate)) is None:
        return "given" if cirq.has_kraus(gate) and not cirq.has_unitary(gate) else None
    if len(matrix) == 2:
        return "z" if isinstance(gate, cirq.ZPowGate) else "microwave"
    for kind, native in _TWO_QUBIT_MATRICES.items():
        if len(matrix) == 4 and abs(np.vdot(native, matrix)) > 4 - 1e-10:
            return kind
    return None


def _errors(operations: list[cirq.Operation]) -> list[Step]:
    return [
        Step(GateError(action.matrix) if isinstance(action, Linear) else action, wires)
        for action, wires in lower(operations).steps
    ]


def _probe(kind: str, qubits: Wires) -> cirq.Operation:
    """An operation of this kind in the spelling that Cirq's model knows."""
    if kind == "physical z":
        return cirq.TaggedOperation(cirq.Z(*qubits), cirq_google.PhysicalZTag())
    gates: dict[str, cirq.Gate] = {**_TWO_QUBIT_KINDS, "measurement": _MEASUREMENT, "reset": _RESET}
    return cirq.GateOperation(gates.get(kind, _MICROWAVE), qubits)
