"""The default sampler."""

import secrets
import warnings
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import cirq
import cirq_google
import numpy as np

from symdisc.backends.simulation.engine import VECTOR_QUBITS, Engine, Piece
from symdisc.backends.simulation.expectations import expectation_values
from symdisc.backends.simulation.final_state import FinalState, final_state, initial
from symdisc.backends.simulation.outcomes.sampling import shuffled_shots
from symdisc.backends.simulation.prefix import Prefix, shared_rows
from symdisc.backends.simulation.readout.planning import plan_bases
from symdisc.backends.simulation.readout.sampler import Readout
from symdisc.backends.simulation.translation.last_layer import measurement_after, without_last_layer
from symdisc.backends.simulation.translation.lowering import Lowered
from symdisc.backends.simulation.translation.noise import DeviceNoise, device_noise
from symdisc.backends.simulation.translation.rows import (
    ResultWires,
    Rows,
    lower_rows,
    plain_rows,
    rows_of,
    terminal_measurements,
)
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.backends.simulation.translation.swept_layer import (
    SweptLayer,
    sweep_points,
    sweep_values,
)
from symdisc.data.bases import Bases
from symdisc.data.counts import MAX_MEASURED_QUBITS, Reals
from symdisc.data.design import ProductDesign
from symdisc.data.shots import Bits
from symdisc_compile.subcircuits import with_conditions_kept
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load

_PREFIXES_KEPT = 4
# A shorter beginning is simulated again sooner than it is recognised.
_SHORTEST_PREFIX = 16
# A sweep of a narrow circuit with no more points is run point by point.
_FEW_POINTS = 16


