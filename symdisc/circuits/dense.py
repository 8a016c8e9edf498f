"""Circuits for any small group, synthesised from its matrices and its adapted basis."""

import heapq
from collections.abc import Sequence

import cirq
import numpy as np
from scipy.sparse import coo_array, csc_array, hstack

from symdisc.circuits.controlled import ControlledAction, in_sequence, selecting_action
from symdisc.circuits.dense_gates import (
    DenseUnitary,
    Matrix,
    Multiplexer,
    StateReflection,
    reflection_cost,
    unitary_cost,
)
from symdisc.circuits.readout import BasisChange, ChargeReadout, Compression, Outcomes, frozen
from symdisc.groups.group import Element, Group, Sector
from symdisc.groups.space import Space
from symdisc_compile.gates.fitting import MOST_QUBITS_TO_FIT, fitted_ops
from symdisc_compile.gates.structured import inverted
from symdisc_compile.gates.value_permutation import RegisterPermutation
from symdisc_compile.synthesis import dense
from symdisc_devices.errors import InputError

# A whole unitary takes about 4^n / 2 two-qubit gates: half a million at this limit.
MAX_DENSE_QUBITS = 10
# The most entries of a sector's basis, or of all the group's matrices, that are held at once.
MAX_DENSE_ENTRIES = 2**21
# Labels of their own save shots, as blocks that share one add noise to each other's estimates.
_MAX_LABEL_ANCILLAS = 2
# Up to here the gates that unprepare a state are few enough to list and simulate one by one.
_MAX_LISTED_QUBITS = 9


def charge_readout(group: Group) -> ChargeReadout:
    """Take the sectors to consecutive ranges of basis states, and measure every qubit."""
    _require_small(group, "charge readout")
    qubits = cirq.LineQubit.range(group.space.num_qubits)
    gate = _adapted_unitary(group, group.sectors, np.arange(group.space.dimension))
    sector_at = np.full(2 ** len(qubits), -1)
    dimensions = [sector.dimension for sector in group.sectors]
    sector_at[: group.space.dimension] = np.repeat(np.arange(len(dimensions)), dimensions)
    return ChargeReadout(frozen(gate.on(*qubits)), tuple(range(len(qubits))), sector_at.take)


def basis_change(group: Group) -> BasisChange:
    """The isotypic basis change, with up to two more qubits so that blocks get their own labels."""
    _require_small(group, "basis change")
    n, sectors = group.space.num_qubits, group.sectors
    rows = [sector.multiplicity for sector in sectors for _ in range(sector.irrep_dimension)]
    block_width = (max(rows) - 1).bit_length()
    extra = min(max(block_width + (len(rows) - 1).bit_length() - n, 0), _MAX_LABEL_ANCILLAS)
    positions = _pack_rows(rows, n + extra - block_width, block_width)

    lines = (*range(n, n + extra), *range(n))
    qubits = [cirq.LineQubit(line) for line in lines]
    if extra:
        # Synthesis costs four times more for each qubit, and a permutation only twice.
        gate = _adapted_unitary(group, sectors, np.arange(len(positions)))
        spread = RegisterPermutation(tuple(completed(positions, 2 ** len(lines)).tolist()))
        circuit = frozen(gate.on(*qubits[extra:]), spread.on(*qubits))
    else:
        circuit = frozen(_adapted_unitary(group, sectors, positions).on(*qubits))

    by_sector = np.split(positions, np.cumsum([sector.dimension for sector in sectors]))
    label_width = len(lines) - block_width
    return BasisChange(
        circuit,
        lines[:label_width],
        lines[label_width:],
        lambda index: by_sector[index].reshape(sectors[index].irrep_dimension, -1),
    )


def compression(group: Group, sector: Sector) -> Compression:
    """Pack a sector into the last ceil(log2 dimension) qubits."""
    n, size = group.space.num_qubits, sector.dimension
    qubits = cirq.LineQubit.range(n)
    if 2 < n <= MOST_QUBITS_TO_FIT and 1 < size <= 2**n // 2:
        circuit = frozen(inverted(fitted_ops(_padded_basis(group, sector), qubits)))
    elif n <= MAX_DENSE_QUBITS and size > 1 and size * reflection_cost(n) > unitary_cost(n):
        order = [sector, *(other for other in group.sectors if other != sector)]
        gate = _adapted_unitary(group, order, np.arange(group.space.dimension))
        circuit = frozen(gate.on(*qubits))
    elif size * 2**n <= MAX_DENSE_ENTRIES:
        circuit = frozen(_packing_ops(_padded_basis(group, sector), qubits))
    else:
        raise InputError(
            f"Sector {sector.label} of {group.name} has {size:,} dimensions on {n} qubits, too "
            f"many to compress by dense synthesis. Use a smaller state or a named group."
        )
    zeros = n - (size - 1).bit_length()
    return Compression(circuit, tuple(range(zeros, n)), tuple(range(zeros)), np.arange(size))


