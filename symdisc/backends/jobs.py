"""A sampler's jobs, and sending them in calls that block until they are answered."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Protocol, TypeVar

import cirq

from symdisc.backends.failures import retry_delay

Item = TypeVar("Item")

# A fifth of the engine's limit, since a reply holds every shot and is lost whole.
MAX_SHOTS_A_CALL = 1_000_000
MAX_CIRCUITS_A_CALL = 2048


class Job(Protocol):
    """One circuit, run equally often at each point of a sweep."""

    @property
    def repetitions(self) -> int: ...

    def __len__(self) -> int:
        """The points."""

    def circuit(self) -> cirq.Circuit: ...

    def sweep(self) -> cirq.Sweep | None: ...


class Landed(NamedTuple):
    """The results of the job at this place, a point each."""

    place: int
    results: Sequence[cirq.Result]


def in_calls(
    sampler: cirq.Sampler,
    jobs: Sequence[Job],
    hint: str,
    read: Callable[[Sequence[Landed]], Item],
    *,
    batches: bool,
) -> Generator[Item, None, None]:
    """A call's results at a time: through `run_batch`, or else `run_sweep` for each job."""
    most = MAX_CIRCUITS_A_CALL if batches else 1
    queue, failures, size = deque(range(len(jobs))), 0, most
    while queue:
        places = _take(queue, jobs, size)
        try:
            answers = _call(sampler, [jobs[place] for place in places], batches)
        except Exception as error:
            time.sleep(retry_delay(error, failures, hint))
            queue.extendleft(reversed(places))
            # One bad circuit should not keep costing all those sent with it.
            failures, size = failures + 1, max(1, len(places) // 4)
            continue
        failures, size = 0, min(2 * size, most)
        yield read(list(map(Landed, places, answers)))


def check_answered(answers: Sequence[Sequence[cirq.Result]]) -> None:
    if not any(result.repetitions for results in answers for result in results):
        raise OSError("it returned no shots")


def _take(queue: deque[int], jobs: Sequence[Job], limit: int) -> list[int]:
    places: list[int] = []
    shots = 0
    while queue and len(places) < limit:
        shots += len(jobs[queue[0]]) * jobs[queue[0]].repetitions
        if places and shots > MAX_SHOTS_A_CALL:
            break
        places.append(queue.popleft())
    return places


def _call(sampler: cirq.Sampler, jobs: Sequence[Job], batch: bool) -> list[Sequence[cirq.Result]]:
    circuits, sweeps = [job.circuit() for job in jobs], [job.sweep() for job in jobs]
    shots = [job.repetitions for job in jobs]
    if batch:
        answers = list(sampler.run_batch(circuits, sweeps, shots))
    else:
        answers = [sampler.run_sweep(circuits[0], sweeps[0], shots[0])]
    if len(answers) != len(jobs):
        raise OSError(f"it answered {len(answers)} of {len(jobs)} circuits")
    check_answered(answers)
    return answers
