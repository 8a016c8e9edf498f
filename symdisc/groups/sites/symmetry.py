"""Symmetries that move qubits and exchange Pauli letters.

On one and two qubits a quarter turn fixes just what all turns about its axis do. So U(1) and
SU(2) too act by permuting strings and changing signs, and every group here has orbits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from symdisc.groups.sites.lattice import OUTSIDE, Indices, Lattice
from symdisc.groups.sites.strings import Floats, Mask, Orbits, local_strings


@dataclass(frozen=True, eq=False)
class Move:
    """Qubit q's state goes to `sites[q]`, and its letter a to `signs[q, a]` `letters[q, a]`."""

    sites: Indices
    letters: Indices
    signs: Indices

    @classmethod
    def of(cls, sites: Indices, turns: Floats | None = None) -> Self:
        """With a rotation [3, 3] of the Bloch sphere, or one a qubit, that permutes the axes."""
        matrices = np.broadcast_to(np.eye(3) if turns is None else turns, (len(sites), 3, 3))
        return cls(sites, abs(matrices).argmax(axis=1), np.rint(matrices.sum(axis=1)).astype(int))

    @property
    def is_bulk(self) -> bool:
        """Whether it takes some qubit off the lattice, so that it can hold only in the bulk."""
        return bool((self.sites == OUTSIDE).any())

    @property
    def turns(self) -> bool:
        return bool((self.letters != np.arange(3)).any() or (self.signs < 0).any())

    def then(self, later: "Move") -> "Move":
        places = self.sites[:, None], self.letters
        sites = np.where(self.sites == OUTSIDE, OUTSIDE, later.sites[self.sites])
        return Move(sites, later.letters[places], self.signs * later.signs[places])

    def on_strings(self) -> tuple[Indices, Indices]:
        """The image and sign of each local string. One that would leave the lattice stays."""
        strings = local_strings(len(self.sites))
        images = np.append(3 * self.sites[:, None] + self.letters, strings.singles)
        stays = ~strings.within(self.sites != OUTSIDE)
        signs = np.append(self.signs, 1)[strings.factors].prod(axis=0)
        image = strings.index[*images[strings.factors]]
        return np.where(stays, np.arange(len(strings)), image), np.where(stays, 1, signs)


@dataclass(frozen=True, eq=False)
class SiteSymmetry:
    """A group by its action on one- and two-qubit strings.

    Attributes:
        frame: Rows are the axes that the moves' letters stand for, if not X, Y and Z.
    """

    name: str
    moves: tuple[Move, ...]
    frame: Floats | None = None

    @property
    def is_bulk(self) -> bool:
        return any(move.is_bulk for move in self.moves)

    @property
    def turns(self) -> bool:
        return any(move.turns for move in self.moves)

    @cached_property
    def orbits(self) -> Orbits:
        return joint_orbits([self], len(self.moves[0].sites))


def joint_orbits(symmetries: Sequence[SiteSymmetry], num_qubits: int) -> Orbits:
    """The orbits of the group that they all generate."""
    size = len(local_strings(num_qubits))
    links = [move.on_strings() for symmetry in symmetries for move in symmetry.moves]
    return Orbits.linked(size, links) if links else Orbits.trivial(size)


@dataclass(frozen=True, eq=False)
class SiteSelection:
    """What local discovery hands to estimation.

    Attributes:
        symmetries: Those that may be worth shrinking towards, all in one frame.
        frame: See `SiteSymmetry`.
        defective: [qubit]: where a symmetry is broken that holds elsewhere.
    """

    lattice: Lattice
    symmetries: tuple[SiteSymmetry, ...]
    frame: Floats | None
    defective: Mask
