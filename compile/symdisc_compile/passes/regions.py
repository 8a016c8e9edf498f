"""The patches of a chip on which a circuit is routed.

Routing stays inside a patch with one qubit for each wire. A detour over other qubits would save
little, and would double the cost of simulating the result for each qubit that it touched.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from symdisc_compile.passes.chip import UNREACHABLE, Chip, sites_of
from symdisc_devices.errors import InputError

Region = tuple[int, ...]

_CENTRES = 4
_SHAPES = 3


@lru_cache(maxsize=256)
def compact_regions(chip: Chip, size: int) -> list[Region]:
    """A few connected patches of different shapes, those with the shortest distances first."""
    spread = np.sort(chip.distance, axis=1)[:, :size]
    seeds = [
        int(seed)
        for seed in np.lexsort((chip.distance.sum(axis=1), spread.sum(axis=1)))[:_CENTRES]
        if spread[seed, -1] < UNREACHABLE
    ]
    if not seeds:
        largest = (chip.distance < UNREACHABLE).sum(axis=1).max()
        raise InputError(
            f"The circuit does not fit {chip.name}: it couples {size} qubits, and the largest "
            f"connected part of the device has {largest}."
        )
    shapes: dict[tuple[int, int], Region] = {}
    for seed in seeds:
        for offset in ((0.01, 0.02), (0.01, 0.49), (0.48, 0.49)):
            remoteness = np.linalg.norm(chip.points - chip.points[seed] - offset, axis=1)
            region = tuple(sorted(_grown(chip, [seed], size, remoteness.tolist())))
            sites = sites_of(chip, region)
            shapes.setdefault((int(sites.distance.sum()), -len(sites.ends)), region)
    return [shapes[key] for key in sorted(shapes)[:_SHAPES]]


def region_around(chip: Chip, pinned: Sequence[int], coupled: Iterable[int], extra: int) -> Region:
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
    return tuple(region)


def _grown(chip: Chip, region: list[int], size: int, remoteness: list[float]) -> list[int]:
    border = set(chip.neighbours[region[0]])
    while len(region) < size:
        region.append(min(border, key=lambda qubit: (remoteness[qubit], qubit)))
        border = border.union(chip.neighbours[region[-1]]).difference(region)
    return region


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