class Simulator(
    cirq.Sampler, cirq.SimulatesExpectationValues, cirq.SimulatesFinalState[FinalState]
):
    """A sampler that is quick on many circuits with the same beginning, and on wide ones.

    It takes circuits on qubits with mid-circuit and repeated measurements, classical control,
    channels and subcircuits. Each call gives fresh shots, in random order. An approximation comes
    with a warning.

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
        self._swept: tuple[Rows, Lowered, Piece] | None = None
        self._notes: set[str] = set()

    def next_seed(self) -> int:
        """A seed from this simulator's stream, for a runner that takes over its work."""
        return int(self._rng.integers(2**32))

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        if repetitions < 0:
            raise InputError(f"The repetitions cannot be negative, but are {repetitions}.")
        points = sweep_points(params)
        if points and points[0] and repetitions:
            is_large = len(points) > _FEW_POINTS or len(program.all_qubits()) > VECTOR_QUBITS
            if is_large and (results := self._sweep(program, params, points, int(repetitions))):
                return results
        circuits = (_resolved(program, point) for point in points)
        return [
            self._result(point, self._sample(circuit, int(repetitions)))
            for point, circuit in zip(points, circuits, strict=True)
        ]

    def simulate_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
    ) -> Iterator[FinalState]:
        """Final states: vectors, or with channels, resets or noise density matrices."""
        order = cirq.QubitOrder.as_qubit_order(qubit_order).order_for(program.all_qubits())
        start, steps = initial(initial_state, order)
        for point in cirq.to_resolvers(params):
            excited = () if initial_state is None else order
            lowered, readings = self._read(rows_of(_resolved(program, point)), excited)
            lowered.steps[:0] = steps
            yield final_state(start, lowered, readings, order, point, self._rng)

    def simulate_expectation_values_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        observables: cirq.PauliSumLike | list[cirq.PauliSumLike],
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[Any]]:
        """Exact values, averaged over the outcomes of any measurements and over the noise."""
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise InputError(
                "The circuit has terminal measurements, which change its expectation values. "
                "Remove them, or set permit_terminal_measurements=True."
            )
        order = cirq.QubitOrder.as_qubit_order(qubit_order).order_for(program.all_qubits())
        listed = observables if isinstance(observables, list | tuple) else [observables]
        sums = [cirq.PauliSum.wrap(observable) for observable in listed]
        if strangers := {qubit for each in sums for qubit in each.qubits}.difference(order):
            raise InputError(
                f"An observable acts on {min(strangers)}, which is in neither the circuit nor "
                "the qubit order."
            )
        start, steps = initial(initial_state, order)
        for point in cirq.to_resolvers(params):
            excited = () if initial_state is None else order
            lowered = self._lower(rows_of(_resolved(program, point)), excited)
            yield expectation_values(start, steps + lowered.forget_records(), sums, self.noise)

    @property
    def _noise(self) -> DeviceNoise | None:
        return None if self.device is None else device_noise(self.device, self.noise)

    def _result(self, params: cirq.ParamResolver, records: dict[str, np.ndarray]) -> cirq.Result:
        """A noisy one is the virtual machine's kind, by which a batch knows its readout errors."""
        if self.noise:
            return cirq_google.EngineResult(job_id="symdisc/noisy", params=params, records=records)
        return cirq.ResultDict(params=params, records=records)

    def _sample(self, circuit: cirq.AbstractCircuit, repetitions: int) -> dict[str, np.ndarray]:
        prefix, rest = self._split(rows_of(circuit))
        lowered, readings = self._read(rest, prefix.qubits if prefix else ())
        measured, shared = readings.wires, [prefix.piece] if prefix else []
        if not measured:
            raise InputError("The circuit has no measurements to sample.")
        if not repetitions:
            return readings.records(np.zeros((0, len(measured)), dtype=np.uint8))
        if len(measured) > MAX_MEASURED_QUBITS:
            steps, layer = without_last_layer(lowered.steps)
            axes, errors = measurement_after(layer, measured)
            pieces = [*shared, Piece(next(self._names), steps)] if steps or not shared else shared
            basis = Bases.along(axes[None])
            return readings.records(self._draw(pieces, measured, basis, errors, repetitions))
        pieces = [*shared, Piece(next(self._names), lowered.steps)]
        plan = self._engine.plan(pieces, measured, repetitions)
        self._warn(plan.note)
        counts = self._engine.follow(plan).draw(repetitions, self._rng)
        shots = shuffled_shots(counts, self._rng)
        octets = shots.astype(">i8").view(np.uint8).reshape(-1, 8)[:, (64 - len(measured)) // 8 :]
        return readings.records(np.unpackbits(octets, axis=1)[:, -len(measured) :])

    def _sweep(
        self,
        circuit: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        points: list[cirq.ParamResolver],
        repetitions: int,
    ) -> list[cirq.Result] | None:
        """All the points from one state, or None if they differ in more than their bases."""
        layer = SweptLayer.of(plain_rows(rows_of(circuit), self._noise), timed=self.noise)
        if layer is None or not layer.terminal:
            return None
        if self._swept is None or self._swept[0] != layer.preparation:
            lowered = self._lower(layer.preparation)
            self._swept = layer.preparation, lowered, Piece(next(self._names), lowered.steps)
        _, lowered, piece = self._swept
        readings = ResultWires.of(lowered, layer.terminal)
        bases = layer.bases(readings.wires, sweep_values(params, points), len(points))
        if bases is None:
            return None
        errors = layer.misreadings(readings.wires, self._noise)
        records = readings.records(self._draw([piece], readings.wires, bases, errors, repetitions))
        each = (record.reshape(len(points), -1, *record.shape[1:]) for record in records.values())
        return [
            self._result(point, dict(zip(records, own, strict=True)))
            for point, *own in zip(points, *each, strict=True)
        ]

    def _draw(
        self, pieces: list[Piece], wires: Wires, bases: Bases, errors: Reals, repetitions: int
    ) -> Bits:
        design = ProductDesign(bases, np.full(len(bases), repetitions))
        sampler = plan_bases(self._engine, pieces, wires, design)()
        self._warn(sampler.note)
        return Readout(sampler, wires, errors).draw_all(bases, design.shots, self._rng)

    def _warn(self, note: str | None) -> None:
        if note is not None and note not in self._notes:
            self._notes.add(note)
            warnings.warn(note, stacklevel=2)

    def _split(self, rows: Rows) -> tuple[Prefix | None, Rows]:
        """A beginning that earlier circuits had too, and the rest."""
        previous, self._previous = self._previous, rows
        matches = ((prefix, prefix.remainder(rows)) for prefix in self._prefixes)
        prefix, rest = next(((p, r) for p, r in matches if r is not None), (None, rows))
        # A known beginning gives way only to one that saves much more.
        if _size(rest) >= max(_SHORTEST_PREFIX, _size(rows) / 2):
            shared = shared_rows(rows, previous, whole_moments=self.noise)
            if _size(shared) >= _size(rows) - _size(rest) + max(_SHORTEST_PREFIX, _size(rest) / 3):
                piece = Piece(next(self._names), self._lower(shared).steps)
                prefix = Prefix(shared, piece, whole_moments=self.noise)
                self._prefixes = [prefix, *self._prefixes[: _PREFIXES_KEPT - 1]]
                rest = prefix.remainder(rows) or []
        return prefix, rest

    def _lower(self, rows: Rows, excited: Wires = ()) -> Lowered:
        return lower_rows(plain_rows(rows, self._noise), self._noise, (), excited)

    def _read(self, rows: Rows, excited: Wires) -> tuple[Lowered, ResultWires]:
        """The steps, with final measurements read from the qubits themselves."""
        rows = plain_rows(rows, self._noise)
        terminal = terminal_measurements(rows)
        lowered = lower_rows(rows, self._noise, terminal, excited)
        return lowered, ResultWires.of(lowered, terminal)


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


def _resolved(circuit: cirq.AbstractCircuit, point: cirq.ParamResolver) -> cirq.AbstractCircuit:
    circuit = with_conditions_kept(circuit)
    return cirq.resolve_parameters(circuit, point) if point else circuit
