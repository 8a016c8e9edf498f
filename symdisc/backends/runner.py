"""From a design to a dataset: the one place where shots are spent, and so counted."""

import math
import secrets
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import cirq
import numpy as np

from symdisc.backends.cluster import Cluster
from symdisc.backends.configuration import Configuration
from symdisc.backends.external import External
from symdisc.backends.ledger import Ledger
from symdisc.backends.machine import Machine, check_width
from symdisc.backends.origin import source_of
from symdisc.backends.programs.assembly import Assembled
from symdisc.backends.programs.program import Reply, Task
from symdisc.backends.programs.stages import Order, Stage
from symdisc.backends.simulated import Setup, SimulatedBackend
from symdisc.backends.simulator import checked_seed
from symdisc.backends.state import State, state_digest
from symdisc.backends.stored import StoredShots, request_digest, run_and_baseline
from symdisc.data.counts import add_counts, tally
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design, ProductDesign
from symdisc.data.digest import digest_of
from symdisc.data.journal import Entry, Journal, Origin
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

Item = TypeVar("Item")


class MissingShotsError(InputError):
    """A run that may take no new shot needs some that the journal lacks."""


class _Job(NamedTuple):
    """A request being run: its setting as a histogram of nothing, and what has come back."""

    like: SettingShots
    assembled: Assembled
    repetitions: int
    replies: list[Reply]

    def shots(self, replies: Iterable[Reply]) -> SettingShots:
        width = self.like.counts.width
        counts = add_counts(width, (reply.counts for reply in replies))
        if not width:
            counts = tally(0, np.zeros_like(counts.outcomes), counts.tallies)
        return replace(self.like, counts=counts)


