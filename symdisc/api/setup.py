"""The keywords that say how a state is read and where it runs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count, takewhile
from numbers import Integral
from pathlib import Path
from typing import Any, TypedDict

import cirq

from symdisc.adaptive.loop import Loop
from symdisc.adaptive.policy import DEFAULT_ROUNDS
from symdisc.api.outputs import PathArgument, R, check_report, with_report, with_warnings
from symdisc.backends.exact import check_support
from symdisc.backends.runner import Runner
from symdisc.backends.state import State
from symdisc.data.journal import Journal
from symdisc.estimation.targets import Target
from symdisc.inputs.notices import collecting
from symdisc.inputs.sources import Source, checked_parameters, is_path, label
from symdisc.inputs.states import ReadOptions, read_state
from symdisc.inputs.targets import TargetLike, read_target
from symdisc.options import Options, check_limit
from symdisc.results.sampled import Shots
from symdisc.statistics.drift import find_drift
from symdisc_devices.errors import InputError, unknown_name
from symdisc_devices.loading import load

Dims = Sequence[int] | int | str | None


class ReadingKeywords(TypedDict, total=False):
    """How a state is read."""

    system: Sequence[int] | str | None
    dims: Dims
    qubit_order: str
    label_order: str | None
    lattice: str | None
    param: Mapping[str, float] | None


class SamplingKeywords(ReadingKeywords, total=False):
    """How a state is read, where it runs, and the page to write."""

    device: Any
    gate: str | None
    noise: bool
    sampler: cirq.Sampler | None
    seed: int | None
    journal: PathArgument | None
    replay: bool
    rounds: int | None
    cluster: str | None
    progress: Callable[[str, int], None] | None
    report: PathArgument | None


def reading_of(keywords: ReadingKeywords, known: type = ReadingKeywords) -> ReadOptions:
    for name in keywords.keys() - known.__annotations__.keys():
        raise TypeError(str(unknown_name("keyword", name, known.__annotations__)))
    return ReadOptions(
        system=integers("--system", keywords.get("system")),
        dims=integers("--dims", keywords.get("dims")),
        qubit_order=keywords.get("qubit_order", "big"),
        parameters=checked_parameters(keywords.get("param")),
        label_order=keywords.get("label_order"),
        lattice=keywords.get("lattice"),
    )


def integers(option: str, value: Sequence[int] | int | str | None) -> tuple[int, ...] | None:
    if value is None:
        return None
    items: Any = value.replace(",", " ").split() if isinstance(value, str) else value
    try:
        return tuple(int(str(item)) for item in ([items] if isinstance(items, Integral) else items))
    except (TypeError, ValueError):
        raise InputError(f"{option} takes whole numbers, as in 2,3; not {value!r}.") from None


def step_journal(path: PathArgument, index: int) -> Path:
    """Where one step of a series keeps its shots."""
    return Path(path).with_suffix(f".{index}{Path(path).suffix}")


def _journalled_states(path: PathArgument | None, *, in_steps: bool) -> set[str]:
    if path is None:
        return set()
    files = (step_journal(path, index) for index in count()) if in_steps else [Path(path)]
    states = set()
    for file in takewhile(Path.exists, files):
        with closing(Journal(file, read_only=True)) as journal:
            if journal.origin is not None:
                states.add(journal.origin.state)
    return states


class Setup:
    """A state that has been read and checked, with no shot spent yet."""

    def __init__(
        self,
        source: Source,
        keywords: SamplingKeywords,
        *inputs: object,
        runs_elsewhere: bool = False,
        in_steps: bool = False,
    ) -> None:
        """`inputs` are further files that the call reads, which no output may replace."""
        reading = reading_of(keywords, SamplingKeywords)
        check_limit("--rounds", keywords.get("rounds"))
        self._keywords = keywords
        self.name = label(source) if is_path(source) else "a state"
        self.report = keywords.get("report")
        self.files = (source, keywords.get("device"), keywords.get("journal"), *inputs)
        check_report(self.report, self.files)
        named = keywords.get("device")
        self.device = None if named is None else load(named)
        runs_elsewhere |= keywords.get("sampler") is not None or bool(keywords.get("replay"))
        reading = replace(
            reading,
            timed=self.device is not None or runs_elsewhere,
            journalled=partial(_journalled_states, keywords.get("journal"), in_steps=in_steps),
        )
        self.warnings: list[str] = []
        with collecting(self.warnings):
            self.state, self.qubit_names = read_state(source, reading)
        check_support(self.state)
        self.space = self.state.space
        self.qubit_order = reading.qubit_order

    def read_target(self, target: TargetLike, **options: Any) -> Target:
        """The target, on the state's qubits as the user names them."""
        with collecting(self.warnings):
            width, order = self.space.num_qubits, self.qubit_order
            return read_target(target, self.qubit_names, width, qubit_order=order, **options)

    def runner(self, state: State | None = None, **changes: Any) -> Runner:
        """A runner for the state, or for another one under the same keywords."""
        keywords: dict[str, Any] = {
            name: value
            for name, value in self._keywords.items()
            if name not in {*ReadingKeywords.__annotations__, "report", "rounds"}
        }
        keywords |= {"device": self.device} | changes
        return Runner(state or self.state, **keywords)

    def loop(self, runner: Runner, *, by_default: int | None = DEFAULT_ROUNDS) -> Loop:
        """A loop of the rounds asked for; else of the journal's, or the sampler's default."""
        rounds, journal = self._keywords.get("rounds"), runner.journal
        if rounds is None and journal is not None and not journal.is_new:
            rounds = journal.notes.get("rounds")
        elif rounds is None and runner.source == "sampler":
            rounds = by_default
        # Tests under noise are sized by the compiler's fidelities, which format 1 does not store.
        runner.follows_journal = runner.is_offline and runner.noisy and runner.holds_format_1()
        runner.note(rounds=rounds and int(rounds))
        return Loop(runner, rounds)

    def finish(self, result: R) -> R:
        """The result with the warnings about its inputs, and its page written."""
        return with_report(with_warnings(result, self.warnings), self.report)

    def record(self, command: str, loop: Loop, options: Options) -> dict[str, Any]:
        """The fields that every sampled result has."""
        runner, spent = loop.backend, loop.backend.ledger.by_stage
        self.warnings += runner.warnings + runner.approximations
        if runner.source == "sampler" and (drift := find_drift(runner.data)):
            self.warnings.append(str(drift))
        return {
            "title": f"symdisc {command}: {self.name}",
            "shots": Shots(int(spent["discovery"]), int(spent["exploitation"]), loop.rounds),
            "data": runner.data,
            "seed": runner.seed,
            "options": options,
            "device": self.device,
            "hardware": runner.reports,
        }
