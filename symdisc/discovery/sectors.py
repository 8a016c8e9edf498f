"""Finding the sector of a state that carries a group, by the cheapest means at hand."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from symdisc.circuits.registry import circuits_for
from symdisc.discovery.choice import SCOUT_SHOTS, Chooser
from symdisc.discovery.evidence import Evidence, Rule, SymmetryTest
from symdisc.discovery.prediction import cheap_readout
from symdisc.discovery.record import Record
from symdisc.discovery.screen import computational_readout
from symdisc.discovery.trial import Trial, conclude
from symdisc.discovery.weights import GivenSectorTest, TopSectorTest, confinement_bias
from symdisc.execution.experiment import Experiment
from symdisc.groups.group import Group, Sector
from symdisc_devices.errors import InputError

# With at most this leakage, a few shots name the sector all but surely.
_DOMINANT_LEAKAGE = 0.2
_MAX_LISTED_SECTORS = 4096
_MAX_SUPPORTS = 32
_MAX_CHECKED_SECTORS = 4


def confinement(chooser: Chooser, group: Group, known: Evidence, risk: float) -> Evidence | None:
    """Evidence that names the occupied sector and bounds its leakage, or None if there is none.

    Without noise, a single shot from outside the sector rules it out: the weak condition, which
    has passed, then describes the state better.
    """
    lab, tolerance = chooser.record.lab, chooser.options.tolerance
    sector = known.sector
    if sector is not None and known.leak_seen and not lab.noisy:
        return None
    try:
        if sector is None and known.leakage <= _DOMINANT_LEAKAGE:
            sector = _one_dimensional_sector(chooser, group)
    except InputError:
        return None
    if sector is not None and known.leakage < tolerance and (lab.noisy or not known.leak_seen):
        return _with_sector(known, sector, known.leakage)

    if sector is None and cheap_readout(group) is None:
        return None

    def tests() -> Iterator[SymmetryTest]:
        if sector is None:
            test: SymmetryTest = TopSectorTest(lab, group, tolerance=tolerance, risk=risk)
        else:
            checks = circuits_for(group).shallow_checks(sector)
            test = GivenSectorTest(lab, sector, checks, tolerance=tolerance, risk=risk)
        # The sector is a bonus, which is not worth a long test.
        test.rungs = 6
        yield chooser.runnable(test)

    rule = Rule(tolerance, slack=tolerance / 2 if lab.noisy else 0.0, strict=not lab.noisy)
    trial = conclude(chooser.record, Trial(group, tests(), rule))
    if trial.ruling != "pass" or trial.evidence.sector is None:
        return None
    return _with_sector(known, trial.evidence.sector, trial.evidence.leakage)


def _with_sector(known: Evidence, sector: Sector, leakage: float) -> Evidence:
    bias = known.weak_bias
    if sector.irrep_dimension == 1:
        bias = min(confinement_bias(leakage), math.inf if bias is None else bias)
    return replace(known, sector=sector, leakage=leakage, weak_bias=bias)


def _one_dimensional_sector(chooser: Chooser, group: Group) -> Sector | None:
    """The sector of a state that is known to lie mostly in one of a one-dimensional irrep.

    For a non-abelian group that leaves few sectors, and its deep charge readout is seldom needed.
    """
    if not group.is_abelian and len(group.sectors) <= _MAX_LISTED_SECTORS:
        sectors = [sector for sector in group.sectors if sector.irrep_dimension == 1]
        if 1 < len(sectors) <= _MAX_SUPPORTS:
            sectors = _supporting_the_screen(chooser.record, group, sectors)
        if len(sectors) == 1:
            return sectors[0]
        if len(sectors) <= _MAX_CHECKED_SECTORS:
            return next((each for each in sectors if _passes(chooser.record, group, each)), None)
    return chooser.dominant_sector(group)


def _supporting_the_screen(record: Record, group: Group, sectors: list[Sector]) -> list[Sector]:
    """The sectors that could have given a fair part of the computational basis's outcomes."""
    counts = record.take_within([computational_readout(record)], 1)
    if counts is None:
        return sectors
    space, seen = group.space, counts[0]
    # A projector takes a random vector to one that vanishes only where its whole sector does.
    probe = record.lab.rng("support of sectors").normal(size=(space.dimension, 1))

    def share(sector: Sector) -> float:
        inside = group.project(sector, probe.astype(np.complex128))
        support = np.abs(space.pad(inside)[seen.outcomes, 0]) > 1e-9
        return float(seen.tallies @ support) / seen.total

    return [sector for sector in sectors if share(sector) >= 1 / 3]


def _passes(record: Record, group: Group, sector: Sector) -> bool:
    """Whether the sector's checks reject less than half as often as they must for another."""
    guard = circuits_for(group).shallow_checks(sector)
    each = math.ceil(2 * SCOUT_SHOTS / (guard.gap * len(guard.checks)))
    arms = [Experiment("sector_scout", c.measured, each, body=c.circuit) for c in guard.checks]
    counts = None if any(map(record.lab.refusal, arms)) else record.take_within(arms, 1)
    if counts is None:
        return False
    rejected = sum(
        int(seen.tallies @ ~check.accepts(seen.outcomes))
        for check, seen in zip(guard.checks, counts, strict=True)
    )
    return rejected < 0.4 * guard.gap * each * len(arms)
