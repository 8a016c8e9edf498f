"""The ways to split an observable into parts that one setting each can measure."""

import math
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import stim
from numpy.typing import NDArray

from symdisc.circuits.readout import ChargeReadout, Outcomes
from symdisc.circuits.registry import circuits_for
from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.checks.evidence import state_bias
from symdisc.estimation.observables.equivalence import Reduced, generic_states, reduce_terms
from symdisc.estimation.observables.grouping import commuting_sets, overlay
from symdisc.estimation.paulis import IDENTITY, Terms
from symdisc.estimation.support import Reals, Support
from symdisc.groups.elements import PauliElement
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.group import Group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.groups.symplectic import Span, decode, encode
from symdisc.statistics.readout import unbiased_parity, unbiased_values
from symdisc_devices.errors import InputError

_MAX_MASKED_QUBITS = 16
_MAX_DIAGONAL_SECTORS = 1024
_MAX_HALVED_ENTRIES = 2**9
_IMPOSSIBLE = 1e-18


@dataclass(frozen=True, eq=False)
class Part:
    """A sum of commuting strings, read as the charge of a Pauli group that holds them all."""

    weights: Terms
    support: Support

    @cached_property
    def group(self) -> Group:
        return self._paulis

    @cached_property
    def readout(self) -> ChargeReadout:
        return circuits_for(self.group).charge_readout()

    @cached_property
    def setting(self) -> Setting:
        return Setting("observable", self.readout.measured, self.readout.circuit)

    @cached_property
    def variance(self) -> float:
        """A guess from the coefficients alone."""
        return sum(weight**2 for weight in self.weights.values())

    def values(self, charges: Outcomes) -> Reals:
        return self.sum_of(self.weights, charges)

    def sum_of(self, weights: Terms, charges: Outcomes) -> Reals:
        """The value at each charge of any sum of this part's strings."""
        total = np.zeros(len(charges))
        for pauli, weight in weights.items():
            mask, sign = self._parity(pauli)
            total += sign * np.where(np.bitwise_count(charges & mask) % 2, -weight, weight)
        return total

    def corrected_values(self, counts: Counts, errors: Reals) -> Reals:
        """Each outcome's value with readout errors undone at any width, above a row of ones."""
        singles = 1 << np.arange(counts.width)
        zero = self.readout.decode(np.zeros(1, dtype=np.int64))
        flips, total = self.readout.decode(singles) ^ zero, np.zeros(len(counts.outcomes))
        for pauli, weight in self.weights.items():
            bits = int(singles @ (np.bitwise_count(flips & self._parity(pauli)[0]) % 2))
            total += self.sum_of({pauli: weight}, zero) * unbiased_parity(counts, bits, errors)
        return np.stack([total, np.ones(len(total))])

    def _parity(self, pauli: int) -> tuple[int, float]:
        """The bits of a charge whose parity gives a string's value, and the sign that it has."""
        known = self._parities
        if pauli not in known:
            centre, places = self._paulis.centre, self._span.coordinates(pauli)
            factors = (stim.PauliString(centre[place]) for place in places)
            sign = math.prod(factors, start=stim.PauliString(0)).sign.real
            known[pauli] = sum(1 << (len(centre) - 1 - place) for place in places), sign
        return known[pauli]

    @cached_property
    def _parities(self) -> dict[int, tuple[int, float]]:
        return {}

    @cached_property
    def _span(self) -> Span:
        return Span(map(encode, self._paulis.centre))

    def possible(self, charges: Outcomes) -> NDArray[np.bool_]:
        """Whether a state inside the sector can give each charge."""
        return charges >= 0 if self._chances is None else self._chances[charges] > _IMPOSSIBLE

    @property
    def shows_sector(self) -> bool:
        """Whether any charge is impossible inside the sector."""
        return self._chances is not None and bool((self._chances <= _IMPOSSIBLE).any())

    @cached_property
    def _chances(self) -> Reals | None:
        support = self.support
        if support.sector is None or support.group.space.num_qubits > _MAX_MASKED_QUBITS:
            return None
        if not (probes := generic_states(support)):
            return None
        if probes[0].size > _MAX_HALVED_ENTRIES:
            return np.asarray(self.group.weights(probes[0]))
        # Halving the probe by each string in turn is far quicker than building the sectors.
        pieces = probes[0]
        for string in self._paulis.centre:
            image = PauliElement(string).apply(pieces)
            pieces = (
                np.stack([pieces + image, pieces - image], axis=-1).reshape(len(pieces), -1) / 2
            )
        return np.asarray(np.sum(np.abs(pieces) ** 2, axis=0))

    @cached_property
    def _paulis(self) -> PauliGroup:
        return _group_of(tuple(self.weights), self.support.group.space.num_qubits)


