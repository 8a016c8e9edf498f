"""Running programs on a user's sampler: few round trips, and no shot paid for and lost."""

from collections.abc import Callable, Generator, Iterable, Sequence
from itertools import pairwise

import cirq
import cirq_google
from cirq_google.engine.engine_validator import MAX_MESSAGE_SIZE, MAX_MOMENTS

from symdisc.backends.concurrent_jobs import ConcurrentJobs
from symdisc.backends.engine_jobs import EngineJobs
from symdisc.backends.jobs import MAX_SHOTS_A_CALL, Item, Job, Landed, in_calls
from symdisc.backends.programs.program import Program, Reply, Task
from symdisc.backends.submission import Arrivals, BasesTask, Submission
from symdisc.backends.vendors import VendorSampler, vendor_of
from symdisc.data.design import ProductDesign
from symdisc.data.shots import ProductShots

# No gate takes more than this in the engine's format.
_BYTES_A_GATE = 200
_SWEEP, _ASYNC, _BATCH = ("run_sweep",), ("run_sweep_async",), ("run_batch", "run_batch_async")


class External:
    """A user's sampler.

    Args:
        compiled: The programs are in native gates, so those that differ in one-qubit angles alone
            can go as one sweep.
    """

    def __init__(self, sampler: cirq.Sampler, *, compiled: bool) -> None:
        self._sampler = VendorSampler(sampler) if vendor_of(sampler) else sampler
        self._compiled = compiled

    def refusal(self, program: Program, shots: int) -> str | None:
        """Why Google's engine would reject the program, if that is what the sampler is."""
        if not isinstance(self._sampler, cirq_google.ProcessorSampler):
            return None
        return engine_refusal(program.circuit())

    def tasks(self, key: str, program: Program, total: int, done: Iterable[Reply]) -> list[Task]:
        """The rest of a setting's shots. Jobs land in any order, so there may be several gaps."""
        covered = sorted((reply.start, reply.start + reply.counts.total) for reply in done)
        return [
            Task(key, program, start, stop - start, total)
            for (_, start), (stop, _) in pairwise([(0, 0), *covered, (total, total)])
            if start < stop
        ]

    def run_round(
        self, tasks: Sequence[Task], products: Sequence[BasesTask] = ()
    ) -> Generator[Arrivals, None, None]:
        """All of it as one submission, and the shots of each job or call as they land.

        After a lasting failure or Ctrl-C, what is queued is cancelled, and every job that did
        finish is yielded before the error is raised. A caller that fails while it holds a result
        gets the same by throwing its error into the generator.
        """
        return self._run(tasks, products, lambda arrivals: arrivals)

    def run(self, tasks: Sequence[Task]) -> Generator[list[Reply], None, None]:
        """`run_round` for settings alone."""
        return self._run(tasks, (), lambda arrivals: arrivals.replies)

    def sample_bases(
        self, program: Program, design: ProductDesign, key: str
    ) -> Generator[ProductShots, None, None]:
        """`run_round` for one design in one-qubit bases."""

        def joined(arrivals: Arrivals) -> ProductShots:
            return ProductShots.joined([reply.shots for reply in arrivals.in_bases])

        return self._run((), [BasesTask(key, program, design)], joined)

    def _run(
        self, tasks: Sequence[Task], products: Sequence[BasesTask], pick: Callable[[Arrivals], Item]
    ) -> Generator[Item, None, None]:
        def read(landed: Sequence[Landed]) -> Item:
            return pick(submission.read(landed))

        while tasks or products:
            submission = Submission(tasks, products, MAX_SHOTS_A_CALL, sweeps=self._compiled)
            yield from self._send(submission.jobs, read)
            tasks, products = submission.rest()

    def _send(
        self, jobs: Sequence[Job], read: Callable[[Sequence[Landed]], Item]
    ) -> Generator[Item, None, None]:
        """By the way that keeps the most in flight, of those that the sampler has written itself.

        Cirq's default batch forgets all its results when one circuit fails, and so does Google's.
        """
        sampler = self._sampler
        hint = "" if self._compiled else " If it takes only native gates, name its device."
        is_googles = isinstance(sampler, cirq_google.ProcessorSampler)
        base = cirq_google.ProcessorSampler if is_googles else cirq.Sampler
        if _has_own(sampler, base, _BATCH):
            return in_calls(sampler, jobs, hint, read, batches=True)
        if _has_own(sampler, base, _ASYNC):
            return ConcurrentJobs(sampler, jobs, hint, None).results(read)
        if isinstance(sampler, cirq_google.ProcessorSampler) and not _has_own(
            sampler, base, _SWEEP
        ):
            return ConcurrentJobs(sampler, jobs, hint, EngineJobs(sampler)).results(read)
        return in_calls(sampler, jobs, hint, read, batches=False)


def engine_refusal(circuit: cirq.Circuit) -> str | None:
    """Why Google's engine would reject the circuit for its size, or None."""
    if len(circuit) > MAX_MOMENTS:
        return f"The circuit has {len(circuit):,} moments; the engine takes {MAX_MOMENTS:,}."
    if sum(map(len, circuit.moments)) * _BYTES_A_GATE > MAX_MESSAGE_SIZE:
        size = cirq_google.CIRCUIT_SERIALIZER.serialize(circuit).ByteSize()
        if size > MAX_MESSAGE_SIZE:
            return f"The circuit has {size:,} bytes; the engine takes {MAX_MESSAGE_SIZE:,}."
    return None


def _has_own(sampler: object, base: type, methods: Sequence[str]) -> bool:
    # Cirq gives each subclass a copy of whichever of `run_sweep` and its async twin is missing.
    found = ((getattr(sampler, name, None), getattr(base, name)) for name in methods)
    return any(
        own is not None and getattr(own, "__module__", None) != inherited.__module__
        for own, inherited in found
    )