def _padded_basis(group: Group, sector: Sector) -> Matrix:
    return group.space.pad(group.sector_basis(sector).toarray().astype(complex))


def _packing_ops(columns: Matrix, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Gates that take orthonormal column j to the basis state j, by Householder reflections."""
    size = columns.shape[1]
    if size == 1 and np.count_nonzero(np.abs(columns) > 1e-12) == 1:
        bits = cirq.big_endian_int_to_bits(int(np.abs(columns).argmax()), bit_count=len(qubits))
        return [cirq.X(qubit) for qubit, bit in zip(qubits, bits, strict=True) if bit]
    if size == 1 and len(qubits) <= _MAX_LISTED_QUBITS:
        return inverted(dense.state_ops(columns[:, 0], qubits))

    operations: list[cirq.Operation] = []
    block_width = (size - 1).bit_length()
    phases = np.zeros(2**block_width)
    columns = columns.astype(complex)
    for j in range(size):
        normal = columns[:, j].copy()
        phases[j] = np.angle(normal[j])
        if np.linalg.norm(np.delete(normal, j)) < 1e-12:
            continue
        # Reflect to the far side of the basis state: the near one loses digits.
        normal[j] += np.exp(1j * phases[j])
        normal /= np.linalg.norm(normal)
        phases[j] += np.pi
        columns[:, j:] -= np.outer(2 * normal, normal.conj() @ columns[:, j:])
        operations.append(StateReflection(normal).on(*qubits))
    if block_width:
        operations += dense.diagonal_ops(-phases, qubits[-block_width:])
    return operations


def controlled_action(group: Group) -> ControlledAction:
    """One control value for each element, selecting its matrix."""
    n = group.space.num_qubits
    if group.order is None or group.order * 4**n > MAX_DENSE_ENTRIES:
        size = "infinitely many" if group.order is None else f"{group.order:,}"
        raise InputError(
            f"The controlled action of {group.name} ({size} elements on {n} qubits) is too large "
            f"for dense synthesis, which needs order * 4^qubits <= {MAX_DENSE_ENTRIES:,}. "
            "The Bell and single-copy tests need no control register."
        )
    elements = list(group.elements())
    controls = cirq.LineQubit.range(n, n + (len(elements) - 1).bit_length())
    if not controls:
        return in_sequence([], n)
    unitaries = np.tile(np.eye(2**n, dtype=complex), (2 ** len(controls), 1, 1))
    unitaries[: len(elements)] = [padded_matrix(element, group.space) for element in elements]
    select = Multiplexer(unitaries).on(*controls, *cirq.LineQubit.range(n))
    return selecting_action(controls, elements, select)


def padded_matrix(element: Element, space: Space) -> Matrix:
    """The element's matrix on all values of the qubits. It leaves the unused ones alone."""
    matrix = np.eye(2**space.num_qubits, dtype=complex)
    used = np.ix_(space.qubit_indices, space.qubit_indices)
    matrix[used] = element.apply(np.eye(space.dimension, dtype=complex))
    return matrix


def _require_small(group: Group, circuit: str) -> None:
    if group.space.num_qubits > MAX_DENSE_QUBITS:
        raise InputError(
            f"The {circuit} of {group.name} needs dense synthesis, which is limited to "
            f"{MAX_DENSE_QUBITS} qubits; the state has {group.space.num_qubits}."
        )


def _adapted_unitary(group: Group, sectors: Sequence[Sector], positions: Outcomes) -> DenseUnitary:
    """The unitary that takes the sectors' columns, in this order, to these basis states."""
    space, size = group.space, 2**group.space.num_qubits
    basis = coo_array(hstack([group.sector_basis(sector) for sector in sectors]))
    unused = np.arange(space.dimension, size)
    rows = completed(positions, size)[np.concatenate([basis.col, unused])]
    columns = completed(space.qubit_indices, size)[np.concatenate([basis.row, unused])]
    entries = np.concatenate([basis.data.conj(), np.ones(len(unused))])
    return DenseUnitary(csc_array((entries, (rows, columns)), shape=(size, size)))


def completed(values: Outcomes, size: int) -> Outcomes:
    """Distinct values, followed by the others below `size`."""
    return np.concatenate([values, np.setdiff1d(np.arange(size), values)])


def _pack_rows(rows: Sequence[int], label_width: int, block_width: int) -> Outcomes:
    """Positions for blocks of these sizes, each within one label: largest first, into the emptiest.

    That cannot overflow where each block has a label, or half of all positions stay free.
    """
    loads = [(0, label) for label in range(2**label_width)]
    starts = [0] * len(rows)
    for row in sorted(range(len(rows)), key=lambda row: -rows[row]):
        load, label = loads[0]
        starts[row] = (label << block_width) + load
        heapq.heapreplace(loads, (load + rows[row], label))
    return np.concatenate(
        [np.arange(start, start + size) for start, size in zip(starts, rows, strict=True)]
    )
