"""Ever larger groups, each the best supported extension of the one before."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from symdisc.groups.sites.strings import Mask, Orbits
from symdisc.groups.sites.symmetry import SiteSymmetry
from symdisc.statistics.correlations import CorrelatorTable
from symdisc.statistics.deviations import Power, beside

_SIGNIFICANT = 2.5


@dataclass(frozen=True, eq=False)
class Extension:
    """One more symmetry.

    Attributes:
        orbits: Of the group with it, on the strings that were asked for.
        before: The power that the group fixed without it.
        lost: The part of that which it moves.
    """

    symmetry: SiteSymmetry
    orbits: Orbits
    before: Power
    lost: Power

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Those that look exact come first: before any of the bulk, and large before small."""
        lost = self.lost
        if self.is_broken:
            return True, False, lost.signal / lost.noise
        return False, self.symmetry.is_bulk, lost.signal - lost.noise / 4

    @cached_property
    def is_broken(self) -> bool:
        """Whether the shots show that it is not exact."""
        return self.lost.significance > _SIGNIFICANT


def extensions(
    table: CorrelatorTable,
    strings: Mask,
    symmetries: Sequence[SiteSymmetry],
    sound: Mask,
    bulk: Mask,
    acceptable: Callable[[Extension], bool],
) -> Iterator[Extension]:
    """Add symmetries one at a time, the one that loses least signal for its noise first.

    Args:
        strings: The part of the table that matters.
        sound: The qubits to judge by.
        bulk: Those to judge by once a symmetry holds only in the bulk.
    """
    columns = beside(table.values[strings], table.deviations[strings])
    masks = [table.strings.within(qubits)[strings] for qubits in (sound, sound & bulk)]
    parts = [columns[mask] for mask in masks]
    current, in_bulk = Orbits.trivial(len(columns)), False
    remaining = {symmetry: symmetry.orbits.restricted(strings) for symmetry in symmetries}

    def power(orbits: Orbits, bulk_only: bool) -> Power:
        return Power.fixed(parts[bulk_only], orbits.restricted(masks[bulk_only]))

    while remaining:
        kinds = {in_bulk or symmetry.is_bulk for symmetry in remaining}
        before, offers = {kind: power(current, kind) for kind in kinds}, []
        for symmetry, orbits in remaining.items():
            if not current.implies(orbits):
                joined = orbits if current.parameters == len(columns) else current.joined(orbits)
                kind = in_bulk or symmetry.is_bulk
                lost = before[kind] - power(joined, kind)
                offer = Extension(symmetry, joined, before[kind], lost)
                if lost.noise > 1e-5 * offer.before.noise and acceptable(offer):
                    offers.append(offer)
        if not offers:
            return
        best = min(offers, key=lambda offer: offer.rank)
        yield best
        current, in_bulk = best.orbits, in_bulk or best.symmetry.is_bulk
        remaining = {e.symmetry: remaining[e.symmetry] for e in offers if e is not best}
