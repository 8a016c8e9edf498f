"""Groups that several factors generate, whose circuits are those of the factors in turn."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import TypeVar

import numpy as np

from symdisc.circuits.controlled import Character, ControlledAction, in_sequence
from symdisc.circuits.families.number import phase_action
from symdisc.circuits.families.qubit_permutations import QubitPermutationCircuits
from symdisc.circuits.families.spin import rotation_action
from symdisc.circuits.group_circuits import (
    GroupCircuits,
)
from symdisc.circuits.guards import LEAST_USEFUL_GAP, shared_gap
from symdisc.circuits.readout import (
    SectorCheck,
    ShallowChecks,
)
from symdisc.circuits.registry import circuits_for, serves
from symdisc.groups.families.number import Number
from symdisc.groups.forms import probe_vector
from symdisc.groups.group import Group, Sector
from symdisc.groups.joins.joined import Joined, are_local
from symdisc.groups.joins.local_closure import LocalClosure

J = TypeVar("J", bound=Joined)


@serves(Joined)
class JoinedCircuits(GroupCircuits[J]):
    def _factor_sectors(self, sector: Sector) -> Sequence[Sector]:
        """The sector of each factor in which one of a one-dimensional irrep lies."""
        vector = self.group.sector_basis(sector)[:, :1].toarray()
        return [f.sectors[int(f.weights(vector).argmax())] for f in self.group.factors]

    def _shallow_checks(self, sector: Sector) -> ShallowChecks:
        """Such a sector is all that its factors' sectors share, so their checks guard it."""
        if sector.irrep_dimension == 1:
            parts = dict(zip(self.group.factors, self._factor_sectors(sector), strict=True))
            if self._projectors_commute(parts):
                guard = self._checks_of_factors(parts)
                if guard.gap >= LEAST_USEFUL_GAP:
                    return guard
        return super()._shallow_checks(sector)

    def _sector_check(self, sector: Sector) -> SectorCheck:
        return self._heralded_or(super()._sector_check, sector)

    def _projectors_commute(self, parts: dict[Group, Sector]) -> bool:
        probe = probe_vector(self.group.space.dimension)
        projectors = [partial(factor.project, part) for factor, part in parts.items()]
        pairs = combinations(projectors, 2)
        return all(np.allclose(p(q(probe)), q(p(probe)), atol=1e-9) for p, q in pairs)

    def _checks_of_factors(self, parts: dict[Group, Sector]) -> ShallowChecks:
        """Permutations check the Hamming weight in the same shots."""
        guards, unchecked = [], dict(parts)
        number = next((factor for factor in parts if isinstance(factor, Number)), None)
        for factor, part in parts.items():
            circuits = circuits_for(factor)
            if number is not None and isinstance(circuits, QubitPermutationCircuits):
                weight = number.sector_index(parts[number])
                if both := circuits.element_checks(part, weight):
                    guards.append(both)
                    del unchecked[factor], unchecked[number]
        guards += [circuits_for(factor).shallow_checks(part) for factor, part in unchecked.items()]
        gap = shared_gap([(guard.gap, len(guard.checks)) for guard in guards])
        return ShallowChecks(tuple(check for guard in guards for check in guard.checks), gap)

    def _character(self, sector: Sector) -> Character:
        # The steps of the controlled action are the group's elements only up to a phase.
        return partial(self.group.character, sector)

    def _controlled_action(self) -> ControlledAction:
        """Each element is a permutation, then a Pauli string, then a rotation of each class."""
        if not are_local(self.group.factors):
            return super()._controlled_action()
        closure = LocalClosure(self.group.factors)
        parts = filter(None, (closure.permutations, closure.paulis))
        actions = [circuits_for(part).controlled_action() for part in parts]
        turn = phase_action if isinstance(closure.rotations, Number) else rotation_action
        actions += [turn(members, self.num_qubits) for members in closure.classes]
        return in_sequence(actions, self.num_qubits)
