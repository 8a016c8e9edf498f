"""What one round still asks of a sampler, as jobs, and the shots in what comes back."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from symdisc.backends.jobs import Landed
from symdisc.backends.programs.program import MEASUREMENT_KEY, Program, Reply, Task
from symdisc.backends.sweeps import SweptTasks, swept_tasks
from symdisc.backends.swept_bases import SweptBases, swept_bases
from symdisc.data.bases import UNREAD
from symdisc.data.counts import Integers, tally
from symdisc.data.design import ProductDesign
from symdisc.data.digest import digest_of
from symdisc.data.shots import Bits, ProductShots
from symdisc_devices.errors import InputError


class BasesTask(NamedTuple):
    """One-qubit bases after a program that leaves qubit i on `program.measured[i]`."""

    key: str
    program: Program
    design: ProductDesign


class BasesReply(NamedTuple):
    """Some of a `BasesTask`'s shots. Their setting k is `settings[k]` of the task's design."""

    key: str
    settings: Integers
    shots: ProductShots


class Arrivals(NamedTuple):
    """What one job or one call brought."""

    replies: list[Reply]
    in_bases: list[BasesReply]


class Submission:
    """Jobs for all that is asked, each of at most `max_shots`.

    Args:
        sweeps: Tasks that differ in one-qubit angles alone may go as one sweep.
    """

    def __init__(
        self, tasks: Sequence[Task], products: Sequence[BasesTask], max_shots: int, *, sweeps: bool
    ) -> None:
        self._shares = [
            task._replace(start=task.start + done, shots=min(task.shots - done, max_shots))
            for task in tasks
            for done in range(0, task.shots, max_shots)
        ]
        self._products = products
        self._received: dict[tuple[str, int], int] = {}
        self._lacking = {task.key: task.design.shots.copy() for task in products}
        self.jobs: list[SweptTasks | SweptBases]
        self.jobs = list(swept_tasks(self._shares, max_shots, sweeps=sweeps))
        self._keys: dict[int, str] = {}
        for key, program, design in products:
            for job in swept_bases(program, design.bases, design.shots, max_shots):
                self._keys[len(self.jobs)] = key
                self.jobs.append(job)

    def read(self, landed: Sequence[Landed]) -> Arrivals:
        arrivals = Arrivals([], [])
        for place, results in landed:
            job = self.jobs[place]
            if isinstance(job, SweptTasks):
                arrivals.replies.extend(self._replies(job, results))
            elif (reply := self._bases_reply(self._keys[place], job, results)).shots.shots:
                arrivals.in_bases.append(reply)
        return arrivals

    def rest(self) -> tuple[list[Task], list[BasesTask]]:
        """What short replies have left out."""
        tasks = [
            task._replace(start=task.start + done, shots=task.shots - done)
            for task in self._shares
            if (done := self._received.get((task.key, task.start), 0)) < task.shots
        ]
        return tasks, [
            task._replace(design=ProductDesign(task.design.bases, self._lacking[task.key]))
            for task in self._products
            if self._lacking[task.key].any()
        ]

    def _replies(self, job: SweptTasks, results: Sequence[cirq.Result]) -> list[Reply]:
        replies = []
        for task, result in zip(job.tasks, results, strict=False):
            width = len(task.program.measured)
            bits = _bits(result, width, task.shots, (task.key, task.start))
            outcomes = np.zeros(len(bits), dtype=np.int64)
            for column in bits.T:
                outcomes = outcomes << 1 | column
            if len(bits):
                self._received[task.key, task.start] = len(bits)
                replies.append(Reply(task.key, task.start, tally(width, outcomes)))
        return replies

    def _bases_reply(self, key: str, job: SweptBases, results: Sequence[cirq.Result]) -> BasesReply:
        settings, width = job.settings[: len(results)], job.bases.num_qubits
        parts = [
            _bits(result, width, job.repetitions, (key, int(setting)))
            for setting, result in zip(settings, results, strict=False)
        ]
        shots = np.array([len(part) for part in parts], dtype=np.int64)
        self._lacking[key][settings] -= shots
        bases = job.bases.subset(settings[shots > 0])
        bits = np.concatenate([np.zeros((0, width), dtype=np.uint8), *parts])
        bits &= np.repeat(bases.codes != UNREAD, shots[shots > 0], axis=0)
        read = ProductShots.of_bits(bases, shots[shots > 0], bits)
        return BasesReply(key, settings[shots > 0], read)


def _bits(result: cirq.Result, width: int, shots: int, name: tuple[str, int]) -> Bits:
    """[shot, bit], for at most so many shots."""
    if MEASUREMENT_KEY not in result.records:
        raise InputError(f"The sampler's result lacks the measurement key {MEASUREMENT_KEY!r}.")
    bits = np.asarray(result.records[MEASUREMENT_KEY])
    if bits.shape[1:] != (1, width) or bits.min(initial=0) < 0 or bits.max(initial=0) > 1:
        raise InputError(f"The sampler's result is not {width} bits for each repetition.")
    if len(bits) > shots:
        warnings.warn("The sampler returned more shots than it was asked for.", stacklevel=2)
        # Not the first ones: qsim returns its shots sorted.
        rng = np.random.default_rng(int(digest_of(*name), 16))
        bits = bits[rng.choice(len(bits), shots, replace=False)]
    return bits[:, 0].astype(np.uint8)
