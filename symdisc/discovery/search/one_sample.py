"""Each search as one design and its analysis, for when there is no round to read more."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.discovery.search.basis_samples import BasisSamples
from symdisc.discovery.search.bell_samples import BellSamples, bell_design
from symdisc.discovery.search.frames import Frame
from symdisc.discovery.search.generators import PauliSamples, filter_generators
from symdisc.discovery.search.marginals import AxisLikeness, axis_design
from symdisc.groups.algebra.subgroup_search import SubgroupSearch, Undecided
from symdisc.groups.families.pauli import pauli_group
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.group import Group
from symdisc.options import Options


class OneSampleSearch(NamedTuple):
    """`analyze` suggests a group, or None if the shots leave too much open."""

    design: Design
    analyze: Callable[[Dataset], Group | None]


def along_axes(hardware: Hardware, options: Options, alpha: float, shots: int) -> OneSampleSearch:
    """For permutations of the qubits."""
    space, slack = hardware.space, options.tolerance / 2 if hardware.noisy else 0.0

    def analyze(data: Dataset) -> Group | None:
        search = SubgroupSearch(space.num_qubits)
        try:
            search.run(AxisLikeness(data, alpha=alpha, slack=slack), lambda image: True)
        except Undecided:
            return None
        return permutation_group(space, search.found)

    return OneSampleSearch(axis_design(space.num_qubits, shots), analyze)


def for_paulis(
    hardware: Hardware, options: Options, alpha: float, shots: int, rng: np.random.Generator | None
) -> OneSampleSearch:
    """From so many Bell samples; or with no `rng` to decode them, shots in each unbiased basis."""
    space, strong = hardware.space, options.mode == "strong"
    # Each generator can be lost by chance.
    alpha /= 2 * space.num_qubits + 2

    def analyze(data: Dataset) -> Group:
        samples: PauliSamples = (
            BasisSamples(data, alpha)
            if rng is None
            else BellSamples(data, alpha, rng, strong=strong)
        )
        exact = not hardware.noisy and not strong
        found = filter_generators(samples, options.tolerance, exact=exact, or_nearly=True)
        return pauli_group(space, found.strings)

    if rng is not None:
        return OneSampleSearch(bell_design(space, shots), analyze)
    frame = Frame(space, [])
    return OneSampleSearch(Design.of(map(frame.basis, range(frame.basis_count)), shots), analyze)
