"""The symmetries to try when none is named, and whether a line of qubits is a ring."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from symdisc.discovery.local.scores import Screening, screen
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.sites.names import point_symmetries, site_symmetry
from symdisc.groups.sites.strings import Floats, Mask
from symdisc.groups.sites.symmetry import SiteSymmetry, joint_orbits
from symdisc.statistics.correlations import CorrelatorTable

FLIPS = ("flip:X", "flip:Y", "flip:Z")
_NUMBERS = ("number", "number:X", "number:Y")
_LONGEST_OPEN_STEP = 8


@dataclass(frozen=True, eq=False)
class LocalCandidate:
    """A symmetry, and what a quick look says of it.

    Attributes:
        is_listed: Whether its verdict is reported even if it is not selected.
    """

    symmetry: SiteSymmetry
    screening: Screening
    is_listed: bool

    @property
    def surely_holds(self) -> bool:
        return self.screening.holds and self.screening.is_sure


def judged_qubits(symmetries: Sequence[SiteSymmetry], lattice: Lattice) -> Mask:
    in_bulk = any(symmetry.is_bulk for symmetry in symmetries)
    return lattice.bulk if in_bulk else np.ones(len(lattice), dtype=np.bool_)


def screened(
    table: CorrelatorTable, symmetry: SiteSymmetry, lattice: Lattice, *, is_listed: bool = True
) -> LocalCandidate:
    qubits = judged_qubits([symmetry], lattice)
    found = screen(table.in_frame(symmetry.frame), symmetry.orbits, qubits, lattice.distances)
    return LocalCandidate(symmetry, found, is_listed)


def geometry_free_candidates(table: CorrelatorTable, lattice: Lattice) -> list[LocalCandidate]:
    """Rotations, flips and all permutations, with U(1) about the best axis if no other holds."""
    names = ["spin", *_NUMBERS, *FLIPS, "permutation"]
    found = [screened(table, site_symmetry(name, lattice), lattice) for name in names]
    if table.known.all() and not any(each.screening.holds for each in found[:4]):
        axis = _stillest_axis(table)
        name = "number:" + "/".join(f"{part + 0:g}" for part in axis.round(4))
        tilted = screened(table, site_symmetry(name, lattice), lattice)
        if tilted.surely_holds and tilted.symmetry.frame is not None:
            found.append(tilted)
    return found


def lattice_candidates(
    table: CorrelatorTable, lattice: Lattice, others: Sequence[LocalCandidate]
) -> list[LocalCandidate]:
    """Translations, reflections and rotations, and their products with a flip."""
    found = {each.symmetry.name: each for each in others}

    def add(name: str, *, is_listed: bool) -> None:
        found[name] = screened(table, site_symmetry(name, lattice), lattice, is_listed=is_listed)

    steps, mirrors = dict(_translations(lattice)), point_symmetries(lattice)
    for name, length in steps.items():
        add(name, is_listed=length <= 2)
    for name in mirrors:
        add(name, is_listed=True)
    short = [name for name, length in steps.items() if length <= 2]
    # A periodic lattice has mirrors through other points than its middle.
    for mirror, step in product(mirrors[:2] if lattice.periodic else (), short):
        if not found[step].surely_holds:
            add(f"{mirror}*{step}", is_listed=False)
    for move, flip in product([*short, *mirrors], FLIPS):
        if not found[move].surely_holds and not found[flip].surely_holds:
            add(f"{move}*{flip}", is_listed=False)
    return list(found.values())[len(others) :]


def is_closed(table: CorrelatorTable, holding: Sequence[SiteSymmetry]) -> bool:
    """Whether the two ends of a line are as correlated as the ring's symmetries would have it."""
    strings = table.strings
    orbits = joint_orbits(holding, strings.num_qubits)
    across = table.known & (2 * np.diff(strings.sites, axis=0)[0] > strings.num_qubits)
    weights = (table.known & ~across) / table.unit_variances
    totals = np.bincount(orbits.labels, weights).clip(min=1e-12)
    expected = orbits.spread(orbits.sums(table.values, weights) / totals)
    clear = across & (expected**2 * totals[orbits.labels] > 16)
    expected, values = expected[clear], table.values[clear]
    shortfall = expected @ (expected - values)
    noise = np.sqrt(expected**2 @ table.variances[clear])
    return bool(shortfall <= max(expected @ expected / 2, 3 * noise))


def _translations(lattice: Lattice) -> Iterator[tuple[str, int]]:
    """Names, and the length of each step."""

    def fits(step: int, extent: int) -> bool:
        if lattice.periodic:
            return extent % step == 0
        return step <= min(_LONGEST_OPEN_STEP, max(extent // 4, 2 * (extent > 5), extent > 3))

    rows, columns = lattice.shape.tolist()
    for step in range(1, max(rows, columns) // 2 + 1):
        if lattice.is_line and fits(step, columns):
            yield ("translation" if step == 1 else f"translation:{step}"), step
        elif not lattice.is_line:
            yield from [(f"translation:0x{step}", step)] * (step < columns and fits(step, columns))
            yield from [(f"translation:{step}x0", step)] * (step < rows and fits(step, rows))
    if fits(1, min(rows, columns)) and not lattice.is_line:
        yield from (("translation:1x1", 2), ("translation:1x-1", 2))


def _stillest_axis(table: CorrelatorTable) -> Floats:
    """The axis about which a small turn changes the table least."""
    changes = np.array([table.strings.turning(table.values, axis) for axis in np.eye(3)])
    axis = np.linalg.eigh(changes @ changes.T)[1][:, 0]
    return np.asarray(axis * np.sign(axis[abs(axis).argmax()]))
