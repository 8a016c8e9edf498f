"""Which few shots are taken to guess the occupied sector."""

from collections.abc import Iterator
from contextlib import suppress

from symdisc.adaptive.sample import Sample
from symdisc.discovery.prediction import cheap_readout
from symdisc.discovery.sector_estimate import ByChecks, ByReadout, BySupport
from symdisc.groups.group import Group, Sector
from symdisc_devices.errors import InputError

_MAX_LISTED_SECTORS = 4096
_MAX_SUPPORTS = 32
_MAX_CHECKED_SECTORS = 4

Guess = BySupport | ByChecks | ByReadout


def likely_sector(sample: Sample, group: Group, *, one_dimensional: bool = False) -> Sector | None:
    """The sector that seems to hold most of the weight, if one does.

    Args:
        one_dimensional: Whether most of the weight is known to be in a sector of such an irrep.
    """
    with suppress(InputError):
        lines = one_dimensional_sectors(group)
        if 1 < len(lines) <= _MAX_SUPPORTS:
            allowed = _guess(sample, BySupport(group, lines), 1)
            lines = lines if allowed is None else allowed
        if one_dimensional and len(lines) == 1:
            return lines[0]
        for guess in _guesses(sample, group, lines):
            if found := _guess(sample, guess, 1 / 2):
                return found[0]
    return None


def prefetch_guesses(sample: Sample, group: Group) -> None:
    """Send along all that `likely_sector` may ask for, but a deep readout on a device."""
    with suppress(InputError):
        lines = one_dimensional_sectors(group)
        guesses = list(_guesses(sample, group, lines))
        if sample.hardware.max_qubits is not None and guesses[1:]:
            guesses = [guess for guess in guesses if not isinstance(guess, ByReadout)]
        for guess in (BySupport(group, lines), *guesses):
            if not any(map(sample.hardware.refusal, guess.design.settings)):
                sample.prefetch(guess.design, 1 / 2)


def one_dimensional_sectors(group: Group) -> list[Sector]:
    """Those of a non-abelian group, which are few."""
    if group.is_abelian or len(group.sectors) > _MAX_LISTED_SECTORS:
        return []
    return [sector for sector in group.sectors if sector.irrep_dimension == 1]


def _guesses(sample: Sample, group: Group, lines: list[Sector]) -> Iterator[Guess]:
    """A non-abelian group's charge readout is deep, so checks go first wherever gates count."""
    readout = cheap_readout(group)
    gates_count = sample.hardware.max_qubits is not None or readout is None
    if gates_count and len(lines) <= _MAX_CHECKED_SECTORS:
        yield from (ByChecks(group, sector) for sector in lines)
    if readout is not None:
        yield ByReadout(group, readout)


def _guess(sample: Sample, guess: Guess, share: float) -> list[Sector] | None:
    if any(map(sample.hardware.refusal, guess.design.settings)):
        return None
    data = sample.take_within(guess.design, share)
    return None if data is None else guess.analyze(data)
