"""The purity, from pairs of copies or from collisions between single ones."""

import math

from symdisc.circuits.bell_test import is_antisymmetric
from symdisc.circuits.paper_test import purity_test
from symdisc.circuits.scrambled_bases import ScrambledBases
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.discovery.measurements.overlap import bell_setting, paper_setting
from symdisc.discovery.measurements.single_copy import basis_setting, visibility_of
from symdisc.discovery.statistics.collisions import excess_purity
from symdisc.groups.space import Space
from symdisc.statistics.rates import Event, Rate

_NAME = "purity_pilot"


class PairPurity:
    """By the Bell test or, if `coherent`, by the paper's SWAP test."""

    def __init__(self, space: Space, *, coherent: bool) -> None:
        self._least = 1 / space.dimension
        self.setting = bell_setting(_NAME, space)
        self._rejects: Event = is_antisymmetric
        if coherent:
            test = purity_test(space)
            self.setting = paper_setting(_NAME, test)
            self._rejects = lambda outcomes: test.signal(outcomes) < 0

    def design(self, pairs: int) -> Design:
        return Design.of([self.setting], pairs)

    def analyze(self, data: Dataset) -> tuple[float, float]:
        """The purity with readout errors undone, and as it was read."""
        rate = Rate.of(data.histograms, [self._rejects])
        corrected, as_read = (max(1 - 2 * r.estimate, self._least) for r in (rate, rate.as_read))
        return min(corrected, 1.0), as_read


class CollisionPurity:
    """From one copy at a time, in scrambled bases."""

    def __init__(self, hardware: Hardware, bases: ScrambledBases) -> None:
        self._hardware = hardware
        self._settings = [basis_setting(_NAME, basis) for basis in bases.circuits]
        self._dimension = 1 << bases.num_qubits

    def design(self, factor: float) -> Design:
        """This many times the shots that a pure state needs."""
        shots = max(8, math.ceil(20 * math.sqrt(self._dimension / len(self._settings))))
        return Design.of(self._settings, math.ceil(factor * shots))

    def analyze(self, data: Dataset) -> tuple[float, float]:
        """The purity and its standard error."""
        excess = excess_purity([[cell] for cell in data.counts], choice=0.0)
        excess = excess.scaled(1 / visibility_of(self._hardware, self._settings))
        above_mixed = max(excess.estimate, 0.0)
        return min(above_mixed + 1 / self._dimension, 1.0), math.sqrt(excess.variance(above_mixed))
