"""Other uses of the symmetry test: certify a claim, name the sector, watch for breaking."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from symdisc.backends.experiment import Lab
from symdisc.discovery.cautions import advice, mixedness
from symdisc.discovery.choice import Chooser
from symdisc.discovery.measurements.weights import TopSectorTest, sector_tallies
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.record import Record
from symdisc.discovery.results import SectorReading, Verdict
from symdisc.discovery.trial import conclude
from symdisc.groups.group import Group, Sector
from symdisc.options import Options
from symdisc.statistics.sequential import schedule
from symdisc_devices.errors import InputError

# Unless a sector holds most of the weight, reading stops at about 4,000 shots.
_FEWEST_READINGS, _READING_RUNGS = 8, 19


def certify(lab: Lab, group: Group, options: Options, *, sector: Sector | None = None) -> Verdict:
    """The verdict on one claimed symmetry, with the whole confidence spent on it.

    With a sector, the claim is that the state lies in it, and its weight is judged.
    """
    if sector is not None:
        group.sector_index(sector)
        options = replace(options, mode="strong")
    return _judge(Record(lab, options.max_shots), group, options, sector)


def identify_sector(
    lab: Lab, group: Group, options: Options, *, shots: int | None = None
) -> SectorReading:
    """The most occupied sector, from exactly `shots` readouts of the charge.

    Without `shots`, reading goes on until that sector is known to hold most of the weight, or
    it is known that none does.
    """
    if shots is not None and shots < 1:
        raise InputError(f"Reading the sector takes at least one shot, not {shots}.")
    if is_trivial(group):
        return SectorReading(group, group.sectors[0].label, 1.0, (1.0, 1.0), {})
    record = Record(lab, options.max_shots)
    test = TopSectorTest(lab, group, tolerance=options.tolerance, alpha=options.alpha / 2)
    Chooser(record, replace(options, test="auto")).runnable(test)
    looks = [(shots, 1.0)] if shots is not None else []
    looks = looks or [
        (look.size, look.share)
        for look in schedule(0, smallest=_FEWEST_READINGS, rungs=_READING_RUNGS)
    ]
    for wanted, share in looks:
        size = min(wanted, record.spent + record.remaining)
        counts = record.take([test.arms(size)])[0]
        evidence = test.read(size, counts, test.alpha * share)
        if size < wanted or not evidence.low <= 0.5 <= evidence.high:
            break
    tallies = sector_tallies(test.readout, counts[0]).most_common()
    return SectorReading(
        group,
        None if evidence.sector is None else evidence.sector.label,
        evidence.score or 0.0,
        (evidence.low, evidence.high),
        {group.sectors[index].label: tally for index, tally in tallies},
    )


def watch(
    labs: Sequence[Lab], group: Group, options: Options, *, sector: Sector | None = None
) -> tuple[Verdict, ...]:
    """The group's verdict on each state of a series, sharing the confidence and the budget.

    In strong mode the first sector that passes is the one watched from then on, so that a jump
    to another sector counts as breaking too.
    """
    if not labs:
        raise InputError("There is no state to watch.")
    if sector is not None:
        group.sector_index(sector)
        options = replace(options, mode="strong")
    each = replace(options, confidence=1 - options.alpha / len(labs))
    budget = options.max_shots
    verdicts = []
    for place, lab in enumerate(labs):
        record = Record(lab, None if budget is None else budget // (len(labs) - place))
        verdict = _judge(record, group, each, sector)
        verdicts.append(verdict)
        if budget is not None:
            budget -= record.spent
        if sector is None and verdict.verdict == "pass":
            sector = verdict.sector
    return tuple(verdicts)


def _judge(record: Record, group: Group, options: Options, sector: Sector | None) -> Verdict:
    """One trial to its end. Its verdict's shots include the pilot's."""
    lab = record.lab
    if group.space != lab.space:
        raise InputError(f"{group.name} acts on {group.space}, but the state is on {lab.space}.")
    chooser = Chooser(record, options)
    chooser.check_runnable([group])
    trial = conclude(record, chooser.trial(group, chooser.rule(), options.alpha, sector))
    if trial.obstacle is not None and not trial.looks_taken:
        raise InputError(trial.obstacle)
    purity = trial.evidence.purity
    if trial.ruling == "undecided":
        reason = trial.obstacle or advice(trial.ending, options.max_shots)
        warnings.warn(f"Undecided: {group.name}. {reason}", stacklevel=3)
    elif trial.ruling == "pass" and purity is not None:
        for caution in mixedness(lab, purity):
            warnings.warn(caution, stacklevel=3)
    judged = trial.evidence.sector if options.mode == "strong" else None
    return replace(trial.verdict, shots=record.spent, sector=judged)
