"""The patches of a chip on which a circuit is routed.

Routing stays inside a patch with one qubit for each wire. A detour over other qubits would save
little, and would double the cost of simulating the result for each qubit that it touched.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisc_compile.passes.chip import UNREACHABLE, Chip, distances, padded
from symdisc_compile.passes.router.embedding import find_embedding
from symdisc_compile.passes.router.tables import Sites
from symdisc_devices.errors import InputError


class Region(NamedTuple):
    """Some qubits of a chip, and the search's tables for them: site i is `qubits[i]`."""

    qubits: list[int]
    sites: Sites


_SEEDS = 2
_BLOBS = 3
# A qubit, a coupler and a square, each a little off centre so that no two qubits tie.
_BLOB_CENTRES = ((0.01, 0.02), (0.01, 0.49), (0.49, 0.48))


@lru_cache(maxsize=256)
def compact_regions(chip: Chip, size: int) -> list[Region]:
    """A few connected patches of different shapes, the most compact first."""
    spread = np.sort(chip.distance, axis=1)[:, :size]
    seeds = [
        int(seed)
        for seed in np.lexsort((chip.distance.sum(axis=1), spread.sum(axis=1)))[:_SEEDS]
        if spread[seed, -1] < UNREACHABLE
    ]
    if not seeds:
        raise InputError(
            f"The circuit does not fit {chip.name}: it couples {size} qubits, and the largest "
            f"connected part of the device has {chip.largest_part}."
        )
    blobs = _distinct(
        _blob(chip, seed, size, centre) for seed in seeds for centre in _BLOB_CENTRES
    )[:_BLOBS]
    # Gates between all pairs flow best along a strip or a line, where few wires block another.
    strips = [_strip(chip, seeds, size, width) for width in (2, 3) if size > width**2]
    lines = []
    if (path := find_embedding(np.c_[: size - 1, 1:size], size, chip, ())) is not None:
        lines.append(_region(path, np.eye(size, k=1, dtype=bool) | np.eye(size, k=-1, dtype=bool)))
    regions = [blobs[0], *lines, *strips, *blobs[1:]]
    return list({_signature(region): region for region in regions}.values())


@lru_cache(maxsize=256)
def region_around(
    chip: Chip, pinned: tuple[int, ...], coupled: tuple[int, ...], extra: int
) -> Region:
    """The pinned qubits, paths that join the `coupled` ones among them, and `extra` more.

    The paths count towards the extra qubits.
    """
    region = list(pinned)
    anchors = list(coupled) or [int(chip.distance.sum(axis=1).argmin())]
    for anchor in anchors[1:]:
        for other in anchors:
            if chip.distance[anchor, other] < UNREACHABLE:
                region += _cheapest_path(chip, anchor, other, set(region))
                break
    if anchors[0] not in region:
        region.append(anchors[0])
    remoteness = chip.distance[anchors].sum(axis=0) + 10 * chip.readout_loss
    reachable = (chip.distance[anchors[0]] < UNREACHABLE).tolist()
    # Growth starts from the part that holds the anchors, so that what it adds can reach them.
    joined = _component(chip, anchors[0], set(region))
    while len(region) < len(pinned) + extra:
        border = {n for q in joined for n in chip.neighbours[q] if reachable[n]} - joined
        if not border:
            raise InputError(
                f"The circuit does not fit {chip.name}: too few qubits are connected to those of "
                "the initial layout."
            )
        region.append(min(border, key=lambda qubit: (remoteness[qubit], qubit)))
        joined = _component(chip, anchors[0], set(region))
    return _patch(chip, region)


def _blob(chip: Chip, seed: int, size: int, centre: tuple[float, float]) -> Region:
    remoteness = np.linalg.norm(chip.points - chip.points[seed] - centre, axis=1)
    return _patch(chip, _grown(chip, seed, size, remoteness))


def _strip(chip: Chip, seeds: list[int], size: int, width: int) -> Region:
    """The patch that strays least from a straight band through one of the seeds."""
    options = []
    for seed, axis, shift in product(seeds, (0, 1), (0.0,) if width % 2 else (-0.5, 0.5)):
        offsets = chip.points - chip.points[seed] - (shift + 0.01, shift + 0.02)
        outside = np.floor(np.maximum(np.abs(offsets[:, axis]) - (width - 1) / 2, 0) + 0.5)
        qubits = _grown(chip, seed, size, np.linalg.norm(offsets, axis=1) + chip.size * outside)
        options.append((outside[qubits].sum(), qubits))
    return _patch(chip, min(options)[1])


def _grown(chip: Chip, seed: int, size: int, remoteness: NDArray[np.float64]) -> list[int]:
    """Connected qubits, each the least remote of those next to the earlier ones."""
    rank = np.argsort(np.argsort(remoteness, kind="stable")).tolist()
    qubits, border = [seed], set(chip.neighbours[seed])
    while len(qubits) < size:
        qubits.append(min(border, key=rank.__getitem__))
        border = border.union(chip.neighbours[qubits[-1]]).difference(qubits)
    return qubits


def _signature(region: Region) -> tuple[int, int]:
    return int(region.sites.distance.sum()), -len(region.sites.ends)


def _distinct(regions: Iterable[Region]) -> list[Region]:
    shapes = {_signature(region): region for region in regions}
    return [shapes[signature] for signature in sorted(shapes)]


def _patch(chip: Chip, qubits: list[int]) -> Region:
    return _region(qubits, chip.distance[np.ix_(qubits, qubits)] == 1)


def _region(qubits: list[int], adjacent: NDArray[np.bool_]) -> Region:
    p, q = np.nonzero(np.triu(adjacent))
    slot = adjacent.cumsum(axis=1) - 1
    ends = np.stack([p, q, slot[p, q], slot[q, p]], axis=1).astype(np.int64)
    edge = np.full(adjacent.shape, -1, dtype=np.int64)
    edge[p, q] = edge[q, p] = np.arange(len(ends))
    neighbours = padded([np.flatnonzero(row).tolist() for row in adjacent])
    distance = distances(adjacent)
    # Entry [p, q, slot] is the distance to q from that neighbour of p.
    moved = np.where(neighbours[:, None] < 0, distance[..., None], distance[neighbours].mT)
    strain = np.maximum(distance - 1.0, 0.0)
    slope = np.ascontiguousarray(np.maximum(moved - 1.0, 0.0) - strain[..., None])
    return Region(qubits, Sites(distance, neighbours, edge, ends, strain, slope))


def _component(chip: Chip, start: int, allowed: set[int]) -> set[int]:
    found, stack = {start}, [start]
    while stack:
        fresh = allowed.intersection(chip.neighbours[stack.pop()]) - found
        found |= fresh
        stack += fresh
    return found


def _cheapest_path(chip: Chip, start: int, goal: int, region: set[int]) -> list[int]:
    """Qubits outside the region that join two of its qubits."""
    added: list[int] = []
    target = sorted(_component(chip, goal, region))
    remaining = chip.distance[target].min(axis=0)
    while goal not in (reached := _component(chip, start, region)):
        border = {n for qubit in reached for n in chip.neighbours[qubit]} - reached
        added.append(min(border, key=lambda qubit: (remaining[qubit], qubit)))
        region.add(added[-1])
    return added
