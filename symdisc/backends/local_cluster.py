"""A Dask scheduler and its workers on this machine, reachable on loopback only.

Dask's own local workers import the user's main script anew, and so run all of an unguarded one
again. These are plain `dask worker` processes, which end when their scheduler does.
"""

import logging
import os
import subprocess
import sys

_LOOPBACK = "127.0.0.1"
# With no dashboard there is still a status port, which would listen everywhere.
_STATUS_PORT = f"{_LOOPBACK}:0"
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class LocalCluster:
    """Starts its workers without waiting for them. Each has one thread."""

    def __init__(self, workers: int) -> None:
        import distributed

        self._scheduler = distributed.LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            silence_logs=logging.CRITICAL,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": _STATUS_PORT},
        )
        self.address: str = self._scheduler.scheduler_address
        self._workers = [self._start_worker() for _ in range(workers)]

    def __len__(self) -> int:
        return len(self._workers)

    def replace_lost_workers(self) -> None:
        self._workers = [
            worker if worker.poll() is None else self._start_worker() for worker in self._workers
        ]

    def close(self) -> None:
        # Workers hold nothing to save, and one that is inside qsim would not hear a request.
        for worker in self._workers:
            worker.kill()
            worker.wait()
        self._scheduler.close()

    def _start_worker(self) -> subprocess.Popen[bytes]:
        options = (
            f"--no-nanny --nthreads 1 --memory-limit 0 --host {_LOOPBACK} --no-dashboard "
            f"--dashboard-address {_STATUS_PORT} --death-timeout 60 "
            "--preload symdisc.backends.cluster"
        )
        settings = dict.fromkeys(_THREAD_COUNTS, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.Popen(
            [sys.executable, "-m", "dask", "worker", self.address, *options.split()],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
