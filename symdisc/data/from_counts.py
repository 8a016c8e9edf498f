"""Counts in Pauli bases as shots, and the counts of a readout calibration as error rates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisc.data.arrays import checked_readout_errors, pauli_bases
from symdisc.data.bases import UNREAD, Bases
from symdisc.data.count_tables import CountTable
from symdisc.data.counts import Reals
from symdisc.data.outcomes import check_order, packed_outcomes
from symdisc.data.shots import ProductShots
from symdisc_devices.errors import InputError


def shots_from_counts(table: CountTable, qubit_order: str | None, shots: Any) -> ProductShots:
    """See `Dataset.from_counts`. The labels are the bases."""
    check_order(qubit_order)
    tallies = table.tallies(shots)
    if not tallies.any():
        raise InputError("The counts hold no shots.")
    bases = _ordered_bases(table, qubit_order)
    packed = packed_outcomes(table, bases.codes != UNREAD, qubit_order)
    return ProductShots(bases, table.settings, packed, tallies).without_empty()


def readout_errors_from(counts: Any, num_qubits: int, qubit_order: str | None) -> Reals:
    """[1, qubit, 2]: P(1|0) and P(0|1), from the counts of each prepared string of bits."""
    try:
        return checked_readout_errors(_flip_rates(counts, num_qubits, qubit_order), num_qubits)
    except InputError as error:
        raise InputError(f"In the readout calibration: {error}") from None


def _flip_rates(counts: Any, num_qubits: int, qubit_order: str | None) -> Reals:
    if not isinstance(counts, CountTable) and not (
        hasattr(counts, "values") and not any(np.isscalar(each) for each in counts.values())
    ):
        raise InputError(
            'Give the counts of each prepared state, as in {"00": {"00": 99, "01": 1}, ...}.'
        )
    table = CountTable.of(counts)
    labels, tallies = table.labels, table.tallies()
    states = replace(
        table, settings=np.arange(len(labels)), outcomes=labels, from_qiskit=False, counts=()
    )
    everything = np.ones((len(labels), num_qubits), dtype=bool)
    prepared, seen = (
        np.unpackbits(packed_outcomes(each, everything, qubit_order), axis=1, count=num_qubits)
        for each in (states, table)
    )
    if table.from_qiskit and qubit_order is None:
        _refuse_unless_palindromes(prepared, "prepared states")
    prepared = prepared[table.settings]
    rates = np.zeros((num_qubits, 2))
    for bit in (0, 1):
        trials = tallies @ (prepared == bit)
        for qubit in np.flatnonzero(trials == 0):
            raise InputError(f"Qubit {qubit} is never prepared in {bit}. Add all 0 and all 1.")
        rates[:, bit] = tallies @ ((prepared == bit) & (seen != bit)) / trials
    return rates


def _ordered_bases(table: CountTable, qubit_order: str | None) -> Bases:
    labels: Sequence[Any] = table.labels
    if all(hasattr(label, "to_label") for label in labels):
        # Qiskit's Pauli knows its order.
        return pauli_bases([label.to_label()[::-1] for label in labels])
    bases = pauli_bases(labels)
    if table.from_qiskit and qubit_order is None and isinstance(labels[0], str):
        _refuse_unless_palindromes(bases.codes, "bases")
    return bases.subset(qubits=slice(None, None, -1)) if qubit_order == "little" else bases


def _refuse_unless_palindromes(labels: NDArray[Any], what: str) -> None:
    if not np.array_equal(labels, labels[:, ::-1]):
        raise InputError(
            f"Qiskit's outcomes end with qubit 0, and the order of their {what} is ambiguous. Give "
            'qubit_order="little" if those end with qubit 0 too, as Qiskit\'s labels do, or "big" '
            "if they begin with it."
        )
