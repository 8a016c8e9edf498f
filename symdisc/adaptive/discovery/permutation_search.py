"""The search `qubits`: the whole group of qubit permutations that keep the state.

Readouts along a few axes leave a group of look-alikes, which is put to a symmetry test. Equal
marginals do not prove a symmetry. So if that test fails, the group is built again from
generators that each pass a test of their own, and the readouts grow as those tests fail.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.search import BUDGET_CAVEAT, SearchOptions, Suggestion
from symdisc.adaptive.discovery.sequential_test import conclude
from symdisc.adaptive.sample import Sample
from symdisc.discovery.results import Ruling
from symdisc.discovery.search.marginals import AxisLikeness, axis_design
from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.algebra.subgroup_search import AXES, SubgroupSearch, Undecided
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.group import Group
from symdisc.options import Options

# Shots along each axis: at first, before a pure state is put to a test, and at most.
_FIRST_SHOTS, _TRUSTED_SHOTS, _MOST_SHOTS = 64, 256, 2**15
# A mixed state costs more to test, so its readouts run longer first, by up to this factor.
_MOST_PATIENCE = 16
# It takes some 2^n shots to tell the qubits of a scrambled state apart. So past this many qubits,
# if the search was asked for and if it was not, reading stops once this many have shown nothing.
_MAX_SCRAMBLED_QUBITS, _MAX_UNASKED_QUBITS, _FEATURELESS_SHOTS = 13, 10, 512
# A failed test is taken to cost at least this many shots, for its circuit has a price too.
_LEAST_TEST_PRICE = 500
# A pure state is tested at a part of the tolerance, between these two. A group that fails only
# narrowly shows that near misses abound, and the part then shrinks with its shortfall.
_SHARP, _SHARPEST = 1 / 2, 1 / 16

_ALIKE_CAVEAT = "Its readouts could not tell the qubits apart. Name a group to test it."


def search_permutations(terms: SearchOptions) -> Iterator[Suggestion]:
    """The permutations that the readouts allow; then those that pass a test one by one."""
    space = terms.loop.backend.space
    space.whole_qubits("The search 'qubits'")
    if terms.has_passed(Permutation(space)):
        yield Suggestion(permutation_group(space, Permutation(space).images))
        return
    search = _Search(terms)
    if terms.max_shots < _FIRST_SHOTS or not search.read(
        min(_FIRST_SHOTS, terms.max_shots // len(AXES))
    ):
        yield Suggestion(Trivial(space), BUDGET_CAVEAT)
        return
    alike = search.look_alikes()
    if alike is not None and search.is_plausible(alike):
        yield Suggestion(alike)
    yield search.proven()


class _Search:
    def __init__(self, terms: SearchOptions) -> None:
        self._terms, self._hardware = terms, terms.loop.backend
        test = "single-copy" if terms.one_copy else "auto"
        options = Options("weak", test, terms.tolerance, 1 - terms.alpha)
        self._sample = Sample(terms.loop, terms.max_shots)
        self._chooser = Chooser(self._sample, options)
        self._proven = SubgroupSearch(terms.loop.backend.space.num_qubits)
        self._sharp_tolerance = _SHARP * terms.tolerance
        self._spent_on_failures = 0

    def read(self, shots: int) -> bool:
        """Bring each axis up to so many shots, if they can be had."""
        data = self._sample.take_within(axis_design(self._hardware.space.num_qubits, shots))
        if data is None:
            return False
        self._shots = shots
        # Qubits of a device differ in their errors.
        slack = self._terms.tolerance / 2 if self._hardware.noisy else 0.0
        self._marginals = AxisLikeness(data, alpha=self._terms.alpha, slack=slack)
        return True

    @property
    def _is_in_vain(self) -> bool:
        """Whether more readouts would not help, whatever the budget."""
        widest = _MAX_SCRAMBLED_QUBITS if self._terms.asked else _MAX_UNASKED_QUBITS
        wide = self._hardware.space.num_qubits > widest
        most = _FEATURELESS_SHOTS if wide and self._marginals.are_featureless else _MOST_SHOTS
        return self._shots >= most

    @property
    def _can_read_more(self) -> bool:
        doubled = axis_design(self._hardware.space.num_qubits, 2 * self._shots)
        return not self._is_in_vain and self._sample.cost(doubled) <= self._sample.remaining / 2

    @cached_property
    def _purity(self) -> float:
        pilot = self._chooser.pilot
        return pilot.rough_purity if self._terms.allows_pairs else pilot.single_copy_purity

    @property
    def _is_sharp(self) -> bool:
        """Bell tests of a pure state are so cheap that near misses can be told from symmetries."""
        return not self._hardware.noisy and self._terms.allows_pairs and self._purity >= 1

    def look_alikes(self) -> Group | None:
        """The group that the readouts allow; None if they leave too much open."""
        while True:
            search = SubgroupSearch(self._hardware.space.num_qubits)
            try:
                search.run(self._marginals, lambda image: True)
            except Undecided:
                if not self._can_read_more:
                    return None
            else:
                group = permutation_group(self._hardware.space, search.found)
                if self._terms.has_passed(group) or not self._can_read_more or self._is_read_out:
                    return group
            self.read(2 * self._shots)

    @property
    def _is_read_out(self) -> bool:
        if self._shots < _TRUSTED_SHOTS:
            return False
        return self._shots >= _TRUSTED_SHOTS * min(0.8 / self._purity, _MOST_PATIENCE)

    def is_plausible(self, group: Group) -> bool:
        """Whether the group is worth certifying. Only a test sharper than that one is run first."""
        if self._terms.has_passed(group):
            return True
        if self._terms.has_failed(group):
            return False
        return not self._is_sharp or self._judge(group) != "fail"

    def proven(self) -> Suggestion:
        """The group of the generators that pass a test each: all, unless the search gives up."""
        caveat = None
        while True:
            try:
                self._proven.run(self._marginals, self._is_symmetry)
            except Undecided:
                if self._can_read_more:
                    self.read(2 * self._shots)
                    continue
                caveat = _ALIKE_CAVEAT if self._is_in_vain else BUDGET_CAVEAT
            return Suggestion(permutation_group(self._hardware.space, self._proven.found), caveat)

    def _is_symmetry(self, image: Image) -> bool:
        # Generators that each pass within the tolerance need not do so together.
        earlier = [] if self._is_sharp else self._proven.found
        group = permutation_group(self._hardware.space, [*earlier, image])
        if self._terms.has_passed(group) or self._terms.has_failed(group):
            return self._terms.has_passed(group)
        # Failed tests and readouts get equal shots, as neither is known to be the quicker way.
        ahead = self._spent_on_failures >= self._shots * len(AXES)
        if ahead and (self._can_read_more or self._is_in_vain):
            raise Undecided
        ruling = self._judge(group)
        if ruling == "undecided":
            raise Undecided
        return ruling == "pass"

    def _judge(self, group: Group) -> Ruling:
        chooser = self._chooser
        if self._is_sharp:
            options = replace(chooser.options, test="bell", tolerance=self._sharp_tolerance)
            chooser = Chooser(self._sample, options)
        rule = chooser.rule(strict=True)
        verdict = conclude(self._sample, chooser.test(group, rule, self._terms.alpha)).verdict
        if verdict.verdict == "fail":
            self._spent_on_failures += max(verdict.shots, _LEAST_TEST_PRICE)
            narrow = max((1 - (verdict.score or 0)) / 8, _SHARPEST * self._terms.tolerance)
            self._sharp_tolerance = min(self._sharp_tolerance, narrow)
        return verdict.verdict
