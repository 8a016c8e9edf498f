"""A permutation of basis states as steps that each flip one bit as a function of the others."""

from collections.abc import Mapping
from typing import NamedTuple


class Flip(NamedTuple):
    """The place of a bit, 0 for the least significant, and each state before and after its step."""

    place: int
    before: list[int]
    after: list[int]


def benes_flips(mapping: Mapping[int, int], width: int) -> list[Flip]:
    """2 `width` - 1 steps that take each listed state to its image, from the first bit and back."""
    early, late = [list(mapping)], [list(mapping.values())]
    for place in reversed(range(1, width)):
        middle = _middle_bits(early[-1], late[-1], place)
        for stages in (early, late):
            cleared = [value & ~(1 << place) for value in stages[-1]]
            stages.append([v | bit << place for v, bit in zip(cleared, middle, strict=True)])
    stages = early + late[::-1]
    return list(map(Flip, [*range(width - 1, 0, -1), *range(width)], stages, stages[1:]))


def _middle_bits(sources: list[int], images: list[int], place: int) -> list[int]:
    """For each pair, the bit to hold while the lower bits are mapped.

    Two sources that differ in this bit alone must keep differing in it, and so must two images.
    Those ties form paths and even cycles, along which the bit alternates.
    """
    sides = [(values, {v: i for i, v in enumerate(values)}) for values in (sources, images)]
    bits: dict[int, int] = {}
    for root, source in enumerate(sources):
        pending = [(root, source >> place & 1)]
        while pending:
            index, bit = pending.pop()
            if index not in bits:
                bits[index] = bit
                partners = (where.get(values[index] ^ 1 << place) for values, where in sides)
                pending += [(partner, 1 - bit) for partner in partners if partner is not None]
    return [bits[index] for index in range(len(sources))]
