"""Hermitian sums of Pauli strings, with each string as an integer of `groups.symplectic`."""

import cmath
from collections import defaultdict

import cirq
import numpy as np
from scipy.sparse import csc_array, csr_array

from symdisc.estimation.support import Matrices
from symdisc.groups.space import Space
from symdisc.groups.symplectic import decode, encode
from symdisc_devices.errors import InputError

# Chemistry packages leave imaginary parts of about this size.
_ROUNDING = 1e-9

IDENTITY = 0
_LETTERS = {type(pauli): str(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z)}

# Real coefficients by string.
Terms = dict[int, float]


def terms_of(observable: cirq.PauliSumLike, num_qubits: int) -> Terms:
    """The terms of a Hermitian Pauli sum on the first `num_qubits` line qubits."""
    if not isinstance(observable, cirq.PauliSum | cirq.PauliString):
        raise InputError(f"An observable is a cirq.PauliSum, not a {type(observable).__name__}.")
    terms: Terms = defaultdict(float)
    for string in cirq.PauliSum.wrap(observable):
        letters = ["I"] * num_qubits
        for qubit, pauli in string.items():
            if not isinstance(qubit, cirq.LineQubit) or not 0 <= qubit.x < num_qubits:
                raise InputError(
                    f"The observable's term {string} acts on {qubit}, but the state has the line "
                    f"qubits 0 to {num_qubits - 1}."
                )
            letters[qubit.x] = _LETTERS[type(pauli)]
        given = string.coefficient
        coefficient = np.nan if cirq.is_parameterized(given) else complex(given)
        if not cmath.isfinite(coefficient):
            raise InputError(f"The observable's term {string} needs a finite coefficient.")
        if abs(coefficient.imag) > _ROUNDING * max(1, abs(coefficient.real)):
            raise InputError(f"The observable is not Hermitian: its term {string} is not real.")
        terms[encode("".join(letters))] += coefficient.real
    return {pauli: coefficient for pauli, coefficient in terms.items() if coefficient}


def restrict(terms: Terms, space: Space, basis: csc_array, copies: int) -> Matrices:
    """The operator whose trace with a block is that block's share of the observable's value."""
    entries, width, size = basis.tocoo(), space.num_qubits, basis.shape[1] // copies
    values = space.qubit_indices[entries.row]
    copy, column = np.divmod(entries.col.astype(np.int64), size)
    # Folding the copies into the rows sums over them. Only the rows in use are kept.
    keys = copy << width | values
    used, rows = np.unique(keys, return_inverse=True)
    adjoint = csr_array((entries.data.conj(), (column, rows)), (size, len(used)))
    total = np.zeros((size, size), dtype=np.complex128)
    for pauli, coefficient in terms.items():
        letters = decode(pauli, width)
        flips, signs = (int("".join(str(int(a in b)) for a in letters), 2) for b in ("XY", "YZ"))
        images = np.searchsorted(used, keys ^ flips).clip(max=len(used) - 1)
        kept = used[images] == keys ^ flips
        signed = np.where(np.bitwise_count(values[kept] & signs) % 2, -1, 1) * entries.data[kept]
        moved = csr_array((signed, (images[kept], column[kept])), (len(used), size))
        total += coefficient * 1j ** letters.count("Y") * (adjoint @ moved).toarray()
    return np.asarray(total / copies, np.complex128)
