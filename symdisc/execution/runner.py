"""The one place where shots are spent, and so the one place where they are counted."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.execution.cache import BoundedCache
from symdisc.execution.digest import circuit_digest, digest_of
from symdisc.execution.evolution import advance, forecast, gather, shapes_of
from symdisc.execution.experiment import Counts, Experiment
from symdisc.execution.lowering import circuit_steps
from symdisc.execution.memory import memory_refusal
from symdisc.execution.register import Register
from symdisc.execution.sampling import Table
from symdisc.execution.state import ArrayState, State
from symdisc.groups.space import Space


class Runner:
    """Runs experiments on a state, and keeps the ledger. It implements `Lab`."""

    def __init__(
        self,
        state: State,
        *,
        seed: int | None = None,
        progress: Callable[[str, int], None] | None = None,
    ) -> None:
        self.seed = secrets.randbits(32) if seed is None else seed
        self.ledger: Counter[str] = Counter()
        self.space: Space = state.space
        self.max_qubits: int | None = None
        self.noisy = False
        self._stage = "unnamed"
        self._progress = progress
        self._occurrences: Counter[str] = Counter()
        self._states: BoundedCache[list[Register]] = BoundedCache(2**28)
        system = tuple(cirq.LineQubit.range(state.space.num_qubits))
        if isinstance(state, ArrayState):
            rows = state.space.pad(state.factor).T
            self._state = Register.of(system, np.ascontiguousarray(rows, dtype=np.complex64))
        else:
            registers = advance([], circuit_steps(state.circuit))
            self._state = gather(registers, system, np.complex64).traced_to(system)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    @property
    def shots(self) -> int:
        return self.ledger.total()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the shots spent inside the block to this column of the ledger."""
        outer, self._stage = self._stage, name
        try:
            yield
        finally:
            self._stage = outer

    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        return [self._run(experiment) for experiment in experiments]

    def refusal(self, experiment: Experiment) -> str | None:
        steps = circuit_steps(experiment.body) + circuit_steps(experiment.tail)
        return memory_refusal(2 ** forecast(shapes_of(self._copies(experiment.copies)), steps)[1])

    def readout_errors(self, experiment: Experiment) -> NDArray[np.float64] | None:
        return None

    def duration_ns(self, experiment: Experiment) -> float | None:
        return None

    def two_qubit_gates(self, experiment: Experiment) -> int | None:
        return None

    def fidelity(self, experiment: Experiment) -> float | None:
        return None

    def rng(self, purpose: str) -> np.random.Generator:
        self._occurrences[purpose] += 1
        return np.random.default_rng(
            int(digest_of(self.seed, purpose, self._occurrences[purpose]), 16)
        )

    def _copies(self, copies: int) -> list[Register]:
        width = self.space.num_qubits
        return [
            Register(
                tuple(cirq.LineQubit.range(copy * width, (copy + 1) * width)), self._state.rows
            )
            for copy in range(copies)
        ]

    def _run(self, experiment: Experiment) -> Counts:
        key = experiment.copies, circuit_digest(experiment.body)
        registers = self._states.get(key)
        if registers is None:
            registers = advance(self._copies(experiment.copies), circuit_steps(experiment.body))
            self._states.put(key, registers, sum(part.rows.nbytes + 1000 for part in registers))
        measured = tuple(map(cirq.LineQubit, experiment.measured))
        final = gather(advance(registers, circuit_steps(experiment.tail)), measured, np.complex64)
        rng = self.rng(digest_of(key, circuit_digest(experiment.tail), experiment.measured))
        counts = Table(measured, final.probabilities(measured)).draw(experiment.repetitions, rng)
        self.ledger[self._stage] += experiment.copies * experiment.repetitions
        if self._progress is not None:
            self._progress(self._stage, experiment.copies * experiment.repetitions)
        return counts
