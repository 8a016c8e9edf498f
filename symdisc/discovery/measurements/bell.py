"""The Bell test, whose twirl is drawn classically."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import cirq
import numpy as np

from symdisc.circuits.actions import action
from symdisc.circuits.bell_test import bell_test, is_antisymmetric
from symdisc.circuits.readout import frozen
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.overlap import (
    OverlapTest,
    acts_locally,
    bell_setting,
    listed_order,
)
from symdisc.discovery.statistics.overlap_bounds import Twirl
from symdisc.groups.elements import IDENTITY, Element
from symdisc.groups.group import Group
from symdisc.groups.space import Space

# The share of the tolerance that doubt about the routing's errors may take up, unmatched.
_DOUBT_SHARE = 0.4


class BellTest(OverlapTest):
    """Elements are chosen classically, and applied to the second copy.

    Matched arms apply an element to each copy: two independent ones in the twirled arm, and the
    same one in the reference.
    """

    name = "bell"
    _coherent, _hiding_power = False, 0.4
    _routed = False

    def __init__(
        self,
        hardware: Hardware,
        group: Group,
        rng: np.random.Generator,
        *,
        purity: float,
        tolerance: float,
        alpha: float,
    ) -> None:
        super().__init__(hardware, group, purity=purity, alpha=alpha)
        self.rejects = is_antisymmetric
        self._rng = rng
        self._drawn: list[Element] = []
        self._plain = bell_setting("purity", group.space)
        self._order, local = listed_order(group), acts_locally(group)
        if hardware.noisy and not (local and self._calibration_suffices(tolerance)):
            self._order, self.matched, self._routed = None, True, local
        self._plan(self._plain, self._order, tolerance)

    def _calibration_suffices(self, tolerance: float) -> bool:
        """Whether routing costs so little that its uncertain correction leaves room to pass."""
        damping = self._expected_damping(self._plain)
        best_case = replace(damping, ratio=1.0).margin(tolerance)
        return best_case - damping.margin(tolerance) <= _DOUBT_SHARE * tolerance

    def _twirl(self, size: int) -> Twirl:
        return Twirl.classical(self._order, size, self.planned_alpha)

    def _element_pairs(self, size: int) -> list[tuple[Element, Element]]:
        draws = self._twirl(size).draws
        if draws is None:
            return [(IDENTITY, element) for element in self._group.elements()[1:]]
        needed = 2 * draws if self.matched else draws
        self._drawn += [self._group.sample(self._rng) for _ in range(needed - len(self._drawn))]
        if self.matched:
            return list(zip(self._drawn[:needed:2], self._drawn[1:needed:2], strict=True))
        return [(IDENTITY, element) for element in self._drawn[:needed]]

    def _twirled(self, size: int) -> list[Setting]:
        return self._settings("bell_test", self._element_pairs(size))

    def _reference(self, size: int) -> list[Setting]:
        if not self.matched:
            return [self._plain]
        return self._settings("purity", [(each, each) for _, each in self._element_pairs(size)])

    def _settings(self, name: str, elements: Sequence[tuple[Element, Element]]) -> list[Setting]:
        build = _routed_setting if self._routed else bell_setting
        return [build(name, self._group.space, *pair) for pair in elements]


@lru_cache(maxsize=1024)
def _routed_setting(name: str, space: Space, first: Element, second: Element) -> Setting:
    """The second copy's element as a body, and the first's with the Bell test as a tail.

    A compiler moves qubits by renaming them, so the same move on both copies would cost nothing.
    Gates between the copies, which the tail undoes, make it route each move.
    """
    size = space.num_qubits
    qubits = cirq.LineQubit.range(2 * size)
    moves = action(second, qubits[size:], space)
    ties = [cirq.CZ(qubits[i], qubits[size + i]) for i in range(size)]
    circuit, measured = bell_test(space, first, IDENTITY)
    return Setting(name, measured, frozen(moves, ties), frozen(ties, circuit), copies=2)
