"""The circuits that every group has, and how they follow from one another."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import cirq
import numpy as np

from symdisc.circuits import actions, dense
from symdisc.circuits.cheapest import cheapest
from symdisc.circuits.controlled import Character, ControlledAction
from symdisc.circuits.readout import (
    BasisChange,
    ChargeReadout,
    Compression,
    SectorCheck,
    ShallowChecks,
    frozen,
    select_bits,
)
from symdisc.groups.group import Element, Group, Sector
from symdisc_compile.gates.value_permutation import RegisterPermutation
from symdisc_devices.errors import InputError

G = TypeVar("G", bound=Group)
T = TypeVar("T")

# A compression lists its positions as 64-bit outcomes, of the state's qubits and some labels.
MAX_PACKED_DIMENSION = 2**22
MAX_PACKED_QUBITS = 52
# Each control doubles a simulation.
_FEW_CONTROLS = 8


class GroupCircuits(Generic[G]):
    """The circuits of one group, each built once. The state is on the first line qubits.

    This class builds them by dense synthesis. A family overrides the underscored methods for
    which it knows better. Each public method raises `InputError` past its size limit.
    """

    def __init__(self, group: G) -> None:
        self.group = group
        self.num_qubits = group.space.num_qubits
        self.qubits = cirq.LineQubit.range(self.num_qubits)
        self._built: dict[Hashable, Any] = {}

    def action(self, element: Element, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """Gates that apply an element to the state on these qubits, up to a phase."""
        return actions.action(element, qubits, self.group.space)

    def charge_readout(self) -> ChargeReadout:
        """The cheapest measurement of which sector the state is in."""
        return self._once(self._charge_readout)

    def weighing_readout(self) -> ChargeReadout:
        """A charge readout that also reads the Hamming weight, if the family has one."""
        return self.charge_readout()

    def gentle_readout(self) -> ChargeReadout:
        """A charge readout on ancillas, after which any commuting group can still be read."""
        return self._once(self._gentle_readout)

    def basis_change(self) -> BasisChange:
        """The change to the adapted basis."""
        return self._once(self._basis_change)

    def compression(self, sector: Sector) -> Compression:
        """The packing of one sector into few qubits."""
        self.group.sector_index(sector)
        if not self._can_list(sector):
            raise InputError(
                f"Compression is limited to sectors of {MAX_PACKED_DIMENSION:,} dimensions on "
                f"{MAX_PACKED_QUBITS} qubits. Sector {sector.label} of {self.group.name} has "
                f"{sector.dimension:,} on {self.num_qubits}."
            )
        return self._once(self._compression, sector)

    def compression_circuit(self, sector: Sector) -> cirq.FrozenCircuit:
        """The gates of `compression`, also for a sector whose positions cannot be listed."""
        self.group.sector_index(sector)
        wide = None if self._can_list(sector) else self._wide_compression(sector)
        return self.compression(sector).circuit if wide is None else wide

    def sector_check(self, sector: Sector) -> SectorCheck:
        """The cheapest check that a state passes with probability Tr[rho P]."""
        return self._once(self._sector_check, sector)

    def shallow_checks(self, sector: Sector) -> ShallowChecks:
        """Checks of a sector that may take more shots than `sector_check`, and far fewer gates."""
        return self._once(self._shallow_checks, sector)

    def controlled_action(self, sector: Sector | None = None) -> ControlledAction:
        """The controlled action. With a sector, post-selection projects on that one."""
        action = self._once(self._controlled_action)
        if sector is None:
            return action
        self.group.sector_index(sector)
        if sector.irrep_dimension != 1:
            raise InputError(
                f"Sector {sector.label} of {self.group.name} holds an irrep of dimension "
                f"{sector.irrep_dimension}. Post-selection reaches only those of dimension 1."
            )
        phases = action.character(self._character(sector))
        return replace(action, circuit=frozen(phases, action.circuit)) if phases else action

    def ancillas(self, count: int, *, skip: int = 0) -> list[cirq.LineQubit]:
        """Line qubits that follow the state's, after `skip` of them that are taken."""
        return cirq.LineQubit.range(self.num_qubits + skip, self.num_qubits + skip + count)

    def _once(self, build: Callable[..., T], *arguments: Hashable) -> T:
        key = (build.__name__, *arguments)
        if key not in self._built:
            self._built[key] = build(*arguments)
        built: T = self._built[key]
        return built

    def _character(self, sector: Sector) -> Character:
        if sector == self.group.trivial_sector:
            return lambda element: 1
        return partial(self.group.character, sector)

    def _charge_readout(self) -> ChargeReadout:
        return dense.charge_readout(self.group)

    def _gentle_readout(self) -> ChargeReadout:
        raise InputError(f"The charge of {self.group.name} cannot be read on ancillas.")

    def _basis_change(self) -> BasisChange:
        return dense.basis_change(self.group)

    def _compression(self, sector: Sector) -> Compression:
        return dense.compression(self.group, sector)

    def _can_list(self, sector: Sector) -> bool:
        return sector.dimension <= MAX_PACKED_DIMENSION and self.num_qubits <= MAX_PACKED_QUBITS

    def _wide_compression(self, sector: Sector) -> cirq.FrozenCircuit | None:
        return None

    def _packed_by_basis_change(self, sector: Sector) -> Compression:
        index = self.group.sector_index(sector)
        return _tightened(_compression_by_basis_change(self.basis_change(), index))

    def _sector_check(self, sector: Sector) -> SectorCheck:
        return check_by_compression(self.compression(sector))

    def _check_by_readout(self, sector: Sector) -> SectorCheck:
        readout, index = self.charge_readout(), self.group.sector_index(sector)
        return SectorCheck(
            readout.circuit, readout.measured, lambda outcomes: readout.decode(outcomes) == index
        )

    def _heralded_or(self, other: Callable[[Sector], SectorCheck], sector: Sector) -> SectorCheck:
        """The cheaper of post-selection and another check, which is preferred to a wide one."""

        def heralded() -> SectorCheck:
            action = self.controlled_action(sector)
            circuit = frozen(action.preparation, action.circuit, action.preparation**-1)
            return SectorCheck(circuit, action.controls, lambda outcomes: outcomes == 0)

        with suppress(InputError):
            if len(self.controlled_action(sector).controls) > _FEW_CONTROLS:
                return other(sector)
        return cheapest(heralded, partial(other, sector))

    def _shallow_checks(self, sector: Sector) -> ShallowChecks:
        return ShallowChecks((self.sector_check(sector),), gap=1.0)

    def _controlled_action(self) -> ControlledAction:
        return dense.controlled_action(self.group)


