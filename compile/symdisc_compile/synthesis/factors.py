"""Splitting a state or a matrix into its tensor factors."""

from collections.abc import Sequence

import numpy as np

from symdisc_compile.synthesis.one_qubit import NEGLIGIBLE, Matrices


def tensor_factors(tensor: Matrices) -> list[tuple[list[int], Matrices]]:
    """The finest product that a tensor is: each factor's axes, and the factor with norm 1.

    A slice of a product is a product. So the axes are let in one at a time, with the later ones
    held at the largest entry, and each joins those earlier factors that no longer split off.
    """
    pivot = [int(index) for index in np.unravel_index(np.abs(tensor).argmax(), tensor.shape)]

    def part(axes: Sequence[int]) -> Matrices:
        return tensor[tuple(slice(None) if a in axes else pivot[a] for a in range(tensor.ndim))]

    def splits_off(group: list[int], known: int) -> bool:
        rest = [axis for axis in range(known) if axis not in group]
        product = np.multiply.outer(part(group), part(rest)) / tensor[tuple(pivot)]
        return bool(np.abs(part(range(known)).transpose(group + rest) - product).max() < NEGLIGIBLE)

    groups: list[list[int]] = []
    for axis in range(tensor.ndim):
        apart = [group for group in groups if splits_off(group, axis + 1)]
        joined = [member for group in groups if group not in apart for member in group]
        groups = [*apart, [*sorted(joined), axis]]
    return [(group, part(group) / np.linalg.norm(part(group))) for group in groups]
