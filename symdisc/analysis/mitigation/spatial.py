"""Averaging over a spatial group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symdisc.data.counts import Reals
from symdisc.estimation.pauli_sums import String
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.group import Group
from symdisc.groups.joins.products import written_name
from symdisc.groups.parsing import parse_group, site_symmetries
from symdisc.groups.sites.lattice import Indices, Lattice
from symdisc.groups.sites.strings import Orbits
from symdisc.groups.sites.symmetry import Move
from symdisc.groups.space import Space


@dataclass(frozen=True, eq=False)
class SpatialAverage:
    """The orbits of a target's strings under the factors of `group` that move qubits."""

    group: Group
    orbits: Orbits

    def of(self, values: Reals) -> Reals:
        return orbit_means(self.orbits, values)


def orbit_means(orbits: Orbits, values: Reals) -> Reals:
    """[string, column], each the signed mean of its orbit."""
    return np.asarray(orbits.spread(orbits.sums(values) / orbits.sizes[:, None]))


def orbits_of(moves: Sequence[Move], strings: Sequence[String]) -> Orbits:
    return Orbits.linked(len(strings), [_images(move, strings) for move in moves])


def lattice_of(space: Space) -> Lattice:
    return space.lattice or Lattice.line(space.num_qubits, periodic=True)


def split_spatial(
    group: Group, strings: Sequence[String]
) -> tuple[list[Group], SpatialAverage | None]:
    """The group's other factors, and the average over those that move qubits, if any do."""
    space, names = group.space, written_name(group).split("+")
    lattice = lattice_of(space)
    others, moves = [], []
    for factor in [group] if len(names) == 1 else [parse_group(name, space) for name in names]:
        found = None if isinstance(factor, PauliGroup) else site_symmetries(factor, lattice)
        own = [move for each in found or () if each.frame is None for move in each.moves]
        if any((move.sites != np.arange(space.num_qubits)).any() for move in own):
            moves += [move for move in own if not move.is_bulk]
        else:
            others.append(factor)
    if not moves:
        return others, None
    return others, SpatialAverage(group, orbits_of(moves, strings))


def _images(move: Move, strings: Sequence[String]) -> tuple[Indices, Indices]:
    """Each string's image and sign. One whose image the target lacks stays."""
    places = {string: place for place, string in enumerate(strings)}
    images, signs = np.arange(len(strings)), np.ones(len(strings), dtype=np.intp)
    for string, place in places.items():
        image = tuple(sorted((int(move.sites[q]), int(move.letters[q, a])) for q, a in string))
        if image in places:
            images[place], signs[place] = places[image], np.prod([move.signs[e] for e in string])
    return images, signs