# Layouts under different symmetries share most of their sets.
@lru_cache(maxsize=4096)
def _group_of(strings: tuple[int, ...], width: int) -> PauliGroup:
    basis = overlay(strings)
    if basis is None:
        return PauliGroup(Space.of_qubits(width), (decode(pauli, width) for pauli in strings))
    # Reading the idle qubits in the commonest basis lets the outcome show the sector.
    letters = decode(basis, width)
    letters = letters.replace("I", Counter(letters.replace("I", "")).most_common(1)[0][0])
    singles = (("I" * place + letter).ljust(width, "I") for place, letter in enumerate(letters))
    return PauliGroup(Space.of_qubits(width), singles)


class DiagonalPart(Part):
    """The twirled observable of a group whose blocks are numbers: a function of the charge."""

    @cached_property
    def group(self) -> Group:
        return self.support.group

    @cached_property
    def variance(self) -> float:
        dimensions = [sector.dimension for sector in self.group.sectors]
        return float(np.average(self._table**2, weights=dimensions))

    def values(self, charges: Outcomes) -> Reals:
        return self._table[charges]

    def corrected_values(self, counts: Counts, errors: Reals) -> Reals:
        def valid_values(outcomes: Outcomes) -> Reals:
            charges = self.readout.decode(outcomes)
            return np.stack([self.values(charges) * (charges >= 0), charges >= 0])

        return unbiased_values(valid_values, counts.outcomes, errors)

    @cached_property
    def _table(self) -> Reals:
        centre = BlockState.of(self.support, self.support.maximally_mixed())
        return np.array([centre.restrict(self.weights, b)[0, 0].real for b in centre.blocks])


@dataclass(frozen=True, eq=False)
class Layout:
    """A constant and parts whose sum has the observable's value on the support.

    Attributes:
        change: Bounds on the operator norm and on the Frobenius norm of the difference between
            the observable and what is measured. Zeros for the blind layouts.
    """

    constant: float
    parts: tuple[Part, ...]
    change: tuple[float, float] = (0.0, 0.0)

    @property
    def is_blind(self) -> bool:
        return not self.change[0]

    @property
    def guessed_variance(self) -> float:
        return sum(math.sqrt(part.variance) for part in self.parts) ** 2

    @property
    def reach(self) -> float:
        """The furthest that the measured value can be from the constant."""
        return sum(abs(weight) for part in self.parts for weight in part.weights.values())

    def sampled(self, share: float) -> "Layout":
        """About this share of the parts, each standing for an equal part of the shots.

        A part that stands for several is listed as often. Each is scaled to a guessed spread of 1.
        """
        spreads = np.sqrt([part.variance for part in self.parts])
        count = math.ceil(share * len(spreads))
        middles = (np.arange(count) + 0.5) / count * spreads.sum()
        chosen = np.searchsorted(np.cumsum(spreads), middles)
        parts = (
            Part(
                {p: w / spreads[i] for p, w in self.parts[i].weights.items()}, self.parts[i].support
            )
            for i in chosen
        )
        return Layout(0.0, tuple(parts))

    def spread(self, data: Dataset, kept: Container[int]) -> float:
        """The parts' standard deviations in these shots, summed, with only some strings kept."""
        total = 0.0
        for part, each in zip(self.parts, data.counts, strict=True):
            weights = {pauli: weight for pauli, weight in part.weights.items() if pauli in kept}
            if weights and each.total:
                values = part.sum_of(weights, part.readout.decode(each.outcomes))
                deviations = values - each.tallies @ values / each.total
                total += math.sqrt(each.tallies @ deviations**2 / each.total)
        return total

    def bias(self, selection: Selection) -> float:
        if self.is_blind:
            return 0.0
        operator, frobenius = self.change
        bound = min(operator, frobenius * state_bias(selection))
        if _rests_on_confinement(selection) and selection.leakage is not None:
            bound = min(bound, self.leak_bias(selection.leakage))
        return bound

    def leak_bias(self, leakage: float) -> float:
        """The bound where the change vanishes on a sector that holds all but this weight."""
        return self.change[0] * min(2 * math.sqrt(leakage) + leakage, 1)


