"""Factors that commute, so that their charges can be read one after another."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from symdisc.circuits import dense
from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.controlled import Character, ControlledAction, in_sequence
from symdisc.circuits.families.joined import JoinedCircuits
from symdisc.circuits.group_circuits import (
    GroupCircuits,
)
from symdisc.circuits.joint import in_turn
from symdisc.circuits.readout import (
    ChargeReadout,
    Outcomes,
    SectorCheck,
)
from symdisc.circuits.registry import circuits_for, serves
from symdisc.groups.families.number import Number
from symdisc.groups.group import Group, Sector
from symdisc.groups.joins.direct_product import Product
from symdisc_devices.errors import InputError


@serves(Product)
class ProductCircuits(JoinedCircuits[Product]):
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
        return self._heralded_or(self._check_by_readout, sector)

    def _factor_sectors(self, sector: Sector) -> Sequence[Sector]:
        return self.group.factor_sectors(sector)

    def _projectors_commute(self, parts: dict[Group, Sector]) -> bool:
        return True

    def _character(self, sector: Sector) -> Character:
        return GroupCircuits._character(self, sector)

    def _controlled_action(self) -> ControlledAction:
        actions = (circuits_for(factor).controlled_action() for factor in self.group.factors)
        return in_sequence(actions, self.num_qubits)
