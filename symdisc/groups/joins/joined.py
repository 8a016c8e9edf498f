"""The group that several groups generate, whether or not they commute."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

from symdisc.groups.algebra.closures import BasisClosure, Closure, ListedClosure, RandomWalk
from symdisc.groups.algebra.decomposition import Decomposed
from symdisc.groups.elements import BasisPermutation, Element, Factor
from symdisc.groups.families.number import Number
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.families.spin import Spin
from symdisc.groups.forms import TOLERANCE
from symdisc.groups.group import Group, Overlap
from symdisc.groups.joins.local_closure import LOCAL_FAMILIES, LocalClosure
from symdisc.groups.joins.twirl_chains import chained_overlap
from symdisc_devices.errors import InputError

MAX_CHAIN_DEGREE = 32


class Joined(Decomposed):
    """Build it with `products.join`, which merges factors of one kind."""

    def __init__(self, factors: Sequence[Group]) -> None:
        self.factors = tuple(factors)
        self.space = factors[0].space
        self._local = LocalClosure(factors) if are_local(factors) else None

    @property
    def name(self) -> str:
        return "+".join(factor.name for factor in self.factors)

    @property
    def _identity(self) -> Hashable:
        return self.factors

    @property
    def generators(self) -> tuple[Element, ...]:
        return tuple(generator for factor in self.factors for generator in factor.generators)

    @cached_property
    def _closure(self) -> Closure:
        if self._local:
            return self._local
        if any(isinstance(factor, Number | Spin) for factor in self.factors):
            return RandomWalk(self.factors)
        images = [g.basis_image() for g in self.generators if isinstance(g, BasisPermutation)]
        if len(images) == len(self.generators) and self.space.dimension <= MAX_CHAIN_DEGREE:
            return BasisClosure(images, self.space)
        has_paulis = any(isinstance(factor, PauliGroup) for factor in self.factors)
        return ListedClosure(self.name, self.generators, self.space, ignore_phase=has_paulis)

    @property
    def order(self) -> int | None:
        return self._closure.order

    def order_up_to(self, limit: int) -> int | None:
        return super().order_up_to(limit) if self._is_countable else None

    @cached_property
    def _is_countable(self) -> bool:
        """Whether the elements have a structure to count by, or are few enough to list."""
        try:
            return self._closure is not None
        except InputError:
            return False

    @property
    def is_abelian(self) -> bool:
        return False

    def sample(self, rng: np.random.Generator) -> Element:
        return self._closure.sample(rng)

    def _elements(self) -> Iterable[Element]:
        return self._closure.elements()

    def __contains__(self, element: Element) -> bool:
        return element in self._closure

    def project_invariant(self, columns: Factor) -> Factor:
        local = self._local
        if local is None or (len(local.classes) > 1 and isinstance(local.rotations, Spin)):
            return super().project_invariant(columns)
        inside = columns
        for part in filter(None, (local.rotations, local.paulis, local.permutations)):
            inside = part.project_invariant(inside)
        # The parts normalise each other up to phases. Where one arises, nothing is invariant.
        drift = max(np.linalg.norm(g.apply(inside) - inside) for g in self.generators)
        return inside if drift <= TOLERANCE * np.linalg.norm(inside) else np.zeros_like(inside)

    def overlap_with_twirl(self, state: Factor) -> Overlap:
        overlap = chained_overlap(self._local, state) if self._local else None
        return overlap or super().overlap_with_twirl(state)


def are_local(factors: Iterable[Group]) -> bool:
    return all(isinstance(factor, LOCAL_FAMILIES) for factor in factors)
