"""Running programs on our own simulator, in this process or on a worker."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import cirq
import numpy as np

from symdisc.backends.exact import entangled_qubits, system_registers
from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.program import Program, Reply, Task
from symdisc.backends.simulation.engine import VECTOR_QUBITS, Engine, Piece, Plan
from symdisc.backends.simulation.readout.planning import plan_bases
from symdisc.backends.simulation.readout.sampler import Readout, shots_at_once
from symdisc.backends.simulation.states.evolution import TooMixedError
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.backends.simulation.translation.noise import device_noise
from symdisc.backends.simulation.translation.steps import Step
from symdisc.backends.state import ArrayState, State
from symdisc.cache import BoundedCache
from symdisc.data.design import ProductDesign
from symdisc.data.digest import digest_of
from symdisc.data.shots import ProductShots
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Replies are handed over this often, which is also how much work an interruption can lose.
_SECONDS_A_BATCH = 0.25


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a worker needs beside its tasks.

    Attributes:
        noise: The device whose noise is simulated, if any.
        entropy: With a task's key and start, it fixes the task's counts.
    """

    state: State
    noise: Device | None
    entropy: str


class SimulatedBackend:
    """Simulates programs, each shared piece once."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._engine = Engine(noisy=setup.noise is not None)
        self._pieces: BoundedCache[Piece] = BoundedCache(400_000)
        self._notes: dict[str | None, None] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence on each approximation in the tasks and the bases so far."""
        return tuple(note for note in self._notes if note)

    def refusal(self, program: Program, shots: int) -> str | None:
        """Why no method can simulate the program, or None."""
        return self._plan(program, shots).refusal

    def refusal_in_bases(self, program: Program, design: ProductDesign) -> str | None:
        """Why `sample_bases` would raise `InputError`, or None."""
        try:
            plan_bases(self._engine, self._pieces_of(program, read=False), program.measured, design)
        except InputError as error:
            return str(error)
        return None

    def sample_bases(
        self, program: Program, design: ProductDesign, key: str, start: int = 0
    ) -> Iterator[ProductShots]:
        """The shots of the design, a few whole settings at a time and in order.

        Each basis is one layer of one-qubit gates after the program, and then a measurement. The
        shots carry no calibration.

        Args:
            program: Prepares one copy. Qubit i of the bases is `program.measured[i]`.
            key: With the setup's entropy, it fixes the shots.
            start: The setting to resume from. If a chunk began there, the shots are the same.
        """
        wires, noise = program.measured, self.setup.noise
        sampler = plan_bases(self._engine, self._pieces_of(program, read=False), wires, design)()
        self._notes[sampler.note] = None
        errors = np.zeros((len(wires), 2))
        if noise is not None:
            errors = device_noise(noise, True).misreadings(wires)
        readout, ends = Readout(sampler, wires, errors), np.cumsum(design.shots)
        while start < len(ends):
            full = ends[start] - design.shots[start] + shots_at_once(len(wires))
            stop = max(start + 1, int(np.searchsorted(ends, full, side="right")))
            bases, shots = design.bases.subset(slice(start, stop)), design.shots[start:stop]
            bits = readout.draw_all(bases, shots, self._rng(key, start))
            yield ProductShots.of_bits(bases, shots, bits)
            start = stop

    def tasks(self, key: str, program: Program, total: int, done: Iterable[Reply]) -> list[Task]:
        """The shares of an experiment not yet done. They do not depend on who will run them."""
        plan = self._plan(program, total)
        self._notes[plan.note] = None
        size = plan.part_shots or total
        covered = sorted((reply.start, reply.start + reply.counts.total) for reply in done)
        return [
            Task(key, program, start, min(size, stop - start), total)
            for (_, gap), (stop, _) in pairwise([(0, 0), *covered, (total, total)])
            for start in range(gap, stop, size)
        ]

    def run(self, tasks: Iterable[Task]) -> Iterator[list[Reply]]:
        """The replies, in batches as they come."""
        batch, due = [], time.monotonic() + _SECONDS_A_BATCH
        for key, program, start, shots, total in tasks:
            rng = self._rng(key, start)
            pieces = self._pieces_of(program)
            counts = self._engine.outcomes(pieces, program.measured, total).draw(shots, rng)
            batch.append(Reply(key, start, counts))
            if time.monotonic() > due:
                yield batch
                batch, due = [], time.monotonic() + _SECONDS_A_BATCH
        if batch:
            yield batch

    def _rng(self, key: str, start: int) -> np.random.Generator:
        return np.random.default_rng(int(digest_of(self.setup.entropy, key, start), 16))

    @cached_property
    def _registers(self) -> list[Register] | None:
        """The state, or None if it is too wide or too mixed to be held as vectors."""
        state = self.setup.state
        if not isinstance(state, ArrayState):
            qubits = entangled_qubits(state)
            if qubits > VECTOR_QUBITS or memory_refusal(2**qubits):
                return None
        try:
            return system_registers(state, np.complex64)
        except TooMixedError:
            return None

    def _plan(self, program: Program, shots: int) -> Plan:
        return self._engine.plan(self._pieces_of(program), program.measured, shots)

    def _pieces_of(self, program: Program, *, read: bool = True) -> list[Piece]:
        """The program's pieces; if it is `read`, with a last one that ends in its measurement."""
        pieces = [self._copies(program.copies)] if program.copies else []
        for index, circuit in enumerate(program.circuits):
            last = read and index == len(program.circuits) - 1
            if not last and not circuit.moments:
                continue
            before = pieces[-1].key if pieces else None
            # Under noise the last piece holds the errors of its readout.
            key = before, program.names[index], program.measured if last else None
            piece = self._pieces.get(key)
            if piece is None:
                piece = Piece(key, self._steps(program, index, last))
                self._pieces.put(key, piece, len(piece.steps) + 20)
            pieces.append(piece)
        return pieces or [Piece(None)]

    def _steps(self, program: Program, index: int, last: bool) -> list[Step]:
        circuit = program.circuits[index]
        if self.setup.noise is None:
            return circuit_steps(circuit)
        excited = sorted({q for earlier in program.circuits[:index] for q in earlier.all_qubits()})
        moments, terminal = list(circuit.moments), []
        if last:
            terminal = [(len(moments), program.measured[0])]
            moments.append(program.measurement)
        noise = device_noise(self.setup.noise, True)
        return noise.lower(moments, excited=tuple(excited), terminal=terminal).forget_records()

    def _copies(self, count: int) -> Piece:
        if (known := self._pieces.get(count)) is not None:
            return known
        state, width = self.setup.state, self.setup.state.space.num_qubits
        source = cache(lambda: circuit_steps(Preparation(state).copies(count)))
        if self._registers is None:
            return self._pieces.put(count, Piece(count, source()))
        system = cirq.LineQubit.range(width)
        registers = [
            register.renamed({qubit: qubit + copy * width for qubit in system})
            for copy in range(count)
            for register in self._registers
        ]
        has_gates = registers and not isinstance(state, ArrayState)
        return self._pieces.put(count, Piece(count, [], registers, source if has_gates else None))
