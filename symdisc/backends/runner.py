"""The one place where shots are spent, and so the one place where they are counted."""

import secrets
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple, Self

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.cluster import Cluster
from symdisc.backends.configuration import Configuration
from symdisc.backends.experiment import Experiment
from symdisc.backends.external import External
from symdisc.backends.journal import Journal, Origin
from symdisc.backends.programs.assembly import Assembled, Assembler
from symdisc.backends.programs.placement import Placed, Placement
from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.program import Reply, Task
from symdisc.backends.programs.stages import Order, Stage
from symdisc.backends.simulated import Setup, SimulatedBackend
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulator import checked_seed
from symdisc.backends.state import State, state_digest
from symdisc.data.counts import MAX_MEASURED_QUBITS, Counts, add_counts, tally
from symdisc.data.digest import digest_of
from symdisc_compile.report import Report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError


class _Job(NamedTuple):
    """An experiment being run, and what has come back of it."""

    experiment: Experiment
    assembled: Assembled
    replies: list[Reply]

    def counts(self) -> Counts:
        width = len(self.experiment.measured)
        counts = add_counts(width, (reply.counts for reply in self.replies))
        return counts if width else tally(0, np.zeros_like(counts.outcomes), counts.tallies)


class Runner:
    """Runs experiments on a state and keeps the ledger. It implements `Lab`.

    Use it as a context manager if it has a journal or a cluster.

    Args:
        sampler: What runs the circuits; by default our own simulator.
        device: Compile every circuit for it.
        gate: The device's two-qubit gate.
        noise: Simulate the device's noise.
        seed: Fixes the results. With none, it is the journal's, or drawn.
        journal: Record counts in this file as they arrive, and resume from it.
        cluster: "local", "local:N", the address of a Dask scheduler, or another runner's cluster.
        progress: Called with the stage and the shots of each batch of counts.
        replay: Take all counts from the journal, and run nothing.

    Attributes:
        seed: The seed in use.
        ledger: The shots spent in each stage, those found in the journal included.
        cluster: The cluster in use, which is open until the runner that started it is closed.

    Raises:
        InputError: The state does not fit the device or the memory, or an option cannot be used.
    """

    def __init__(
        self,
        state: State,
        *,
        sampler: cirq.Sampler | None = None,
        device: Device | None = None,
        gate: str | None = None,
        noise: bool = False,
        seed: int | None = None,
        journal: str | Path | None = None,
        cluster: str | Cluster | None = None,
        progress: Callable[[str, int], None] | None = None,
        replay: bool = False,
    ) -> None:
        configuration = Configuration.checked(sampler, device, gate, noise)
        if replay and journal is None:
            raise InputError("There is nothing to replay without a journal.")
        if (
            cluster is not None
            and configuration.sampler is not None
            and configuration.device is None
        ):
            raise InputError(
                "A cluster would have nothing to do: a sampler of your own runs in this process, "
                "and with no device nothing is compiled. Leave out the cluster."
            )
        self.space = state.space
        self.ledger: Counter[str] = Counter()
        self.cluster: Cluster | None = None
        self._stage = "unnamed"
        self._progress = progress
        self._occurrences: Counter[str] = Counter()
        self._costliest: dict[str, Placed] = {}
        self._device = device = configuration.device
        self.max_qubits = None if device is None else len(device.qubits)
        self._preparation = Preparation(state, device)
        self._placement = None
        if device is not None and configuration.gate is not None:
            self._placement = Placement(
                self._preparation, device, configuration.gate, self._compile
            )

        with ExitStack() as stack:
            self._journal = None
            if journal is not None:
                opened = Journal(Path(journal), read_only=replay)
                self._journal = stack.enter_context(closing(opened))
            self.seed = self._choose_seed(seed, configuration.sampler_seed)
            source, self.noisy = self._choose_source(configuration, replay)
            self._replay = replay or source != configuration.source
            plain = source == "sampler"
            self._assembler = Assembler(self._preparation, self._placement, plain=plain)
            self._backend: SimulatedBackend | External | None = None
            if source == "simulator":
                entropy = digest_of(self.seed, configuration.sampler_seed)
                self._backend = SimulatedBackend(
                    Setup(state, device if self.noisy else None, entropy)
                )
            elif configuration.sampler is not None:
                self._backend = External(configuration.sampler, compiled=device is not None)
            self._check_state()
            if self._journal is not None:
                chip, name = (device.fingerprint, device.name) if device else (None, None)
                settings = configuration.gate, int(self.noisy), str(self.seed), source
                self._journal.claim(Origin(state_digest(state), chip, name, *settings))
            if not self._replay:
                self.cluster = (
                    stack.enter_context(Cluster(cluster)) if isinstance(cluster, str) else cluster
                )
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def shots(self) -> int:
        return self.ledger.total()

    @property
    def hardware(self) -> dict[str, Report]:
        """The preparation's cost, and that of the costliest circuit run under each name."""
        if self._placement is None:
            return {}
        reports = {name: self._placement.report(placed) for name, placed in self._costliest.items()}
        return {"preparation": self._placement.head(1).report, **reports}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the shots spent inside the block to this column of the ledger."""
        outer, self._stage = self._stage, name
        try:
            yield
        finally:
            self._stage = outer

    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        wanted = [experiment for experiment in experiments if experiment.repetitions]
        jobs = {
            self._numbered(assembled.digest): _Job(experiment, assembled, [])
            for experiment, assembled in zip(wanted, self._assembler.assemble(wanted), strict=True)
        }
        if self._journal is not None:
            self._receive(jobs, [reply for key in jobs for reply in self._journal.replies(key)])
        tasks = [task for key, job in jobs.items() for task in self._missing(key, job)]
        for batch in self._execute(tasks):
            if self._journal is not None:
                self._journal.store((jobs[reply.key].experiment.name, reply) for reply in batch)
            self._receive(jobs, batch)
        for job in jobs.values():
            self._note_cost(job.experiment.name, job.assembled.placed)
        done = (job.counts() for job in jobs.values())
        return [
            next(done) if e.repetitions else add_counts(len(e.measured), ()) for e in experiments
        ]

    def refusal(self, experiment: Experiment) -> str | None:
        try:
            (assembled,) = self._assembler.assemble([experiment])
            if self._backend is None:
                return None
            return self._backend.refusal(assembled.program, max(1, experiment.repetitions))
        except InputError as error:
            return str(error)

    def readout_errors(self, experiment: Experiment) -> NDArray[np.float64] | None:
        if not self.noisy or self._device is None or not self._device.calibration:
            return None
        (assembled,) = self._assembler.assemble([experiment])
        qubits = (q for q in assembled.program.measured if isinstance(q, cirq.GridQubit))
        errors = [self._device.readout_error(qubit) or (0.0, 0.0) for qubit in qubits]
        return np.array(errors, dtype=np.float64)[: len(experiment.measured)]

    def duration_ns(self, experiment: Experiment) -> float | None:
        report = self._report(experiment)
        return None if report is None else report.duration_ns

    def two_qubit_gates(self, experiment: Experiment) -> int | None:
        report = self._report(experiment)
        return None if report is None else report.two_qubit_gates

    def fidelity(self, experiment: Experiment) -> float | None:
        report = self._report(experiment)
        return None if report is None else report.estimated_fidelity

    def preparation_gate(self) -> cirq.Gate:
        return self._preparation.gate()

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(int(digest_of(self.seed, self._numbered(purpose)), 16))

    def _numbered(self, name: str) -> str:
        """A new key each time, so asking again gives fresh shots, and a resumed run the same."""
        self._occurrences[name] += 1
        return f"{name}/{self._occurrences[name]}"

    def _choose_seed(self, seed: int | None, sampler_seed: int | None) -> int:
        if seed is not None:
            return checked_seed(seed)
        if self._journal is not None and self._journal.origin is not None:
            return int(self._journal.origin.seed)
        return secrets.randbits(32) if sampler_seed is None else sampler_seed

    def _choose_source(self, configuration: Configuration, replay: bool) -> tuple[str, bool]:
        """Whose counts these will be, and whether they are noisy.

        A journal of the other kind is read, and never extended.
        """
        journal = self._journal
        if journal is None or journal.origin is None or not journal.has_counts():
            if journal is not None and replay:
                raise InputError(f"{journal.path}: the journal holds no counts.")
            return configuration.source, configuration.noisy
        origin = journal.origin
        if configuration.source == origin.source:
            return origin.source, configuration.noisy
        if configuration.sampler is not None:
            warnings.warn(
                f"{journal.path} holds simulated counts. They are used, and the sampler is not.",
                stacklevel=3,
            )
        return origin.source, configuration.noisy or bool(origin.noise)

    def _check_state(self) -> None:
        qubits, simulated = self.space.num_qubits, isinstance(self._backend, SimulatedBackend)
        if self._placement is not None:
            self._placement.check_width(self._preparation.width, "The state")
        if simulated and (refusal := memory_refusal(2**qubits)):
            raise InputError(refusal)
        if simulated or self._placement is not None:
            read = tuple(range(min(qubits, MAX_MEASURED_QUBITS)))
            if refusal := self.refusal(Experiment("preparation", read, 1)):
                raise InputError(refusal)

    def _missing(self, key: str, job: _Job) -> list[Task]:
        """What is left to run of an experiment, after what the journal has of it."""
        program, total = job.assembled.program, int(job.experiment.repetitions)
        if sum(reply.counts.total for reply in job.replies) == total:
            return []
        if self._replay or self._backend is None:
            assert self._journal is not None
            raise InputError(
                f"{self._journal.path}: the journal lacks counts for {job.experiment.name!r}. "
                "Use the options that it was recorded with, or the same sampler to run the rest."
            )
        if refusal := self._backend.refusal(program, total):
            raise InputError(refusal)
        return self._backend.tasks(key, program, total, job.replies)

    def _execute(self, tasks: Sequence[Task]) -> Iterable[list[Reply]]:
        if not tasks or self._backend is None:
            return ()
        if self.cluster is not None and isinstance(self._backend, SimulatedBackend):
            return self.cluster.simulate(self._backend.setup, tasks)
        return self._backend.run(tasks)

    def _compile(self, orders: Sequence[Order]) -> list[Stage]:
        if self.cluster is not None and len(orders) > 1:
            return self.cluster.map(Order.fill, orders)
        return [order.fill() for order in orders]

    def _receive(self, jobs: Mapping[str, _Job], batch: Sequence[Reply]) -> None:
        for reply in batch:
            jobs[reply.key].replies.append(reply)
        if shots := sum(jobs[reply.key].assembled.price * reply.counts.total for reply in batch):
            self.ledger[self._stage] += shots
            if self._progress is not None:
                self._progress(self._stage, shots)

    def _note_cost(self, name: str, placed: Placed | None) -> None:
        if placed is not None:
            rival = self._costliest.get(name, placed)
            self._costliest[name] = max(rival, placed, key=lambda each: each.two_qubit_gates)

    def _report(self, experiment: Experiment) -> Report | None:
        if self._placement is None:
            return None
        (assembled,) = self._assembler.assemble([experiment])
        return None if assembled.placed is None else self._placement.report(assembled.placed)
