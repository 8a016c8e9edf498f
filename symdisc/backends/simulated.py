"""Running programs on our own simulator, in this process or on a worker."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import cirq
import numpy as np

from symdisc.backends.exact import system_registers
from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.program import Program, Reply, Task
from symdisc.backends.simulation.engine import Engine, Piece, Plan
from symdisc.backends.simulation.states.evolution import TooMixedError
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.backends.simulation.translation.noise import device_noise
from symdisc.backends.simulation.translation.steps import Step
from symdisc.backends.state import State
from symdisc.cache import BoundedCache
from symdisc.data.digest import digest_of
from symdisc_devices.device import Device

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

    def refusal(self, program: Program, shots: int) -> str | None:
        """Why the program would not fit in memory, or None."""
        return memory_refusal(2 ** self._plan(program, shots).qubits)

    def tasks(self, key: str, program: Program, total: int, done: Iterable[Reply]) -> list[Task]:
        """The shares of an experiment not yet done. They do not depend on who will run them."""
        size = self._plan(program, total).part_shots or total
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
            rng = np.random.default_rng(int(digest_of(self.setup.entropy, key, start), 16))
            pieces = self._pieces_of(program)
            counts = self._engine.outcomes(pieces, program.measured, total).draw(shots, rng)
            batch.append(Reply(key, start, counts))
            if time.monotonic() > due:
                yield batch
                batch, due = [], time.monotonic() + _SECONDS_A_BATCH
        if batch:
            yield batch

    @cached_property
    def _registers(self) -> list[Register] | None:
        """The state, or None if it must be prepared anew for each shot."""
        try:
            return system_registers(self.setup.state, np.complex64)
        except TooMixedError:
            return None

    def _plan(self, program: Program, shots: int) -> Plan:
        return self._engine.plan(self._pieces_of(program), program.measured, shots)

    def _pieces_of(self, program: Program) -> list[Piece]:
        pieces = [self._copies(program.copies)] if program.copies else []
        for index, circuit in enumerate(program.circuits):
            last = index == len(program.circuits) - 1
            if not last and not circuit.moments:
                continue
            before = pieces[-1].key if pieces else None
            # Under noise the last piece holds the errors of its readout.
            key = before, program.names[index], program.measured if last else None
            piece = self._pieces.get(key)
            if piece is None:
                piece = Piece(key, self._steps(program, index))
                self._pieces.put(key, piece, len(piece.steps) + 20)
            pieces.append(piece)
        return pieces

    def _steps(self, program: Program, index: int) -> list[Step]:
        circuit = program.circuits[index]
        if self.setup.noise is None:
            return circuit_steps(circuit)
        excited = sorted({q for earlier in program.circuits[:index] for q in earlier.all_qubits()})
        moments, terminal = list(circuit.moments), []
        if index == len(program.circuits) - 1:
            terminal = [(len(moments), program.measured[0])]
            moments.append(program.measurement)
        noise = device_noise(self.setup.noise, True)
        return noise.lower(moments, excited=tuple(excited), terminal=terminal).forget_records()

    def _copies(self, count: int) -> Piece:
        if (known := self._pieces.get(count)) is not None:
            return known
        state, width = self.setup.state, self.setup.state.space.num_qubits
        if self._registers is None:
            return self._pieces.put(
                count, Piece(count, circuit_steps(Preparation(state).copies(count)))
            )
        system = cirq.LineQubit.range(width)
        registers = [
            register.renamed({qubit: qubit + copy * width for qubit in system})
            for copy in range(count)
            for register in self._registers
        ]
        return self._pieces.put(count, Piece(count, registers=registers))
