"""Jobs that are in flight together, with no finished one lost to a failure or to Ctrl-C.

The jobs wait in a thread of their own, and the caller's thread takes their results as they land.
"""

import math
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue

import cirq
import duet

from symdisc.backends.engine_jobs import EngineJobs
from symdisc.backends.failures import retry_delay
from symdisc.backends.jobs import Item, Job, Landed, check_answered

# For a sampler that states no limit of its own.
MAX_JOBS_IN_FLIGHT = 100
# How long the engine gets to settle the jobs that it was asked to cancel.
CANCEL_SECONDS = 60.0
_POLL_SECONDS = 0.05


class _SecondInterruption(KeyboardInterrupt):
    """The user will not wait for the cancellations."""


class ConcurrentJobs:
    """One submission to a sampler with a `run_sweep_async` of its own.

    Args:
        engine: The handles of the jobs, if the sampler is Google's. Only they can be cancelled.
    """

    def __init__(
        self, sampler: cirq.Sampler, jobs: Sequence[Job], hint: str, engine: EngineJobs | None
    ) -> None:
        self._sampler, self._jobs, self._hint, self._engine = sampler, jobs, hint, engine
        self._landed: SimpleQueue[Landed | None] = SimpleQueue()
        # The first failure or interruption. After it, no job is sent.
        self._stop: BaseException | None = None
        self._interrupted = self._deferring = False
        self._abandoned: duet.AwaitableFuture[None] = duet.AwaitableFuture()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def results(self, read: Callable[[Sequence[Landed]], Item]) -> Generator[Item, None, None]:
        """Every job that finishes, and only then the error that ended the others.

        An exception that is thrown into the generator ends them in the same way.
        """
        with self._deferred_interruption():
            self._thread.start()
            try:
                yield from self._until_settled(read)
            except GeneratorExit as closing:
                self._end(closing)
                for _ in self._until_settled(read):
                    pass
                raise
            finally:
                self._abandoned.try_set_result(None)
                if self._engine is not None and (names := self._engine.unsettled()):
                    warnings.warn(f"These jobs may still run: {', '.join(names)}.", stacklevel=2)
        if self._stop is not None:
            raise self._stop

    def _until_settled(self, read: Callable[[Sequence[Landed]], Item]) -> Iterator[Item]:
        deadline = math.inf
        while True:
            try:
                settled = not self._thread.is_alive()
                if self._stop is not None:
                    settled = self._wind_down()
                    if self._engine is not None:
                        deadline = min(deadline, time.monotonic() + CANCEL_SECONDS)
                settled = settled or time.monotonic() > deadline
                try:
                    landed = self._landed.get(not settled, _POLL_SECONDS)
                except Empty:
                    if settled:
                        return
                    continue
                if landed is None:
                    self._thread.join()
                else:
                    yield read([landed])
            except (GeneratorExit, _SecondInterruption):
                raise
            except BaseException as error:
                # Under a handler that is not ours, a second Ctrl-C is a plain one.
                if (
                    isinstance(error, KeyboardInterrupt)
                    and self._interrupted
                    and not self._deferring
                ):
                    raise
                self._end(error)

    def _wind_down(self) -> bool:
        """Whether nothing is left to wait for."""
        if self._engine is not None:
            if self._engine.cancel():
                self._abandoned.try_set_result(None)
            return not self._thread.is_alive() and not self._engine.unsettled()
        # Other samplers' jobs are paid for, so they may finish unless the user is waiting.
        if self._interrupted or isinstance(self._stop, GeneratorExit):
            self._abandoned.try_set_result(None)
        return not self._thread.is_alive()

    def _end(self, reason: BaseException) -> None:
        self._interrupted |= isinstance(reason, KeyboardInterrupt)
        if self._stop is None or isinstance(reason, KeyboardInterrupt):
            self._stop = reason

    @contextmanager
    def _deferred_interruption(self) -> Iterator[None]:
        """The first Ctrl-C only ends the jobs, since it could strike while a result is stored."""

        def interrupted(*_: object) -> None:
            if self._interrupted:
                raise _SecondInterruption
            self._end(KeyboardInterrupt())

        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, interrupted)
        self._deferring = True
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _work(self) -> None:
        try:
            duet.run(self._all)
        except BaseException as error:
            self._end(error)
        # Wakes the caller, which would otherwise wait out its poll.
        self._landed.put(None)

    async def _all(self) -> None:
        limit = getattr(self._sampler, "max_concurrent_jobs", MAX_JOBS_IN_FLIGHT)

        async def each_job() -> None:
            await duet.pmap_async(self._one, range(len(self._jobs)), limit=limit)
            self._abandoned.try_set_result(None)

        with suppress(duet.CancelledError):
            async with duet.new_scope() as scope:
                scope.spawn(each_job)
                await self._abandoned
                scope.cancel()

    async def _one(self, place: int) -> None:
        job, failures = self._jobs[place], 0
        while self._stop is None:
            try:
                if self._engine is not None:
                    results = await self._engine.run(job)
                else:
                    sweep = job.sweep()
                    results = await self._sampler.run_sweep_async(
                        job.circuit(), sweep, job.repetitions
                    )
                check_answered([results])
                self._landed.put(Landed(place, results))
                return
            except KeyboardInterrupt as interruption:
                self._end(interruption)
            except Exception as error:
                if self._stop is not None:
                    return
                try:
                    delay = retry_delay(error, failures, self._hint)
                except Exception as lasting:
                    self._end(lasting)
                    return
                failures += 1
                await duet.sleep(delay)
