"""The adapted basis of a cyclic group that permutes basis states, with or without a mirror.

With generator T of order K, copy m of momentum k lives on the orbit of a least state r_m:

    |k, m> = p^(-1/2) sum_{t < p} exp(2 pi i k t / K) T^t |r_m>,

where p is the orbit's period and k p = 0 mod K. A mirror M, with M T M = T^-1, joins k and -k
into one irrep (|k, m>, M |k, m>), and splits k = 0 and k = K / 2 by parity.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, diags_array, hstack

from symdisc.groups.elements import Factor, Indices
from symdisc.groups.group import Coefficients


class Charge(NamedTuple):
    """A momentum, and the mirror's eigenvalue where it has one (else 0)."""

    momentum: int
    parity: int = 0

    @property
    def label(self) -> str:
        return f"{self.momentum}{('', '+', '-')[self.parity]}"

    @classmethod
    def from_label(cls, label: str) -> "Charge":
        return cls(int(label.rstrip("+-")), {"+": 1, "-": -1}.get(label[-1], 0))


def self_conjugate_charges(order: int) -> list[Charge]:
    """The one-dimensional irreps of the dihedral group with `order` rotations."""
    momenta = (0,) if order % 2 else (0, order // 2)
    return [Charge(momentum, parity) for momentum in momenta for parity in (1, -1)]


class Momenta:
    """Fourier transforms along orbits. `table[m, t]` is the state T^t r_m, for t < K."""

    def __init__(self, table: Indices) -> None:
        self.table = table
        self.order = table.shape[1]
        self.periods = self.order // (table == table[:, :1]).sum(axis=1)
        self.dimension = int(self.periods.sum())

    @classmethod
    def of_generator(cls, image: Indices, order: int) -> "Momenta":
        least, moved = np.arange(len(image)), image
        for _ in range(order - 1):
            least, moved = np.minimum(least, moved), image[moved]
        columns = [np.flatnonzero(least == np.arange(len(image)))]
        for _ in range(order - 1):
            columns.append(image[columns[-1]])
        return cls(np.stack(columns, axis=1))

    def orbits(self, momentum: int) -> Indices:
        """The orbits that hold a copy of the momentum."""
        return np.flatnonzero(momentum * self.periods % self.order == 0)

    def basis(self, charge: Charge) -> csc_array:
        momentum = charge.momentum
        orbits = self.orbits(momentum)
        periods = self.periods[orbits]
        copies, steps = np.nonzero(np.arange(self.order) < periods[:, None])
        turns = momentum * steps % self.order / self.order
        entries = np.exp(2j * np.pi * turns) / np.sqrt(periods[copies])
        rows = self.table[orbits[copies], steps]
        return csc_array((entries, (rows, copies)), shape=(self.dimension, len(orbits)))

    def spectrum(self, columns: Factor) -> NDArray[np.complex128]:
        """<k, m|column> by [k, orbit, column]; zero where the orbit lacks the momentum."""
        scale = np.sqrt(self.periods)[:, None] / self.order
        return np.asarray(np.fft.fft(columns[self.table.T], axis=0) * scale)

    def runs(self, vectors: Coefficients, momenta: range) -> list[Coefficients]:
        """Spectra by [k, vector, orbit, column], cut down to the copies that exist."""
        if (self.periods == self.order).all():
            return [vectors[momenta.start : momenta.stop]] if momenta else []
        return [vectors[k][None, :, self.orbits(k)] for k in momenta if len(self.orbits(k))]

    def adapt(self, columns: Factor) -> list[Coefficients]:
        return self.runs(self.spectrum(columns)[:, None], range(self.order))


class MirroredMomenta:
    """The same under the dihedral group; `mirror` is M's image of each basis state."""

    def __init__(self, momenta: Momenta, mirror: Indices) -> None:
        self.momenta, self.mirror = momenta, mirror
        places = np.empty(momenta.dimension, dtype=np.int64)
        places[momenta.table.ravel()] = np.arange(momenta.table.size)
        # M r_m = T^offset r_partner
        self.partners, self.offsets = np.divmod(places[mirror[momenta.table[:, 0]]], momenta.order)

    def _norms(self, charge: Charge) -> NDArray[np.float64]:
        """For each copy of the momentum, what scales |k, m> +- M |k, m>; zero to leave it out."""
        orbits = self.momenta.orbits(charge.momentum)
        partners = self.partners[orbits]
        own_parity = (-1) ** (self.offsets[orbits] * bool(charge.momentum) % 2)
        alone = (partners == orbits) & (own_parity == charge.parity)
        return np.asarray(np.where(orbits < partners, np.sqrt(0.5), 0.5 * alone))

    def basis(self, charge: Charge) -> csc_array:
        waves = self.momenta.basis(charge)
        mirrored = csc_array((waves.data, self.mirror[waves.indices], waves.indptr), waves.shape)
        if not charge.parity:
            return hstack([waves, mirrored], format="csc")
        norms = self._norms(charge)
        combined = (waves + charge.parity * mirrored) @ diags_array(norms)
        return csc_array(combined)[:, np.flatnonzero(norms)]

    def adapt(self, columns: Factor) -> list[Coefficients]:
        order = self.momenta.order
        vectors = np.stack([self.momenta.spectrum(c) for c in (columns, columns[self.mirror])], 1)
        ends = self_conjugate_charges(order)
        pairs = self.momenta.runs(vectors, range(1, (order + 1) // 2))
        return [*self._ends(vectors, ends[:2]), *pairs, *self._ends(vectors, ends[2:])]

    def _ends(self, vectors: Coefficients, charges: list[Charge]) -> Iterable[Coefficients]:
        for charge in charges:
            waves, mirrored = vectors[charge.momentum][:, self.momenta.orbits(charge.momentum)]
            norms = self._norms(charge)
            if norms.any():
                yield ((waves + charge.parity * mirrored) * norms[:, None])[None, None, norms > 0]
