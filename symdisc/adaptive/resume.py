"""Answering from a journal before paying for any shot."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from symdisc.adaptive import run
from symdisc.adaptive.estimation.driver import run_blind, shortfall
from symdisc.adaptive.estimation.verification import Verification
from symdisc.adaptive.loop import Loop
from symdisc.analysis import recorded
from symdisc.analysis.findings import findings_of
from symdisc.backends.runner import MissingShotsError
from symdisc.data.digest import digest_of
from symdisc.discovery.results import Discovery
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import Target
from symdisc.groups.selection import Candidates, named_and_assumed
from symdisc.options import Options
from symdisc_devices.errors import InputError


class Answer(NamedTuple):
    loop: Loop
    discovery: Discovery
    exploitation: Exploitation


def answer(
    new_loop: Callable[[], Loop],
    candidates: Candidates,
    target: Target,
    options: Options,
    *,
    measure_blind: bool = False,
) -> Answer:
    """The run. It takes new shots only if those of the journal fall short."""
    loop = new_loop()
    backend, journal = loop.backend, loop.backend.journal
    found, call = None, digest_of(*map(repr, (candidates, target, options, loop.rounds_left)))
    if journal is not None and not journal.is_new:
        may_pay = not backend.is_offline
        # A finished run stands, even if its budget or its rounds ended first.
        is_repeated = journal.notes.get("call") == call
        is_verified = Verification.of(loop, candidates, target, options).named is not None
        for attempt in _attempts(new_loop, candidates, target, options, is_repeated):
            with suppress(MissingShotsError), backend.tentatively():
                tried = attempt()
                estimate = tried.exploitation.estimate
                error = estimate.total_error if is_verified else estimate.error
                if may_pay and not is_repeated and error > options.accuracy:
                    raise MissingShotsError
                found = tried
                break
    if found is None:
        loop = new_loop()
        found = Answer(loop, *run.run(loop, candidates, target, options))
    if measure_blind and not (done := found.exploitation).blind.measured:
        with backend.stage("blind"):
            blind = run_blind(new_loop(), target, done.selected, replace(options, max_shots=None))
        found = found._replace(exploitation=replace(done, blind=blind.blind))
    backend.take_all_stored()
    found = found._replace(discovery=replace(found.discovery, selected=found.exploitation.selected))
    backend.conclude(findings_of(found.discovery, options), call=call)
    return found


def _attempts(
    new_loop: Callable[[], Loop],
    candidates: Candidates,
    target: Target,
    options: Options,
    is_repeated: bool,
) -> Iterator[Callable[[], Answer]]:
    backend = new_loop().backend
    assert backend.journal is not None
    is_finished, may_pay = "findings" in backend.journal.notes, not backend.is_offline

    def again(options: Options, *, follows: bool = False) -> Answer:
        loop = new_loop()
        backend.follows_journal = follows
        return Answer(loop, *run.run(loop, candidates, target, options))

    def finer(factor: float) -> Answer:
        return _at(
            again(replace(options, accuracy=options.accuracy / factor), follows=True), options
        )

    # A repeated call gives its very result, unless the loop has been tuned since.
    if is_repeated or not is_finished:
        yield partial(again, options)
    if is_finished and not (options.certify and may_pay and not is_repeated):
        yield lambda: _analysed(new_loop(), candidates, target, options)
    yield lambda: again(options)
    # Format 1 has no findings. Its run was sized by another compiler's fidelities, and perhaps for
    # a finer accuracy, so the loop lets the stored settings steer it.
    if not is_finished and backend.holds_format_1(with_estimate=may_pay):
        yield from (partial(finer, factor) for factor in (1, 4, 32))


def _analysed(loop: Loop, candidates: Candidates, target: Target, options: Options) -> Answer:
    """From the verdicts that the journal keeps, and all of its shots."""
    backend = loop.backend
    backend.take_all_stored()
    assert backend.journal is not None
    data = replace(backend.data, findings=backend.journal.notes["findings"])
    named, assumed = named_and_assumed(candidates)
    try:
        found = recorded.analyze(
            data, named, target, options, backend.rng("analysis"), assumed=assumed
        )
    except InputError:
        raise MissingShotsError from None
    assert found.exploitation is not None
    return _at(Answer(loop, found.discovery, found.exploitation), options)


def _at(found: Answer, options: Options) -> Answer:
    """With a warning if it falls short of this accuracy, and with none otherwise."""
    done, accuracy = found.exploitation, options.accuracy
    warnings = [each for each in done.warnings if not each.endswith("was asked.")]
    if done.estimate.error > accuracy:
        warnings.append(shortfall(found.loop, done.estimate.error, accuracy))
    return found._replace(exploitation=replace(done, warnings=tuple(warnings)))
