"""The Schur basis: qubits 0, 1, 2, ... coupled in turn, with |0> as spin up.

Spins are held doubled, as integers. A coupling path is a string of bits, qubit 0's first, with
1 where the spin goes down; the paths to one spin are kept in ascending order. Within a path,
vector m has S_z = J - m. The signs are those of Condon and Shortley.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, eye_array, hstack, kron

from symdisc.groups.elements import Factor, Indices

# Coefficients by [path, m, column], for each doubled spin.
SpinParts = Mapping[int, NDArray[np.complex128]]

_MAX_KEPT_QUBITS = 12


def doubled_spins(num_qubits: int) -> range:
    """The total spins of the qubits, doubled, from the largest down."""
    return range(num_qubits, -1, -2)


def spin_label(doubled: int) -> str:
    return f"{doubled}/2" if doubled % 2 else str(doubled // 2)


def path_count(num_qubits: int, doubled: int) -> int:
    """How often the spin occurs: the dimension of its irrep of S_n."""
    downs = (num_qubits - doubled) // 2
    return comb(num_qubits, downs) * (doubled + 1) // (num_qubits - downs + 1)


@cache
def _coupling(before: int, after: int) -> NDArray[np.float64]:
    """Clebsch-Gordan coefficients for one more qubit, by [(m before, the qubit), m after]."""
    m = np.arange(after + 1)
    table = np.zeros((before + 1, 2, after + 1))
    if after > before:
        table[m[:-1], 0, m[:-1]] = np.sqrt(after - m[:-1])
        table[m[:-1], 1, m[1:]] = np.sqrt(m[1:])
    else:
        table[m + 1, 0, m] = -np.sqrt(m + 1)
        table[m, 1, m] = np.sqrt(before - m)
    return np.asarray(table.reshape(-1, after + 1) / np.sqrt(before + 1))


def _sources(coupled: int, doubled: int) -> list[int]:
    """The spins of one qubit fewer from which `doubled` is reached."""
    return [before for before in (doubled - 1, doubled + 1) if 0 <= before < coupled]


@cache
def _paths_as_built(coupled: int, doubled: int) -> Indices:
    if coupled == 0:
        return np.zeros(1, dtype=np.int64)
    return np.concatenate(
        [2 * _paths_as_built(coupled - 1, s) + (s > doubled) for s in _sources(coupled, doubled)]
    )


def coupling_paths(num_qubits: int, doubled: int) -> Indices:
    """The paths that end in this spin."""
    return np.sort(_paths_as_built(num_qubits, doubled))


def _stages(num_qubits: int, wanted: int | None) -> Iterator[tuple[int, list[int]]]:
    """For each number of coupled qubits, the spins that can still end in the wanted one."""
    for coupled in range(1, num_qubits + 1):
        left = num_qubits - coupled
        spins = doubled_spins(coupled)
        yield coupled, [s for s in spins if wanted is None or abs(s - wanted) <= left]


def schur_transform(num_qubits: int, columns: Factor, wanted: int | None = None) -> SpinParts:
    """The first qubits of each column in the Schur basis, in O(n 2^n) steps."""
    parts = {0: columns.reshape(1, 1, -1)}
    for coupled, spins in _stages(num_qubits, wanted):
        parts = {
            spin: np.concatenate(
                [
                    _real_product(
                        _coupling(s, spin).T, parts[s].reshape(len(parts[s]), 2 * s + 2, -1)
                    )
                    for s in _sources(coupled, spin)
                ]
            )
            for spin in spins
        }
    return {s: part[np.argsort(_paths_as_built(num_qubits, s))] for s, part in parts.items()}


def inverse_schur_transform(num_qubits: int, doubled: int, part: NDArray[np.complex128]) -> Factor:
    """The columns that have these coefficients in one spin, and none in the others."""
    parts = {doubled: part[np.argsort(np.argsort(_paths_as_built(num_qubits, doubled)))]}
    for coupled in range(num_qubits, 0, -1):
        earlier: dict[int, NDArray[np.complex128]] = {}
        for spin, rows in parts.items():
            for source in _sources(coupled, spin):
                count = path_count(coupled - 1, source)
                piece = _real_product(_coupling(source, spin), rows[:count])
                earlier[source] = earlier.get(source, 0) + piece.reshape(count, source + 1, -1)
                rows = rows[count:]
        parts = earlier
    return parts[0].reshape(2**num_qubits, -1)


def _real_product(
    matrix: NDArray[np.float64], stack: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    floats = np.ascontiguousarray(stack, dtype=np.complex128).view(np.float64)
    return np.asarray((matrix @ floats).view(np.complex128))


def schur_basis(num_qubits: int, doubled: int) -> csc_array:
    """The vectors of one spin, as column `path * (2J + 1) + m`."""
    build = _kept_basis if num_qubits <= _MAX_KEPT_QUBITS else _build_basis
    return build(num_qubits, doubled)


def _build_basis(num_qubits: int, doubled: int) -> csc_array:
    bases = {0: eye_array(1)}
    for coupled, spins in _stages(num_qubits, doubled):
        bases = {
            spin: hstack(
                [
                    kron(bases[s], eye_array(2), format="csc")
                    @ kron(eye_array(path_count(coupled - 1, s)), _coupling(s, spin), format="csc")
                    for s in _sources(coupled, spin)
                ],
                format="csc",
            )
            for spin in spins
        }
    paths = np.argsort(_paths_as_built(num_qubits, doubled))
    columns = (paths[:, None] * (doubled + 1) + np.arange(doubled + 1)).ravel()
    return csc_array(bases[doubled][:, columns], dtype=np.complex128)


_kept_basis = cache(_build_basis)
