"""Running programs on a user's sampler: few round trips, and no shot paid for and lost."""

import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import cirq
import cirq_google
import numpy as np
from cirq_google.engine.engine_validator import MAX_MESSAGE_SIZE, MAX_MOMENTS
from google.api_core.exceptions import ClientError, TooManyRequests

from symdisc.backends.programs.program import MEASUREMENT_KEY, Program, Reply, Task
from symdisc.backends.sweeps import Request, requests_for
from symdisc.data.counts import Counts, tally
from symdisc.data.digest import digest_of
from symdisc_devices.errors import InputError

# A fifth of the engine's limit, since a reply holds every shot and is lost whole.
MAX_SHOTS_A_CALL = 1_000_000
MAX_CIRCUITS_A_CALL = 256
RETRY_SECONDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)

# Asking again cannot help with these.
_LASTING_ERRORS = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    ClientError,
    ImportError,
    LookupError,
    MemoryError,
    NameError,
    NotImplementedError,
    PermissionError,
    TypeError,
    ValueError,
)
# No gate takes more than this in the engine's format.
_BYTES_A_GATE = 200


class External:
    """A user's sampler.

    Args:
        compiled: The programs are in native gates, so those that differ in one-qubit angles alone
            can go as one sweep.
    """

    def __init__(self, sampler: cirq.Sampler, *, compiled: bool) -> None:
        self._sampler = sampler
        self._compiled = compiled
        # Cirq's default batch is a loop that forgets all its results when one circuit fails.
        batches = any(
            getattr(type(sampler), name, None) not in (None, getattr(cirq.Sampler, name))
            for name in ("run_batch", "run_batch_async")
        )
        self._batch_size = MAX_CIRCUITS_A_CALL if batches else 1

    def refusal(self, program: Program, shots: int) -> str | None:
        """Why Google's engine would reject the program, if that is what the sampler is."""
        if not isinstance(self._sampler, cirq_google.ProcessorSampler):
            return None
        circuit = program.circuit()
        if len(circuit) > MAX_MOMENTS:
            return f"The circuit has {len(circuit):,} moments; the engine takes {MAX_MOMENTS:,}."
        if sum(map(len, circuit.moments)) * _BYTES_A_GATE > MAX_MESSAGE_SIZE:
            size = cirq_google.CIRCUIT_SERIALIZER.serialize(circuit).ByteSize()
            if size > MAX_MESSAGE_SIZE:
                return f"The circuit has {size:,} bytes; the engine takes {MAX_MESSAGE_SIZE:,}."
        return None

    def tasks(self, key: str, program: Program, total: int, done: Iterable[Reply]) -> list[Task]:
        """The rest of an experiment."""
        stored = sum(reply.counts.total for reply in done)
        return [Task(key, program, stored, total - stored, total)]

    def run(self, tasks: Sequence[Task]) -> Iterator[list[Reply]]:
        """The replies, a call's worth at a time. An experiment's shots arrive in order."""
        waiting, failures, size = list(tasks), 0, self._batch_size
        while waiting:
            shares = [task._replace(shots=min(task.shots, MAX_SHOTS_A_CALL)) for task in waiting]
            received: dict[str, int] = {}
            queue = deque(requests_for(shares, MAX_SHOTS_A_CALL, sweeps=self._compiled))
            while queue:
                batch = _take(queue, size)
                try:
                    replies = self._call(batch)
                except Exception as error:
                    self._back_off(error, failures)
                    queue.extendleft(reversed(batch))
                    # One bad circuit should not keep costing all those sent with it.
                    failures, size = failures + 1, max(1, len(batch) // 4)
                    continue
                failures, size = 0, min(2 * size, self._batch_size)
                received.update((reply.key, reply.counts.total) for reply in replies)
                yield replies
            waiting = [
                task._replace(start=task.start + done, shots=task.shots - done)
                for task in waiting
                if (done := received.get(task.key, 0)) < task.shots
            ]

    def _back_off(self, error: Exception, failures: int) -> None:
        """Wait before the next attempt, or raise if there should be none."""
        cause = f"{type(error).__name__}: {error}".rstrip(":. ")
        if isinstance(error, _LASTING_ERRORS) and not isinstance(error, TooManyRequests):
            hint = "" if self._compiled else " If it takes only native gates, name its device."
            raise InputError(f"The sampler failed with {cause}.{hint}") from error
        if failures == len(RETRY_SECONDS):
            times = failures + 1
            raise InputError(f"The sampler failed {times} times, last with {cause}.") from error
        delay = RETRY_SECONDS[failures]
        warnings.warn(f"The sampler failed with {cause}; trying again in {delay} s.", stacklevel=2)
        time.sleep(delay)

    def _call(self, batch: Sequence[Request]) -> list[Reply]:
        circuits = [request.circuit() for request in batch]
        sweeps = [request.sweep() for request in batch]
        shots = [request.tasks[0].shots for request in batch]
        if self._batch_size == 1:
            results = [self._sampler.run_sweep(circuits[0], sweeps[0], shots[0])]
        else:
            results = list(self._sampler.run_batch(circuits, sweeps, shots))
        if len(results) != len(batch):
            raise OSError(f"it answered {len(results)} of {len(batch)} circuits")
        replies = []
        for request, answers in zip(batch, results, strict=True):
            for task, result in zip(request.tasks, answers, strict=False):
                if (counts := _counts(task, result)).total:
                    replies.append(Reply(task.key, task.start, counts))
        if not replies:
            raise OSError("it returned no shots")
        return replies


def _take(queue: deque[Request], limit: int) -> list[Request]:
    batch = [queue.popleft()]
    shots = batch[0].shots
    while queue and len(batch) < limit and (shots := shots + queue[0].shots) <= MAX_SHOTS_A_CALL:
        batch.append(queue.popleft())
    return batch


def _counts(task: Task, result: cirq.Result) -> Counts:
    width = len(task.program.measured)
    if MEASUREMENT_KEY not in result.records:
        raise ValueError(f"its result lacks the measurement key {MEASUREMENT_KEY!r}")
    bits = np.asarray(result.records[MEASUREMENT_KEY])
    if bits.shape[1:] != (1, width) or bits.min(initial=0) < 0 or bits.max(initial=0) > 1:
        raise ValueError(f"its result is not {width} bits for each repetition")
    if len(bits) > task.shots:
        warnings.warn("The sampler returned more shots than it was asked for.", stacklevel=2)
        # Not the first ones: qsim returns its shots sorted.
        rng = np.random.default_rng(int(digest_of(task.key, task.start), 16))
        bits = bits[rng.choice(len(bits), task.shots, replace=False)]
    outcomes = np.zeros(len(bits), dtype=np.int64)
    for column in bits[:, 0].T:
        outcomes = outcomes << 1 | column.astype(np.int64)
    return tally(width, outcomes)