class ReadoutChecks(GroupCircuits[G]):
    """For a family whose charge readout is so cheap that it also checks each sector."""

    def _sector_check(self, sector: Sector) -> SectorCheck:
        return self._check_by_readout(sector)


class StructuredCircuits(ReadoutChecks[G]):
    """For a family whose basis change is so cheap, too, that it also packs each sector."""

    def _compression(self, sector: Sector) -> Compression:
        return self._packed_by_basis_change(sector)

    def _wide_compression(self, sector: Sector) -> cirq.FrozenCircuit:
        """The sector's label is known, and is left in its qubits."""
        return self.basis_change().circuit


def check_by_compression(compression: Compression) -> SectorCheck:
    """Pack the sector, and accept the outcomes that lie in it."""
    fills_block = len(compression.positions) == 2 ** len(compression.block_qubits)
    if fills_block:
        return SectorCheck(compression.circuit, compression.zero_qubits, lambda read: read == 0)
    return SectorCheck(
        compression.circuit,
        compression.zero_qubits + compression.block_qubits,
        partial(np.isin, test_elements=compression.positions),
    )


def _compression_by_basis_change(change: BasisChange, index: int) -> Compression:
    """Change basis, and clear the qubits that are the same for all columns of one sector."""
    lines = change.label_qubits + change.block_qubits
    outcomes = change.locate(index).ravel()
    masks = 1 << np.arange(len(lines))[::-1]
    always, ever = (how.reduce(outcomes) & masks > 0 for how in (np.bitwise_and, np.bitwise_or))
    varies = ever & ~always
    flips = [cirq.X(cirq.LineQubit(lines[place])) for place in np.flatnonzero(always)]
    return Compression(
        frozen(change.circuit, flips),
        tuple(lines[place] for place in np.flatnonzero(varies)),
        tuple(lines[place] for place in np.flatnonzero(~varies)),
        select_bits(outcomes, len(lines), np.flatnonzero(varies)),
    )


def _tightened(compression: Compression) -> Compression:
    """Move the positions next to one another, where that frees a qubit at a bearable cost."""
    size, width = len(compression.positions), len(compression.block_qubits)
    freed = width - (size - 1).bit_length()
    if not freed or width > dense.MAX_DENSE_QUBITS:
        return compression
    gather = RegisterPermutation(
        tuple(np.argsort(dense.completed(compression.positions, 2**width)).tolist())
    )
    return Compression(
        frozen(compression.circuit, gather.on(*map(cirq.LineQubit, compression.block_qubits))),
        compression.block_qubits[freed:],
        compression.zero_qubits + compression.block_qubits[:freed],
        np.arange(size),
    )
