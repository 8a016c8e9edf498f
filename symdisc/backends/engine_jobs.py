"""Jobs on a processor of Google's, held by their handles so that their state can be asked.

`ProcessorSampler` hides the handles: its errors do not say whether a job went on, and its
cancellations go out from a thread that the end of the process does not wait for.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus

import cirq
import cirq_google
import duet
from cirq_google.engine.abstract_job import AbstractJob

from symdisc.backends.failures import JobLostError, is_passing, status_code
from symdisc.backends.jobs import Job

_ENDED = ("FAILURE", "CANCELLED")
_ABSENT, _UNKNOWN = "ABSENT", "UNKNOWN"
# A job that the engine does not know may be on its way there for this long.
ARRIVAL_SECONDS = 2.0
_ASK_SECONDS = 0.25


@dataclass(eq=False)
class _Held:
    """A job that may cost shots, and whose result has not landed."""

    handle: AbstractJob
    awaited: bool = True
    cancelled: bool = False
    first_asked: float = 0.0
    last_asked: float = float("-inf")


class EngineJobs:
    """`run` belongs to the thread that waits for the jobs, and `cancel` to any other."""

    def __init__(self, sampler: cirq_google.ProcessorSampler) -> None:
        self._sampler = sampler
        self._held: set[_Held] = set()
        self._submitting: set[int] = set()

    async def run(self, job: Job) -> Sequence[cirq.Result]:
        sampler = self._sampler
        self._submitting.add(id(job))
        try:
            handle = await sampler.processor.run_sweep_async(
                program=job.circuit(),
                params=job.sweep(),
                repetitions=job.repetitions,
                run_name=sampler.run_name,
                snapshot_id=sampler.snapshot_id,
                device_config_name=sampler.device_config_name,
            )
            self._held.add(held := _Held(handle))
        finally:
            self._submitting.discard(id(job))
        try:
            results: Sequence[cirq.Result] = await handle.results_async()
        except Exception as error:
            results = await self._recovered(held, error)
        self._held.discard(held)
        return results

    async def _recovered(self, held: _Held, error: Exception) -> Sequence[cirq.Result]:
        """One broken connection fails the wait of every job, and ends none of them."""
        handle = held.handle
        if not isinstance(handle, cirq_google.EngineJob):
            self._held.discard(held)
            raise error
        if (state := _state(handle)) == _ABSENT and is_passing(error):
            await duet.sleep(ARRIVAL_SECONDS)
            state = _state(handle)
        refused = not is_passing(error) and status_code(error) is not None
        told = state in _ENDED and type(error) is RuntimeError
        if told or (state == _ABSENT and is_passing(error)) or (state == _UNKNOWN and refused):
            self._held.discard(held)
            raise error
        if state == _ABSENT or (isinstance(error, TimeoutError) and state != "SUCCESS"):
            held.awaited = False
            raise error
        # A new handle polls, where the first would wait on the broken stream again.
        fresh = handle.program().get_job(handle.id())
        try:
            return await fresh.results_async()
        except Exception as again:
            held.awaited = False
            if _state(fresh) not in _ENDED:
                raise JobLostError(f"no word of job {handle.id()} after {again!r}") from error
            self._held.discard(held)
            raise

    def cancel(self) -> bool:
        """Ask that the jobs be cancelled, if it is time to. Returns whether all have ended."""
        now = time.monotonic()
        due = [held for held in list(self._held) if now - held.last_asked > _ASK_SECONDS]
        for held in due:
            held.first_asked, held.last_asked = held.first_asked or now, now
            # It is refused for a job that has finished or not yet arrived. The state says which.
            with suppress(Exception):
                if not held.cancelled:
                    held.handle.cancel()
                    held.cancelled = True
        for held in due:
            state, late = _state(held.handle), now - held.first_asked > ARRIVAL_SECONDS
            unheard = late and (state == _ABSENT or (state == _UNKNOWN and held.cancelled))
            if state in _ENDED or unheard or (state == "SUCCESS" and not held.awaited):
                self._held.discard(held)
        return not self._submitting and not self._held

    def unsettled(self) -> list[str]:
        return sorted(held.handle.id() for held in list(self._held))


def _state(handle: AbstractJob) -> str:
    try:
        return str(handle.execution_status().name)
    except Exception as error:
        return _ABSENT if status_code(error) == HTTPStatus.NOT_FOUND else _UNKNOWN
