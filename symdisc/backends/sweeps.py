"""Compiled programs that differ only in their last one-qubit gates, as one circuit and a sweep."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cirq
import sympy

from symdisc.backends.programs.program import Task
from symdisc.data.digest import gate_digest

_ANGLES = ("x_exponent", "z_exponent", "axis_phase_exponent")
# The engine stores each point of a sweep in four bytes, and takes ten megabytes.
MAX_ANGLES = 200_000


@dataclass(frozen=True, eq=False)
class SweptTasks:
    """One job of a sampler: tasks of equally many shots, each a point of the sweep."""

    tasks: Sequence[Task]

    @property
    def repetitions(self) -> int:
        return self.tasks[0].shots

    def __len__(self) -> int:
        return len(self.tasks)

    def circuit(self) -> cirq.Circuit:
        program = self.tasks[0].program
        if not self._varied:
            return program.circuit()
        rows = [list(moment.operations) for moment in program.circuits[-1].moments]
        for row, place in self._varied:
            symbols = {angle: sympy.Symbol(f"{angle}_{row}_{place}") for angle in _ANGLES}
            rows[row][place] = cirq.PhasedXZGate(**symbols).on(*rows[row][place].qubits)
        tail = cirq.FrozenCircuit.from_moments(*rows)
        return replace(program, circuits=(*program.circuits[:-1], tail)).circuit()

    def sweep(self) -> cirq.Sweep | None:
        points = [
            cirq.Points(f"{angle}_{row}_{place}", [float(getattr(gate, angle)) for gate in gates])
            for (row, place), gates in self._varied.items()
            for angle in _ANGLES
        ]
        return cirq.Zip(*points) if points else None

    @cached_property
    def _varied(self) -> dict[tuple[int, int], list[cirq.Gate | None]]:
        """For each place in the tail whose gate is not always the same, its gate in each task."""
        tails = [task.program.circuits[-1].moments for task in self.tasks]
        varied = {}
        for row, moment in enumerate(tails[0] if len(tails) > 1 else ()):
            for place in range(len(moment)):
                gates = [tail[row].operations[place].gate for tail in tails]
                if len({gate_digest(gate) for gate in gates if gate is not None}) > 1:
                    varied[row, place] = gates
        return varied


def swept_tasks(tasks: Sequence[Task], max_shots: int, *, sweeps: bool) -> Iterator[SweptTasks]:
    """The tasks in as few jobs of at most `max_shots` as their shapes allow."""
    if not sweeps:
        yield from (SweptTasks([task]) for task in tasks)
        return
    groups: dict[Hashable, list[Task]] = {}
    for task in tasks:
        groups.setdefault(_shape(task), []).append(task)
    for group in groups.values():
        gates = sum(map(len, group[0].program.circuits[-1].moments))
        size = max(1, min(max_shots // group[0].shots, MAX_ANGLES // (3 * gates + 1)))
        for start in range(0, len(group), size):
            job = SweptTasks(group[start : start + size])
            # With nothing to vary there is no sweep, and so only one result.
            yield from [job] if job.sweep() else (SweptTasks([t]) for t in job.tasks)


def _shape(task: Task) -> Hashable:
    rows = tuple(
        tuple(op.qubits if isinstance(op.gate, cirq.PhasedXZGate) else op for op in moment)
        for moment in task.program.circuits[-1].moments
    )
    return task.shots, task.program.measured, task.program.names[:-1], rows
