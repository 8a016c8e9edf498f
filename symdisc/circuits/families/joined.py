"""Groups that several factors generate, whose circuits are those of the factors in turn."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import TypeVar

import cirq
import numpy as np

from symdisc.circuits import dense
from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.controlled import Character, ControlledAction, in_sequence
from symdisc.circuits.families.number import phase_action
from symdisc.circuits.families.qubit_permutations import LEAST_USEFUL_GAP, QubitPermutationCircuits
from symdisc.circuits.families.spin import rotation_action
from symdisc.circuits.group_circuits import (
    GroupCircuits,
    check_by_compression,
    check_by_readout,
    compression_by_basis_change,
    tightened,
)
from symdisc.circuits.joint import in_turn
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Compression,
    Outcomes,
    SectorCheck,
    ShallowChecks,
    frozen,
)
from symdisc.circuits.registry import circuits_for, serves
from symdisc.groups.direct_product import Product
from symdisc.groups.forms import probe_vector
from symdisc.groups.group import Group, Sector
from symdisc.groups.joined import Joined, are_local
from symdisc.groups.local_closure import LocalClosure
from symdisc.groups.number import Number
from symdisc.groups.permutation import Permutation
from symdisc_devices.errors import InputError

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

    def _projectors_commute(self, parts: dict[Group, Sector]) -> bool:
        probe = probe_vector(self.group.space.dimension)
        projectors = [partial(factor.project, part) for factor, part in parts.items()]
        pairs = combinations(projectors, 2)
        return all(np.allclose(p(q(probe)), q(p(probe)), atol=1e-9) for p, q in pairs)

    def _checks_of_factors(self, parts: dict[Group, Sector]) -> ShallowChecks:
        """Permutations check the Hamming weight in the same shots."""
        number = Number(self.group.space)
        guards = []
        for factor in [factor for factor in parts if factor != number]:
            circuits, guard = circuits_for(factor), None
            if number in parts and isinstance(circuits, QubitPermutationCircuits):
                guard = circuits.element_checks(parts[factor], number.sector_index(parts[number]))
            if guard is not None:
                del parts[number]
            guards.append(guard or circuits.shallow_checks(parts[factor]))
        if number in parts:
            guards.append(circuits_for(number).shallow_checks(parts[number]))
        checks = tuple(check for guard in guards for check in guard.checks)
        return ShallowChecks(checks, min(g.gap * len(g.checks) for g in guards) / len(checks))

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


@serves(Product)
class ProductCircuits(JoinedCircuits[Product]):
    """The factors commute, so their charges can be read one after another."""

    def _charge_readout(self) -> ChargeReadout:
        options = [partial(self._ending_in, factor) for factor in self.group.factors]
        try:
            return cheapest(*options)
        except InputError:
            return dense.charge_readout(self.group)

    def _ending_in(self, last: Group) -> ChargeReadout:
        """The factors that the readout of `last` does not tell are read before it, gently."""
        factors = self.group.factors
        weighs = any(isinstance(factor, Number) for factor in factors)
        circuits = circuits_for(last)
        readout = circuits.weighing_readout() if weighs else circuits.charge_readout()
        decoders = {**readout.also_reads, last: readout.decode}
        earlier = [factor for factor in factors if factor not in decoders]
        told = [factor for factor in factors if factor in decoders]

        def indices(*values: Outcomes) -> Outcomes:
            by_factor = dict(zip(earlier, values[:-1], strict=True))
            by_factor |= {factor: decoders[factor](values[-1]) for factor in told}
            return self.group.sector_indices([by_factor[factor] for factor in factors])

        raw = ChargeReadout(readout.circuit, readout.measured, np.asarray)
        gentle = [circuits_for(factor).gentle_readout() for factor in earlier]
        return in_turn([*gentle, raw], self.num_qubits, indices)

    def _sector_check(self, sector: Sector) -> SectorCheck:
        return check_by_readout(self.charge_readout(), self.group.sector_index(sector))

    def _factor_sectors(self, sector: Sector) -> Sequence[Sector]:
        return self.group.factor_sectors(sector)

    def _projectors_commute(self, parts: dict[Group, Sector]) -> bool:
        return True

    def _character(self, sector: Sector) -> Character:
        return GroupCircuits._character(self, sector)

    def _controlled_action(self) -> ControlledAction:
        actions = (circuits_for(factor).controlled_action() for factor in self.group.factors)
        return in_sequence(actions, self.num_qubits)


def _is_number_and_permutation(group: Product) -> bool:
    return {type(factor) for factor in group.factors} == {Number, Permutation}


@serves(Product, when=_is_number_and_permutation)
class DickeCircuits(ProductCircuits):
    """Each sector is one spin at one weight, which the Schur transform tells apart."""

    def _weight_and_spin(self, sector: Sector) -> tuple[int, int]:
        """The Hamming weight, and n / 2 - J."""
        pairs = zip(self.group.factors, self.group.factor_sectors(sector), strict=True)
        indices = {type(factor): factor.sector_index(part) for factor, part in pairs}
        return indices[Number], indices[Permutation]

    def _basis_change(self) -> BasisChange:
        change = circuits_for(Permutation(self.group.space)).basis_change()

        def locate(index: int) -> Outcomes:
            weight, lowerings = self._weight_and_spin(self.group.sectors[index])
            return change.locate(lowerings)[:, [weight - lowerings]]

        return BasisChange(change.circuit, change.label_qubits + change.block_qubits, (), locate)

    def _compression(self, sector: Sector) -> Compression:
        weight, lowerings = self._weight_and_spin(sector)
        if lowerings:
            index = self.group.sector_index(sector)
            return tightened(compression_by_basis_change(self.basis_change(), index))
        permutation = Permutation(self.group.space)
        dicke = circuits_for(permutation).compression(permutation.trivial_sector)
        places = enumerate(reversed(dicke.block_qubits))
        flips = [cirq.X(cirq.LineQubit(line)) for place, line in places if weight >> place & 1]
        zeros = dicke.zero_qubits + dicke.block_qubits
        return Compression(frozen(dicke.circuit, flips), (), zeros, np.arange(1))

    def _sector_check(self, sector: Sector) -> SectorCheck:
        if self._weight_and_spin(sector)[1]:
            return super()._sector_check(sector)
        return check_by_compression(self.compression(sector))
