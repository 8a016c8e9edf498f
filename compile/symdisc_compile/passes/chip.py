"""A device as arrays, with its qubits numbered in sorted order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from symdisc_compile.passes.router.tables import (
    Ints,
)
from symdisc_devices.device import Device

# The distance between qubits that no path joins.
UNREACHABLE = 10**6
# Up to this many vertices, a few matrix products take less time than setting scipy up.
_MOST_FOR_DENSE_PATHS = 48


@dataclass(frozen=True, eq=False)
class Chip:
    """Connectivity, and each error as a loss: minus the logarithm of its chance of success.

    `idle_loss` is for one moment of waiting.
    """

    name: str
    points: NDArray[np.float64]
    neighbours: list[list[int]]
    distance: Ints
    coupler_loss: NDArray[np.float64]
    gate_loss: NDArray[np.float64]
    readout_loss: NDArray[np.float64]
    idle_loss: NDArray[np.float64]

    @property
    def size(self) -> int:
        """The number of live qubits."""
        return len(self.neighbours)

    @cached_property
    def largest_part(self) -> int:
        """The most qubits that couplers join."""
        return int((self.distance < UNREACHABLE).sum(axis=1).max())

    @property
    def is_uniform(self) -> bool:
        """Whether nothing is known that favours one qubit or coupler over another."""
        return not any(
            map(np.any, (self.coupler_loss, self.gate_loss, self.readout_loss, self.idle_loss))
        )


@lru_cache(maxsize=16)
def chip_of(device: Device, gate: str) -> Chip:
    """The arrays for a device and one of its gates."""
    index = {qubit: i for i, qubit in enumerate(device.qubits)}
    adjacent = np.zeros((len(index), len(index)), dtype=bool)
    errors = np.zeros(adjacent.shape)
    for a, b in device.couplers:
        i, j = index[a], index[b]
        adjacent[i, j] = adjacent[j, i] = True
        errors[i, j] = errors[j, i] = device.two_qubit_error(gate, a, b) or 0.0
    moment_ns = (device.durations.one_qubit + device.durations.two_qubit(gate)) / 2
    lifetimes = [table for table in (device.calibration.t1_ns, device.calibration.tphi_ns) if table]
    return Chip(
        device.name,
        np.array([(qubit.row, qubit.col) for qubit in device.qubits], dtype=np.float64),
        [np.flatnonzero(row).tolist() for row in adjacent],
        distances(adjacent),
        _loss(errors),
        _loss(np.array([device.one_qubit_error(qubit) or 0.0 for qubit in index])),
        _loss(np.array([sum(device.readout_error(qubit) or ()) / 2 for qubit in index])),
        moment_ns * np.array([sum(0.5 / table[qubit] for table in lifetimes) for qubit in index]),
    )


def distances(adjacent: NDArray[np.bool_]) -> Ints:
    """The lengths of the shortest paths in a graph."""
    if len(adjacent) > _MOST_FOR_DENSE_PATHS:
        paths = shortest_path(csr_array(adjacent), unweighted=True)
        return np.asarray(np.minimum(paths, UNREACHABLE), dtype=np.int64)
    lengths = np.full(adjacent.shape, UNREACHABLE, dtype=np.int64)
    step, front = 0, np.eye(len(adjacent), dtype=bool)
    edges = adjacent.astype(np.float32)
    while front.any():
        lengths[front] = step
        step, front = step + 1, (front @ edges > 0) & (lengths == UNREACHABLE)
    return lengths


def padded(neighbours: Sequence[Sequence[int]]) -> Ints:
    """Lists of neighbours as one array, filled up with -1."""
    table = np.full((len(neighbours), max(1, *map(len, neighbours))), -1, dtype=np.int64)
    for row, others in zip(table, neighbours, strict=True):
        row[: len(others)] = others
    return table


def _loss(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    return -np.log1p(-np.minimum(errors, 0.999))
