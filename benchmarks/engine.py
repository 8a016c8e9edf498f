"""Forty jobs through cirq-google's real client, with one fault at a random turn.

Run as `python -m benchmarks.engine`. The service is the tests' stand-in. A run that the fault ends
is resumed from its journal.
"""

import argparse
import os
import signal
import tempfile
import warnings
from pathlib import Path

import cirq
import numpy as np
from google.api_core.exceptions import ResourceExhausted

from benchmarks.tables import row, table
from symdisc import InputError, load_dataset
from symdisc.backends.runner import Runner
from symdisc.backends.state import CircuitState
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from symdisc.groups.space import Space
from symdisc_devices import load
from tests.backends.engine_service import Code, Service, close_streams

JOBS = 40
FAULTS = {
    "passing failure": Code.SYSTEM_ERROR,
    "broken connection": ResourceExhausted("busy"),
    "invalid program": Code.INVALID_PROGRAM,
    "operator cancels": "cancel",
    "Ctrl-C": lambda: os.kill(os.getpid(), signal.SIGINT),
}
STATE = CircuitState(Space.of_qubits(1), cirq.FrozenCircuit(cirq.H(cirq.LineQubit(0))), 1)
# Unequal shots keep the settings from sharing a sweep.
DESIGN = Design.of([Setting(f"job {k}", (0,)) for k in range(JOBS)], 1000 + np.arange(JOBS))


def trial(fault, turn, journal):
    """The shots that were lost and paid for twice, and the jobs that were left queued."""
    service = Service({turn: fault}, gather=JOBS)

    def run():
        options = {"device": load("weber"), "journal": journal, "seed": 1}
        with Runner(STATE, sampler=service.sampler(), **options) as runner:
            assert runner.run(DESIGN).shots == runner.shots == DESIGN.shots

    try:
        run()
        lost = queued = 0
    except (InputError, KeyboardInterrupt):
        lost, queued = service.paid - load_dataset(journal).shots, service.states()["READY"]
        service.halted = False
        run()
    close_streams()
    return lost, service.paid - DESIGN.shots, queued


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10)
    trials, rng = parser.parse_args().trials, np.random.default_rng(1)
    warnings.simplefilter("ignore")
    table("fault", "trials", "shots lost", "paid twice", "jobs left queued")
    for name, fault in FAULTS.items():
        with tempfile.TemporaryDirectory() as folder:
            turns = enumerate(rng.integers(1, JOBS, trials).tolist())
            totals = np.sum([trial(fault, turn, Path(folder, f"{k}.db")) for k, turn in turns], 0)
        row(name, trials, *totals.tolist())


if __name__ == "__main__":
    main()
