"""Spreading work over Dask. Tasks carry their own seeds, so it does not matter who runs them."""

import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Self, TypeVar

from symdisc.backends.local_cluster import LocalCluster
from symdisc.backends.programs.program import Reply, Task
from symdisc.backends.simulated import Setup, SimulatedBackend
from symdisc.backends.simulation.states.kernels import available_cores
from symdisc_devices.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
# How long to wait with no worker at all, as when the last one died and is being restarted.
IDLE_SECONDS = 60.0
_POLL_SECONDS = 1.0
_SHARES_A_WORKER = 4

_worker = threading.local()


class Cluster:
    """Dask workers, as a context manager.

    Args:
        address: "local" starts a worker for each core and "local:N" starts N, all on loopback.
            Anything else is the address of a running scheduler, which must be trusted.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise InputError("A cluster needs Dask: pip install 'symdisc[cluster]'.") from None
        with ExitStack() as stack:
            self._local = None
            if address.partition(":")[0] == "local":
                self._local = stack.enter_context(closing(LocalCluster(_worker_count(address))))
                address = self._local.address
            self.client = stack.enter_context(_join(address))
            self._resources = stack.pop_all()
        self._setups: dict[Setup, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The function's result for each item, in order. Both must be picklable."""
        shares = self._shares(items)
        done = dict(self._as_completed(partial(_each, function), shares))
        return [result for index in range(len(shares)) for result in done[index]]

    def simulate(self, setup: Setup, tasks: Sequence[Task]) -> Iterator[list[Reply]]:
        """The replies, in batches as they come."""
        if setup not in self._setups:
            # Unlike scattered data, the result of a task comes back when its worker is lost.
            self._setups[setup] = self.client.submit(_itself, setup, pure=False)
        split = [[task] for task in tasks if task.shots < task.total]
        shares = [*split, *self._shares([task for task in tasks if task.shots == task.total])]
        for _, replies in self._as_completed(_simulate, shares, self._setups[setup]):
            yield replies

    def _shares(self, items: Sequence[Item]) -> list[Sequence[Item]]:
        """Runs of neighbours, since those tend to share a body."""
        workers = len(self._local) if self._local else max(1, sum(self.client.nthreads().values()))
        size = min(max(1, len(items) // (workers * _SHARES_A_WORKER)), 128)
        return [items[start : start + size] for start in range(0, len(items), size)]

    def _as_completed(
        self, function: Callable[..., Result], shares: Sequence[object], *more: object
    ) -> Iterator[tuple[int, Result]]:
        from distributed import KilledWorker

        # Binding each share to the function keeps Dask from searching it for futures.
        calls = (partial(function, share) for share in shares)
        pending = {self.client.submit(call, *more, pure=False): i for i, call in enumerate(calls)}
        finished: SimpleQueue[Future[Result]] = SimpleQueue()
        for future in pending:
            future.add_done_callback(finished.put)
        try:
            while pending:
                future = self._patiently(finished.get)
                # A result that was lost with its worker is computed again meanwhile.
                result = self._patiently(future.result)
                yield pending.pop(future), result
        except KilledWorker:
            raise InputError(
                "One task killed several workers in turn; they may have too little memory."
            ) from None
        except (RuntimeError, ImportError) as error:
            # Dask says only that the scheduler could not unpickle the tasks.
            if not isinstance(error, ImportError) and "deserialization" not in str(error):
                raise
            raise InputError(
                "The cluster cannot load symdisc's tasks. Install the same version of symdisc for "
                "the scheduler and for each worker."
            ) from error
        except (OSError, CancelledError) as error:
            raise InputError(f"The connection to the cluster was lost: {error}") from None
        finally:
            for future in pending:
                future.release()

    def _patiently(self, wait: Callable[..., Result]) -> Result:
        """Wait for as long as there is a worker to wait for."""
        seen = time.monotonic()
        while True:
            with suppress(Empty, TimeoutError):
                return wait(timeout=_POLL_SECONDS)
            if self._local is not None:
                self._local.replace_lost_workers()
            if self.client.nthreads():
                seen = time.monotonic()
            elif time.monotonic() - seen > IDLE_SECONDS:
                raise InputError(
                    f"The cluster has had no worker for {IDLE_SECONDS:g} s. "
                    "Start some with `dask worker ADDRESS`."
                )


def _worker_count(address: str) -> int:
    match = re.fullmatch(r"local(?::([1-9]\d{0,2}))?", address)
    if match is None:
        raise InputError(f"{address!r}: give a number of workers, as in local:4.")
    return int(match[1] or available_cores())


def _join(address: str) -> "Client":
    from distributed import Client

    if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", address):
        raise InputError(
            f"Unknown cluster {address!r}. Give local, or a scheduler's address as tcp://HOST:PORT."
        )
    try:
        client: Client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    return client


def _itself(setup: Setup) -> Setup:
    return setup


def _each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]


def _simulate(tasks: Sequence[Task], setup: Setup) -> list[Reply]:
    """On a worker, which keeps its backend, and so the simulated preparation, between tasks."""
    backend: SimulatedBackend | None = getattr(_worker, "backend", None)
    if backend is None or backend.setup is not setup:
        backend = _worker.backend = SimulatedBackend(setup)
    return [reply for batch in backend.run(tasks) for reply in batch]
