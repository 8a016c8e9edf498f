"""A user's arrays of bits and bases, checked and packed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc.data.bases import LETTERS, UNREAD, Bases
from symdisc.data.counts import Reals
from symdisc.data.shots import ProductShots
from symdisc_devices.errors import InputError, unknown_name

# Matrices that were printed with four decimals are still taken for unitary.
_UNITARY_TOLERANCE = 1e-3
_WORDS_A_SLICE = 2**15
# From a letter in either case to its code, and from any other byte to 255.
_CODES = bytes(LETTERS.encode().find(byte) % 256 for byte in bytes(range(256)).upper())


def shots_from_arrays(
    bits: ArrayLike, bases: ArrayLike | None, unitaries: ArrayLike | None, qubit_order: str
) -> ProductShots:
    """See `Dataset.from_shots`."""
    if qubit_order not in ("big", "little"):
        raise unknown_name("qubit order", str(qubit_order), ("big", "little"))
    if (bases is None) == (unitaries is None):
        raise InputError("Say how the bits were measured: give either bases or unitaries.")
    table = _after(unitaries) if bases is None else pauli_bases(bases)
    rows, shots = _rows(bits, len(table))
    if rows.shape[1] != table.num_qubits:
        raise InputError(
            f"The bits have {rows.shape[1]} qubits on their last axis, and the bases have "
            f"{table.num_qubits}. Bits are indexed [setting, shot, qubit] or [shot, qubit]."
        )
    if qubit_order == "little":
        rows, table = rows[:, ::-1], table.subset(qubits=slice(None, None, -1))
    read = ProductShots.of_bits(table, shots, rows if rows.dtype.kind in "biu" else rows != 0)
    if bases is not None and table.codes.max() == UNREAD:
        read.packed[:] &= np.packbits(table.codes != UNREAD, axis=1)[read.settings]
    return read


def checked_readout_errors(errors: ArrayLike, num_qubits: int) -> Reals:
    """[1, qubit, 2], from [P(1|0), P(0|1)] for all qubits or for each."""
    given = _array(errors, "readout errors")
    if given.dtype.kind not in "iuf" or given.shape not in ((2,), (num_qubits, 2)):
        raise InputError(
            f"Readout errors are a pair P(1|0), P(0|1), or one for each of the {num_qubits} qubits."
        )
    pairs = np.broadcast_to(given.astype(np.float64), (num_qubits, 2))
    for qubit in np.flatnonzero(~((pairs >= 0).all(axis=1) & (pairs.sum(axis=1) < 1))):
        raise InputError(
            f"Qubit {qubit} has the readout errors {pairs[qubit].tolist()}. They must be "
            "probabilities that add up to less than 1."
        )
    return pairs[None].copy()


def _array(values: ArrayLike, what: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        array = None
    if array is None or array.dtype == object:
        raise InputError(f"The {what} are ragged: their rows differ in length.")
    if not array.size:
        raise InputError(f"There are no {what}.")
    return array


def _rows(bits: Any, settings: int) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """[shot, qubit], and the shots of each setting."""
    if isinstance(bits, list | tuple) and bits and _array(bits[0], "bits").ndim == 2:
        parts = [_array(each, "bits") for each in bits]
        if len({part.shape[1:] for part in parts}) > 1:
            raise InputError("The bits are ragged: the settings differ in their number of qubits.")
        rows, shots = np.concatenate(parts), np.array([len(part) for part in parts])
    elif (rows := _array(bits, "bits")).ndim == 3:
        rows, shots = rows.reshape(-1, rows.shape[2]), np.full(len(rows), rows.shape[1])
    elif rows.ndim == 2:
        shots = np.array([len(rows)]) if settings == 1 else np.ones(len(rows), dtype=np.int64)
    else:
        raise InputError(
            f"Bits are indexed [setting, shot, qubit] or [shot, qubit], not by {rows.ndim} axes."
        )
    if len(shots) != settings:
        raise InputError(f"The bits are of {len(shots):,} settings, but there are {settings:,}.")
    if not _are_among(rows, 2):
        raise InputError(
            "Bits must be 0 or 1, with 0 for the eigenvalue +1. For spins s, give (1 - s) / 2."
        )
    return rows, shots


def _are_among(values: NDArray[Any], count: int) -> bool:
    """Whether all are whole numbers from 0 to below `count`."""
    if values.dtype.kind not in "biuf" or not 0 <= values.min() <= values.max() < count:
        return False
    return values.dtype.kind != "f" or bool((values == values.round()).all())


def pauli_bases(bases: Any) -> Bases:
    """From words such as "XZI", or from [setting, qubit] letters or codes 0, 1, 2."""
    if isinstance(bases, list | tuple) and set(map(type, bases)) == {str}:
        return _spelled(bases)
    codes = _array(bases, "bases")
    if codes.dtype.kind == "U":
        rows = np.atleast_1d(codes).tolist()
        return _spelled(rows if codes.ndim != 2 else list(map("".join, rows)))
    if codes.ndim > 2 or not _are_among(codes, 3):
        raise InputError("Bases are indexed [setting, qubit], and are 0, 1, 2 or X, Y, Z.")
    return Bases.pauli(np.atleast_2d(codes).astype(np.uint8))


def _spelled(given: Sequence[Any]) -> Bases:
    words = [str(word).replace(" ", "") for word in given]
    width = len(words[0])
    if not width:
        raise InputError("A basis is empty. It needs X, Y, Z or I for each qubit.")
    letters = bytearray()
    for start in range(0, len(words), _WORDS_A_SLICE):
        text = "".join(words[start : start + _WORDS_A_SLICE])
        letters += text.encode("ascii", errors="replace").translate(_CODES)
    codes = np.frombuffer(letters, dtype=np.uint8)
    if codes.max() > UNREAD:
        word = next(word for word in words if word.strip(LETTERS + LETTERS.lower()))
        raise InputError(
            f"The basis {word[:40]!r} needs one of X, Y, Z for each qubit, or I for one not read."
        )
    for word in (word for word in words if len(word) != width):
        raise InputError(
            f"The bases are ragged: {words[0][:40]!r} has {width} letters, and {word[:40]!r} has "
            f"{len(word)}."
        )
    return Bases.pauli(codes.reshape(-1, width))


def _after(unitaries: ArrayLike | None) -> Bases:
    matrices = _array(() if unitaries is None else unitaries, "unitaries")
    if matrices.dtype.kind not in "iufc" or matrices.ndim != 4 or matrices.shape[2:] != (2, 2):
        raise InputError(
            f"Unitaries are numbers indexed [setting, qubit, 2, 2], not of shape {matrices.shape}."
        )
    matrices = matrices.astype(np.complex128)
    defects = np.abs(matrices @ matrices.conj().swapaxes(2, 3) - np.eye(2)).max(axis=(2, 3))
    for setting, qubit in np.argwhere(~(defects < _UNITARY_TOLERANCE)):
        raise InputError(f"The matrix of setting {setting} and qubit {qubit} is not unitary.")
    return Bases.after(matrices)