def layouts(terms: Terms, support: Support, *, entangling: bool) -> list[Layout]:
    """The blind layouts and those that the symmetry adds, the ones with fewer gates first."""
    return list(_layouts(tuple(terms.items()), support.group.name, support, entangling))


# Equal groups under two names may label their sectors differently.
@lru_cache(maxsize=64)
def _layouts(
    items: tuple[tuple[int, float], ...], name: str, support: Support, entangling: bool
) -> tuple[Layout, ...]:
    terms = dict(items)
    kinds = (True, False) if entangling else (True,)
    splits = [_blind_split(items, qubitwise) for qubitwise in kinds]
    if not support.is_everything:
        reduced = reduce_terms(terms, support)
        splits += [_split(reduced, qubitwise) for qubitwise in kinds]
    found: list[Layout] = []
    for index, (constant, sets) in enumerate(splits):
        if (constant, sets) not in splits[:index]:
            parts = tuple(Part(weights, support) for weights in sets)
            measured = [{IDENTITY: constant}, *sets]
            found.append(Layout(constant, parts, _change(terms, measured, support.group.space)))
    return (*found, *_diagonal_layouts(terms, support))


@lru_cache(maxsize=8)
def _blind_split(
    items: tuple[tuple[int, float], ...], qubitwise: bool
) -> tuple[float, list[Terms]]:
    return _split(Reduced.unchanged(dict(items)), qubitwise)


def _split(reduced: Reduced, qubitwise: bool) -> tuple[float, list[Terms]]:
    return reduced.constant, commuting_sets(reduced.classes, qubitwise=qubitwise)


def _diagonal_layouts(terms: Terms, support: Support) -> list[Layout]:
    if support.sector is not None or support.group.space.dimension > _MAX_DIAGONAL_SECTORS:
        return []
    varying = {pauli: weight for pauli, weight in terms.items() if pauli != IDENTITY}
    if support.largest_block > 1 or not varying:
        return []
    try:
        circuits_for(support.group).charge_readout()
    except InputError:
        return []
    # The twirl is an orthogonal projection, and it does not raise the operator norm.
    operator, frobenius = _change(varying, [], support.group.space)
    part = DiagonalPart(varying, support)
    return [Layout(terms.get(IDENTITY, 0.0), (part,), (2 * operator, frobenius))]


def _change(terms: Terms, measured: list[Terms], space: Space) -> tuple[float, float]:
    difference = dict(terms)
    for weights in measured:
        for pauli, weight in weights.items():
            difference[pauli] = difference.get(pauli, 0.0) - weight
    sizes = np.abs(list(difference.values()))
    sizes = sizes[sizes > 1e-12 * max(map(abs, terms.values()), default=0)]
    return float(sizes.sum()), float(np.linalg.norm(sizes) * 2 ** (space.num_qubits / 2))


def _rests_on_confinement(selection: Selection) -> bool:
    """Whether the change vanishes on the whole sector, and not only on its twirled states."""
    sector = selection.sector
    return sector is not None and (sector.irrep_dimension == 1 or selection.weak_bias is None)
