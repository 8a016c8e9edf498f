"""The default sampler."""

import secrets
from collections.abc import Sequence
from itertools import compress, count
from pathlib import Path

import cirq
import cirq_google
import numpy as np

from symdisc.backends.simulation.engine import Engine, Piece
from symdisc.backends.simulation.outcomes.sampling import shuffled_shots
from symdisc.backends.simulation.prefix import Prefix, Rows, shared_rows
from symdisc.backends.simulation.translation.lowering import Lowered, lower
from symdisc.backends.simulation.translation.noise import device_noise
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.counts import MAX_MEASURED_QUBITS
from symdisc.data.digest import small_unitary
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load

_PREFIXES_KEPT = 4
# A shorter beginning is simulated again sooner than it is recognised.
_SHORTEST_PREFIX = 16


class Simulator(cirq.Sampler):
    """A sampler on qsim that is quick on many circuits with the same beginning.

    It takes any circuit on qubits: mid-circuit and repeated measurements, classical control,
    channels and subcircuits too. Each call gives fresh shots, in random order.

    Args:
        device: Accept only the circuits that this device can run; a name, a file or a device.
        noise: Add the device's calibrated noise, as Google's Quantum Virtual Machine does.
        seed: The same calls with the same seed give the same results.
    """

    def __init__(
        self,
        device: str | Path | cirq_google.GridDevice | Device | None = None,
        noise: bool = False,
        seed: int | None = None,
    ) -> None:
        self.device = None if device is None else load(device)
        self.noise = noise
        if noise:
            check_noise(self.device, None)
        self._rng = np.random.default_rng(
            secrets.randbits(64) if seed is None else checked_seed(seed)
        )
        self._engine = Engine(noisy=noise)
        self._names = count()
        self._prefixes: list[Prefix] = []
        self._previous: Rows = []

    def next_seed(self) -> int:
        """A seed from this simulator's stream, for a runner that takes over its work."""
        return int(self._rng.integers(2**32))

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        if repetitions < 0:
            raise InputError(f"The repetitions cannot be negative, but are {repetitions}.")
        results = []
        for resolver in cirq.to_resolvers(params):
            circuit = cirq.resolve_parameters(program, resolver) if resolver else program
            records = self._sample(circuit, int(repetitions))
            results.append(self._result(resolver, records))
        return results

    def _result(self, params: cirq.ParamResolver, records: dict[str, np.ndarray]) -> cirq.Result:
        """A noisy one is the virtual machine's kind, by which a batch knows its readout errors."""
        if self.noise:
            return cirq_google.EngineResult(job_id="symdisc/noisy", params=params, records=records)
        return cirq.ResultDict(params=params, records=records)

    def _sample(self, circuit: cirq.AbstractCircuit, repetitions: int) -> dict[str, np.ndarray]:
        prefix, rest = self._split([moment.operations for moment in circuit.moments])
        lowered, inverted = self._lower(rest, prefix)
        reads = lowered.records
        measured = tuple(wire for each in reads.values() for read in each for wire in read)
        if not measured:
            raise InputError("The circuit has no measurements to sample.")
        if len(measured) > MAX_MEASURED_QUBITS:
            raise InputError(
                f"The circuit measures {len(measured)} bits; the limit is {MAX_MEASURED_QUBITS}."
            )
        shots = np.zeros(0, dtype=np.int64)
        if repetitions:
            pieces = [*([prefix.piece] if prefix else []), Piece(next(self._names), lowered.steps)]
            outcomes = self._engine.outcomes(pieces, measured, repetitions)
            shots = shuffled_shots(outcomes.draw(repetitions, self._rng), self._rng)
        octets = shots.astype(">i8").view(np.uint8).reshape(-1, 8)[:, (64 - len(measured)) // 8 :]
        bits = np.unpackbits(octets, axis=1)[:, -len(measured) :].view(np.int8)
        bits ^= np.array([wire in inverted for wire in measured], dtype=np.int8)
        records, start = {}, 0
        for key, each in reads.items():
            if len(set(map(len, each))) > 1:
                raise InputError(
                    f"The measurements under the key {key} differ in their qubit count."
                )
            shape = repetitions, len(each), len(each[0])
            records[str(key)] = bits[:, start : start + shape[1] * shape[2]].reshape(shape)
            start += shape[1] * shape[2]
        return records

    def _split(self, rows: Rows) -> tuple[Prefix | None, Rows]:
        """A beginning that earlier circuits had too, and the rest."""
        previous, self._previous = self._previous, rows
        matches = ((prefix, prefix.remainder(rows)) for prefix in self._prefixes)
        prefix, rest = next(((p, r) for p, r in matches if r is not None), (None, rows))
        # A known beginning gives way only to one that saves much more.
        if _size(rest) >= max(_SHORTEST_PREFIX, _size(rows) / 2):
            shared = shared_rows(rows, previous, whole_moments=self.noise)
            if _size(shared) >= _size(rows) - _size(rest) + max(_SHORTEST_PREFIX, _size(rest) / 3):
                piece = Piece(next(self._names), self._steps_of(shared, (), ()).steps)
                prefix = Prefix(shared, piece, whole_moments=self.noise)
                self._prefixes = [prefix, *self._prefixes[: _PREFIXES_KEPT - 1]]
                rest = prefix.remainder(rows) or []
        return prefix, rest

    def _lower(self, rows: Rows, prefix: Prefix | None) -> tuple[Lowered, set[cirq.Qid]]:
        """The steps, with final measurements read from the qubits themselves; the flipped bits."""
        if self.device is not None and any(op.gate is None for row in rows for op in row):
            rows = _unrolled_rows(rows)
        terminal = _terminal_measurements(rows)
        places = [(index, operation.qubits[0]) for index, operation in terminal]
        lowered = self._steps_of(rows, prefix.qubits if prefix else (), places)
        inverted: set[cirq.Qid] = set()
        for _, operation in terminal:
            gate = operation.gate
            assert isinstance(gate, cirq.MeasurementGate)
            lowered.records.setdefault(gate.mkey, []).append(operation.qubits)
            inverted.update(compress(operation.qubits, gate.invert_mask))
        return lowered, inverted

    def _steps_of(
        self, rows: Rows, excited: Wires, terminal: Sequence[tuple[int, cirq.Qid]]
    ) -> Lowered:
        if self.device is not None:
            noise = device_noise(self.device, self.noise)
            return noise.lower(rows, excited=excited, terminal=terminal)
        final = set(terminal)
        return lower(
            operation
            for index, row in enumerate(rows)
            for operation in row
            if not isinstance(operation.gate, cirq.MeasurementGate)
            or (index, operation.qubits[0]) not in final
        )


def checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number that is not negative, not {seed!r}.")
    return int(seed)


def check_noise(device: Device | None, gate: str | None) -> None:
    """Refuse to simulate noise that is not known, since it would look like none."""
    if device is None:
        raise InputError("Noise needs a device: name one, such as willow_pink.")
    device.noise_model(device.qubits[:1], gate=gate)


def _size(rows: Rows) -> int:
    return sum(map(len, rows))


def _unrolled_rows(rows: Rows) -> Rows:
    """Subcircuits opened into moments, each starting with the moment that held it."""
    opened: list[tuple[cirq.Operation, ...]] = []
    for row in rows:
        circuits = [
            op.untagged.mapped_circuit(deep=True)
            if isinstance(op.untagged, cirq.CircuitOperation)
            else cirq.Circuit(op)
            for op in row
        ]
        opened += [moment.operations for moment in cirq.Circuit.zip(*circuits)]
    return opened


def _terminal_measurements(rows: Rows) -> list[tuple[int, cirq.Operation]]:
    """The plain measurements, with their rows, after which nothing uses their qubits or keys."""
    terminal = []
    busy: set[cirq.Qid] = set()
    pinned: set[cirq.MeasurementKey] = set()
    for index in reversed(range(len(rows))):
        for operation in reversed(rows[index]):
            gate = operation.gate
            if isinstance(gate, cirq.MeasurementGate):
                plain = not gate.confusion_map and set(cirq.qid_shape(gate)) == {2}
                if plain and gate.mkey not in pinned and busy.isdisjoint(operation.qubits):
                    terminal.append((index, operation))
                else:
                    pinned.add(gate.mkey)
            elif gate is None or small_unitary(gate) is None:
                pinned.update(cirq.measurement_keys_touched(operation))
            busy.update(operation.qubits)
    return terminal[::-1]
