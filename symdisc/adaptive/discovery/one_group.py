"""Other uses of the symmetry test: certify a claim, name the sector, watch for breaking."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.prefetching import prefetch_pilot
from symdisc.adaptive.discovery.sequential_test import conclude
from symdisc.adaptive.discovery.warnings import advice, mixedness
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import Sample, discovery_sample
from symdisc.discovery.measurements.weights import TopSectorTest, sector_tallies
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.results import SectorReading, Verdict
from symdisc.groups.group import Group, Sector
from symdisc.options import Options
from symdisc.statistics.sequential import schedule
from symdisc_devices.errors import InputError

# Unless a sector holds most of the weight, reading stops at about 4,000 shots.
_FEWEST_READINGS, _READING_RUNGS = 8, 19


def certify(loop: Loop, group: Group, options: Options, *, sector: Sector | None = None) -> Verdict:
    """The verdict on one claimed symmetry, with the whole confidence spent on it.

    With a sector, the claim is that the state lies in it, and its weight is judged.
    """
    if sector is not None:
        group.sector_index(sector)
        options = replace(options, mode="strong")
    return _judge(discovery_sample(loop, options.max_shots), group, options, sector)


def identify_sector(
    loop: Loop, group: Group, options: Options, *, shots: int | None = None
) -> SectorReading:
    """The most occupied sector, from exactly `shots` readouts of the charge.

    Without `shots`, reading goes on until that sector is known to hold most of the weight, or
    it is known that none does.
    """
    if shots is not None and shots < 1:
        raise InputError(f"Reading the sector takes at least one shot, not {shots}.")
    if is_trivial(group):
        return SectorReading(group, group.sectors[0].label, 1.0, (1.0, 1.0), {})
    sample = discovery_sample(loop, options.max_shots)
    test = TopSectorTest(loop.backend, group, tolerance=options.tolerance, alpha=options.alpha / 2)
    Chooser(sample, replace(options, test="auto")).runnable(test)
    looks = [(shots, 1.0)] if shots is not None else []
    looks = looks or [
        (look.size, look.share)
        for look in schedule(0, smallest=_FEWEST_READINGS, rungs=_READING_RUNGS)
    ]
    if loop.is_short:
        looks = looks[:: -math.ceil(len(looks) / loop.rounds_left)][::-1]
    for wanted, share in looks:
        size = min(wanted, sample.spent + sample.remaining)
        (data,) = sample.take([test.design(size)])
        evidence = test.analyze(size, data, test.alpha * share)
        if size < wanted or not evidence.low <= 0.5 <= evidence.high:
            break
    tallies = sector_tallies(test.readout, data.counts[0]).most_common()
    return SectorReading(
        group,
        None if evidence.sector is None else evidence.sector.label,
        evidence.score or 0.0,
        (evidence.low, evidence.high),
        {group.sectors[index].label: tally for index, tally in tallies},
    )


def watch(
    loops: Sequence[Loop], group: Group, options: Options, *, sector: Sector | None = None
) -> tuple[Verdict, ...]:
    """The group's verdict on each state of a series, sharing the confidence and the budget.

    In strong mode the first sector that passes is the one watched from then on, so that a jump
    to another sector counts as breaking too.
    """
    if sector is not None:
        group.sector_index(sector)
        options = replace(options, mode="strong")
    each = replace(options, confidence=1 - options.alpha / len(loops))
    budget = options.max_shots
    verdicts = []
    for place, loop in enumerate(loops):
        sample = discovery_sample(loop, None if budget is None else budget // (len(loops) - place))
        verdict = _judge(sample, group, each, sector)
        verdicts.append(verdict)
        if budget is not None:
            budget -= sample.spent
        if sector is None and verdict.verdict == "pass":
            sector = verdict.sector
    return tuple(verdicts)


def _judge(sample: Sample, group: Group, options: Options, sector: Sector | None) -> Verdict:
    """One test to its end. Its verdict's shots include the pilot's."""
    hardware = sample.hardware
    if group.space != hardware.space:
        raise InputError(
            f"{group.name} acts on {group.space}, but the state is on {hardware.space}."
        )
    chooser = Chooser(sample, options)
    chooser.check_runnable([group])
    prefetch_pilot(chooser.pilot, sample, options)
    test = conclude(sample, chooser.test(group, chooser.rule(), options.alpha, sector))
    if test.obstacle is not None and not test.looks_taken:
        raise InputError(test.obstacle)
    purity = test.evidence.purity
    if test.ruling == "undecided":
        reason = test.obstacle or advice(test.ending, options.max_shots)
        warnings.warn(f"Undecided: {group.name}. {reason}", stacklevel=3)
    elif test.ruling == "pass" and purity is not None:
        for warning in mixedness(hardware, purity):
            warnings.warn(warning, stacklevel=3)
    judged = test.evidence.sector if options.mode == "strong" else None
    return replace(test.verdict, shots=sample.spent, sector=judged)