class Runner(Machine):
    """Measures designs on a state. Use it as a context manager if it has a journal or a cluster.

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
        source: "simulator" for our own, or "sampler" for a user's.
        is_offline: Whether the journal is the only source of shots.
        follows_journal: Whether a setting that the journal lacks counts as one that cannot run.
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
        chosen = Configuration.checked(sampler, device, gate, noise)
        if replay and journal is None:
            raise InputError("There is nothing to replay without a journal.")
        if cluster is not None and chosen.sampler is not None and chosen.device is None:
            raise InputError(
                "A cluster would have nothing to do: a sampler of your own runs in this process, "
                "and with no device nothing is compiled. Leave out the cluster."
            )
        self.cluster: Cluster | None = None
        self.journal: Journal | None = None
        self._stage, self._progress, device = "unnamed", progress, chosen.device
        with ExitStack() as stack:
            if journal is not None:
                self.journal = stack.enter_context(
                    closing(Journal(Path(journal), read_only=replay))
                )
            self.seed = self._choose_seed(seed, chosen.sampler_seed)
            self.source, noisy = source_of(self.journal, chosen, replay)
            self.is_offline = replay or self.source != chosen.source
            backend: SimulatedBackend | External | None = None
            if self.source == "simulator":
                entropy = digest_of(self.seed, chosen.sampler_seed)
                backend = SimulatedBackend(Setup(state, device if noisy else None, entropy))
            elif chosen.sampler is not None:
                backend = External(chosen.sampler, compiled=device is not None)
            super().__init__(state, replace(chosen, noisy=noisy), backend, self._compile)
            self._notes: dict[str, object] = {"kind": chosen.kind, "processor": chosen.processor}
            if self.journal is not None:
                chip, name = (device.fingerprint, device.name) if device else (None, None)
                settings = chosen.gate, int(noisy), str(self.seed), self.source
                self.journal.claim(Origin(state_digest(state), chip, name, *settings), self.space)
                self._notes = self._notes if self.journal.is_new else {}
            self.rewind()
            if not self.is_offline:
                self.cluster = (
                    stack.enter_context(Cluster(cluster)) if isinstance(cluster, str) else cluster
                )
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def rewind(self) -> None:
        """Start again, with all of the journal's shots unused."""
        self.ledger = Ledger(self._progress)
        self._for_run, self._for_baseline = run_and_baseline(self.journal)
        self._occurrences: Counter[str] = Counter()
        self._findings: Mapping[str, Any] | None = None
        self.follows_journal = False

    @property
    def _stored(self) -> StoredShots:
        return self._for_baseline if self._stage == "blind" else self._for_run

    @property
    def shots(self) -> int:
        return self.ledger.by_stage.total()

    @property
    def data(self) -> Dataset:
        """Every shot so far."""
        device = "" if self.device is None else f" on {self.device.name}"
        source = f"{self.source}{device}{', with noise' * self.noisy}, seed {self.seed}"
        return Dataset(self.space, tuple(self.ledger.parts), (source,), self._findings)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the shots spent inside the block to this column of the ledger."""
        outer, self._stage = self._stage, name
        try:
            yield
        finally:
            self._stage = outer

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        """Inside the block, take no new shot. If it fails, the journal's are all unused again."""
        outer, self.is_offline, self.ledger.progress = self.is_offline, True, None
        try:
            yield
        except BaseException:
            self.rewind()
            raise
        finally:
            self.is_offline = outer
        self.ledger.report_to(self._progress)

    def refusal(self, setting: Setting) -> str | None:
        reason = super().refusal(setting)
        if (
            reason is None
            and self.follows_journal
            and not self._stored.has_held(self._known(setting))
        ):
            return f"The journal has no counts for {setting.name!r}."
        return reason

    def holds_format_1(self, *, with_estimate: bool = False) -> bool:
        """Whether the journal has shots of unknown settings; if asked, an estimate's among them."""
        return self._stored.has_unidentified(with_estimate=with_estimate)

    def run(self, design: Design) -> Dataset:
        """Fresh shots for each request, those in the journal first. They may be more than asked."""
        wanted = [request for request in design if request.repetitions]
        assembled = self.assemble([request.setting for request in wanted])
        named = [
            (self._numbered(request_digest(each.setting, count)), self._job(setting, each, count))
            for (setting, count), each in zip(wanted, assembled, strict=True)
        ]
        # The very same requests go first, so that a resumed simulation equals an unbroken one.
        exact = [self._stored.take_request(job.like.setting, name) for name, job in named]
        jobs = dict(map(self._resumed, named, exact))
        tasks = [task for name, job in jobs.items() for task in self._missing(name, job)]
        self.ledger.enter(self._stage, (j.shots(j.replies) for j in jobs.values() if j.replies))

        def receive(replies: Sequence[Reply]) -> None:
            parts = [jobs[reply.key].shots([reply]) for reply in replies]
            for reply in replies:
                jobs[reply.key].replies.append(reply)
            self._enter(
                [Entry(r.key, r.start, self._stage, p) for r, p in zip(replies, parts, strict=True)]
            )

        if tasks:
            _deliver(self._execute(tasks), receive)
        for job in jobs.values():
            self.note_cost(job.assembled)
        done = (job.shots(job.replies) for job in jobs.values())
        parts = [next(done) if count else _nothing(setting) for setting, count in design]
        rows = [part for product in design.products for part in self._run_bases(product)]
        return Dataset(self.space, (*parts, *rows))

    def stored(self, setting: Setting) -> int:
        """The repetitions of a setting that the journal holds unused."""
        return self._stored.count(self._known(setting))

    def _known(self, setting: Setting) -> Setting:
        """The setting, after the journal has been searched for its shots of format 1."""
        if self.holds_format_1():
            self._job(setting, self.assemble([setting])[0], 0)
        return setting

    def take_stored(self, settings: Sequence[Setting]) -> list[SettingShots]:
        """All of those."""
        left = [setting for setting in settings if self._stored and self.stored(setting)]
        parts = [
            replace(entry.shots, setting=setting)
            for setting in left
            for entry in self._stored.take(setting, math.inf)
            if isinstance(entry.shots, SettingShots)
        ]
        self.ledger.enter(self._stage, parts)
        return parts

    def take_all_stored(self) -> None:
        """Enter all unused shots of the journal in the ledger."""
        for stage, part in self._stored.take_all(self.space.num_qubits):
            self.ledger.enter(stage, [part])

    def note(self, **notes: object) -> None:
        """Keep plain JSON in the journal, from its next entry on."""
        self._notes |= notes

    def conclude(self, findings: Mapping[str, Any], **notes: object) -> None:
        """Keep a finished run's verdicts with its data, and in the journal."""
        self._findings = findings
        self.note(findings=findings, **notes)
        self._write((), even_nothing=True)

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own, derived from the run's seed; a new one on each call."""
        return np.random.default_rng(int(digest_of(self.seed, self._numbered(purpose)), 16))

    def _numbered(self, name: str) -> str:
        """A new name each time, so asking again gives fresh shots, and a resumed run the same."""
        self._occurrences[name] += 1
        return f"{name}/{self._occurrences[name]}"

    def _choose_seed(self, seed: int | None, sampler_seed: int | None) -> int:
        if seed is not None:
            return checked_seed(seed)
        if self.journal is not None and self.journal.origin is not None:
            return int(self.journal.origin.seed)
        return secrets.randbits(32) if sampler_seed is None else sampler_seed

    def _job(self, setting: Setting, assembled: Assembled, repetitions: int) -> _Job:
        check_width(setting)
        if not 0 <= repetitions < 2**62:
            raise InputError(f"{setting.name} cannot have {repetitions:,} repetitions.")
        errors = self.errors_of(assembled.program.measured[: len(setting.measured)])
        like = replace(_nothing(setting), readout_errors=errors, uses=assembled.uses)
        self._stored.identify(assembled, like, repetitions, self._stage)
        return _Job(like, assembled, repetitions, [])

    def _resumed(self, named: tuple[str, _Job], exact: list[Entry]) -> tuple[str, _Job]:
        """The job with what is stored of it or else of its setting, under a name that is free."""
        name, job = named
        entries = exact or self._stored.take(job.like.setting, job.repetitions)
        while not exact and name in self._stored.names:
            name = self._numbered(name.partition("/")[0])
        start = 0
        for entry in entries:
            if isinstance(entry.shots, SettingShots):
                counts = entry.shots.counts
                job.replies.append(Reply(name, entry.start if exact else start, counts))
                start += counts.total
        return name, job

    def _missing(self, name: str, job: _Job) -> list[Task]:
        """What is left to run of a request."""
        if sum(reply.counts.total for reply in job.replies) >= job.repetitions:
            return []
        backend, program = self._online(job.like.setting.name), job.assembled.program
        if refusal := backend.refusal(program, job.repetitions):
            raise InputError(refusal)
        return backend.tasks(name, program, job.repetitions, job.replies)

    def _online(self, name: str) -> SimulatedBackend | External:
        if self.is_offline or self.backend is None:
            raise self.missing(name)
        return self.backend

    def missing(self, name: str) -> MissingShotsError:
        return MissingShotsError(
            f"{self.journal and self.journal.path}: the journal lacks counts for {name!r}. "
            "Use the options that it was recorded with, the same sampler to run the rest, or "
            "`symdisc analyze` for what it does hold."
        )

    def _execute(self, tasks: Sequence[Task]) -> Iterator[list[Reply]]:
        if self.cluster is not None and isinstance(self.backend, SimulatedBackend):
            return self.cluster.simulate(self.backend.setup, tasks)
        return self._online("").run(tasks)

    def _run_bases(self, design: ProductDesign) -> list[ProductShots]:
        backend, assembled = self._online("one-qubit bases"), self.assemble_bases()
        # Rows in the journal have their own names, so no shot is simulated twice.
        while (name := self._numbered("bases")) in self._stored.names:
            pass
        errors, parts = self.errors_of(assembled.program.measured), list[ProductShots]()

        def receive(shots: ProductShots) -> None:
            parts.append(replace(shots, readout_errors=None if errors is None else errors[None]))
            self._enter([Entry(name, len(parts), self._stage, parts[-1])])

        _deliver(backend.sample_bases(assembled.program, design, name), receive)
        self.note_cost(assembled)
        return parts

    def _enter(self, entries: Sequence[Entry]) -> None:
        self._write(entries)
        self.ledger.enter(self._stage, (entry.shots for entry in entries))

    def _write(self, entries: Sequence[Entry], *, even_nothing: bool = False) -> None:
        """What was learnt of a journal of format 1 goes in with its first new entry."""
        if self.journal is not None and not self.is_offline and (entries or even_nothing):
            self.journal.store(entries, self._stored.identified, self._notes)
            self._stored.identified, self._notes = [], {}

    def _compile(self, orders: Sequence[Order]) -> list[Stage]:
        if self.cluster is not None and len(orders) > 1:
            return self.cluster.map(Order.fill, orders)
        return [order.fill() for order in orders]


def _nothing(setting: Setting) -> SettingShots:
    return SettingShots(setting, add_counts(len(setting.measured), ()))


def _deliver(arrivals: Iterator[Item], receive: Callable[[Item], None]) -> None:
    """Receive each arrival. The source hears of a failure, to cancel and hand over what is paid."""
    failure: BaseException | None = None
    while True:
        try:
            if failure is None or not isinstance(arrivals, Generator):
                item = next(arrivals)
            else:
                item, failure = arrivals.throw(failure), None
        except StopIteration:
            return
        try:
            receive(item)
        except BaseException as error:
            if not isinstance(arrivals, Generator):
                raise
            failure = error
