"""Guessing the occupied sector from a few shots. A guess is always tested on other shots."""

import math

import numpy as np

from symdisc.backends.experiment import Experiment
from symdisc.circuits.registry import circuits_for
from symdisc.discovery.measurements.weights import charge_experiment, sector_tallies
from symdisc.discovery.prediction import cheap_readout
from symdisc.discovery.record import Record
from symdisc.discovery.screen import computational_readout
from symdisc.groups.forms import probe_vector
from symdisc.groups.group import Group, Sector
from symdisc_devices.errors import InputError

_SHOTS = 24
_MAX_LISTED_SECTORS = 4096
_MAX_SUPPORTS = 32
_MAX_CHECKED_SECTORS = 4


def likely_sector(record: Record, group: Group, *, one_dimensional: bool = False) -> Sector | None:
    """The sector that seems to hold most of the weight, if one does.

    A non-abelian group's charge readout is deep, but few of its irreps have one dimension, and
    shallow checks tell those apart. So these go first wherever gates count.

    Args:
        one_dimensional: Whether most of the weight is known to be in a sector of such an irrep.
    """
    try:
        lines = _lines(record, group)
        if one_dimensional and len(lines) == 1:
            return lines[0]
        if record.lab.max_qubits is not None or cheap_readout(group) is None:
            checked = lines if len(lines) <= _MAX_CHECKED_SECTORS else []
            if found := next((each for each in checked if _passes(record, group, each)), None):
                return found
        return _most_read(record, group)
    except InputError:
        return None


def _lines(record: Record, group: Group) -> list[Sector]:
    """The sectors of a non-abelian group's one-dimensional irreps that a few bit strings allow."""
    if group.is_abelian or len(group.sectors) > _MAX_LISTED_SECTORS:
        return []
    lines = [sector for sector in group.sectors if sector.irrep_dimension == 1]
    if not 1 < len(lines) <= _MAX_SUPPORTS:
        return lines
    counts = record.take_within([computational_readout(record, name="sector_scout")], 1)
    if counts is None:
        return lines
    space, seen = group.space, counts[0]
    # A projector takes a random vector to one that vanishes only where its whole sector does.
    probe = probe_vector(space.dimension).reshape(-1, 1)

    def share(sector: Sector) -> float:
        support = np.abs(space.pad(group.project(sector, probe))[seen.outcomes, 0]) > 1e-12
        return float(seen.tallies @ support) / seen.total

    return [sector for sector in lines if share(sector) >= 1 / 3]


def _passes(record: Record, group: Group, sector: Sector) -> bool:
    """Whether the sector's checks reject less than half as often as they must for another."""
    guard = circuits_for(group).shallow_checks(sector)
    each = math.ceil(2 * _SHOTS / (guard.gap * len(guard.checks)))
    arms = [Experiment("sector_scout", c.measured, each, body=c.circuit) for c in guard.checks]
    counts = None if any(map(record.lab.refusal, arms)) else record.take_within(arms, 1 / 2)
    if counts is None:
        return False
    rejected = sum(
        int(seen.tallies @ ~check.accepts(seen.outcomes))
        for check, seen in zip(guard.checks, counts, strict=True)
    )
    return rejected < 0.4 * guard.gap * each * len(arms)


def _most_read(record: Record, group: Group) -> Sector | None:
    """The sector that most of a few charge readouts give."""
    if (readout := cheap_readout(group)) is None:
        return None
    arm = charge_experiment(readout, _SHOTS, "sector_scout")
    counts = None if record.lab.refusal(arm) else record.take_within([arm], 1 / 2)
    for index, tally in sector_tallies(readout, counts[0]).most_common(1) if counts else []:
        if tally > _SHOTS / 2:
            return group.sectors[index]
    return None
