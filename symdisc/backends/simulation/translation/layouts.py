"""A unitary circuit as gates on neighbouring sites of a line or a ring."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np

from symdisc.backends.simulation.translation.bridges import without_bridges
from symdisc.backends.simulation.translation.fusion import fuse_unitaries, untangle
from symdisc.backends.simulation.translation.ordering import by_light_cones, lines
from symdisc.backends.simulation.translation.steps import (
    SWAP,
    Linear,
    Matrix,
    Step,
    Wires,
    rename,
    without_swaps,
)

# A gate is applied to a block of this many sites. Qubits farther apart are swapped together first.
_BLOCK_SITES = 3


class Update(NamedTuple):
    """A matrix on nearby sites. On a ring, they may count on past the last."""

    matrix: Matrix
    sites: list[int]


@dataclass(frozen=True)
class LineLayout:
    """Steps with no swaps, on the sites `line`.

    Attributes:
        destinations: Where the swaps would have taken each qubit's content.
        cost: The logarithm of the work, if each bond grew by all that its gates can add.
    """

    steps: list[Step]
    destinations: Mapping[cirq.Qid, cirq.Qid]
    line: Wires
    is_ring: bool
    cost: float

    @property
    def wires(self) -> Wires:
        """The qubit that each site is at the end."""
        return rename(self.line, self.destinations)

    def updates(self) -> Iterator[list[Update]]:
        """Each gate, between the swaps that bring its qubits together and back.

        In the order of the light cones, the first bonds reach their final size at once.
        """
        site = {wire: index for index, wire in enumerate(self.line)}
        for action, wires in by_light_cones(self.steps, self.line):
            assert isinstance(action, Linear)
            sites, swaps = _sites(wires, site, self.is_ring), []
            if max(sites) - min(sites) >= max(_BLOCK_SITES, len(sites)):
                target = {old: new for new, old in enumerate(sorted(sites), start=min(sites))}
                for old, new in target.items():
                    swaps += [Update(SWAP.matrix, [at - 1, at]) for at in range(old, new, -1)]
                sites = [target[old] for old in sites]
            yield [*swaps, Update(action.matrix, sites), *swaps[::-1]]


def layouts(steps: list[Step]) -> list[LineLayout]:
    """The cheapest first. A router's swaps are followed, also those merged into other gates."""
    plain = without_bridges(untangle(steps))
    unmerged = [part for step in plain for part in _with_swap_apart(step)]
    found = []
    for variant in (plain, unmerged) if len(unmerged) > len(plain) else (plain,):
        kept, destinations = without_swaps(variant)
        kept = fuse_unitaries(kept)
        bits = [_entangling_bits(step) for step in kept]
        for line in lines(kept):
            unfolded = line[::2] + line[1::2][::-1]
            for order, is_ring in ((line, False), (line, True), (unfolded, True)):
                cost = _cost(kept, bits, order, is_ring)
                found.append(LineLayout(kept, destinations, order, is_ring, cost))
    return sorted(found, key=lambda layout: (layout.cost, layout.is_ring))


def _sites(wires: Wires, site: Mapping[cirq.Qid, int], is_ring: bool) -> list[int]:
    sites, size = [site[wire] for wire in wires], len(site)
    if is_ring and max(sites) - min(sites) > size / 2:
        return [each + size if each < size / 2 else each for each in sites]
    return sites


def _with_swap_apart(step: Step) -> list[Step]:
    if len(step.wires) != 2 or step.action is SWAP or not isinstance(step.action, Linear):
        return [step]
    rest = Step(Linear(SWAP.matrix @ step.action.matrix), step.wires)
    is_weaker = _entangling_bits(rest) < _entangling_bits(step) - 1e-3
    return [rest, Step(SWAP, step.wires)] if is_weaker else [step]


def _entangling_bits(step: Step) -> float:
    """The Renyi entropy of order 1/2 of a gate's operator Schmidt coefficients."""
    if len(step.wires) != 2 or not isinstance(step.action, Linear):
        return len(step.wires) - 1
    table = step.action.matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    return float(2 * np.log2(np.linalg.norm(table, "nuc") / 2))


def _cost(steps: list[Step], bits: list[float], line: Wires, is_ring: bool) -> float:
    site, size = {wire: index for index, wire in enumerate(line)}, len(line)
    entropy, splits = np.zeros(2 * size), np.zeros(2 * size)
    for step, added in zip(steps, bits, strict=True):
        sites = _sites(step.wires, site, is_ring)
        entropy[min(sites) : max(sites)] += added
        splits[min(sites) : max(sites)] += 1 if max(sites) - min(sites) < _BLOCK_SITES else 2
    entropy, splits = entropy[:size] + entropy[size:], splits[:size] + splits[size:]
    if not is_ring:
        left = np.arange(1, size + 1)
        entropy = np.minimum(entropy, np.minimum(left, size - left))
    elif not splits.all():
        return np.inf
    return round(float(np.logaddexp2.reduce(np.log2(1 + splits) + 3 * entropy)), 6)
