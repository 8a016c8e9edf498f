"""The search `qubits`: the whole group of qubit permutations that keep the state.

Readouts along a few axes leave a group of look-alikes, which is put to a symmetry test. Equal
marginals do not prove a symmetry. So if that test fails, the group is built again from
generators that each pass a test of their own, and the readouts grow as those tests fail.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from symdisc.discovery.choice import Chooser
from symdisc.discovery.evidence import Rule
from symdisc.discovery.options import DiscoveryOptions
from symdisc.discovery.record import Record
from symdisc.discovery.results import Ruling
from symdisc.discovery.search.brief import BUDGET_CAVEAT, Brief, Suggestion
from symdisc.discovery.search.marginals import Marginals, axis_experiments
from symdisc.discovery.trial import Trial, conclude
from symdisc.execution.experiment import Lab
from symdisc.groups.group import Group
from symdisc.groups.permutation import Permutation
from symdisc.groups.stabilizer_chain import Image
from symdisc.groups.subgroup_search import AXES, SubgroupSearch, Undecided
from symdisc.groups.trivial import Trivial
from symdisc.groups.unnamed_permutations import permutation_group

# Shots along each axis: at first, before a pure state is put to a test, and at most.
_FIRST_SHOTS, _TRUSTED_SHOTS, _MOST_SHOTS = 64, 256, 2**15
# A mixed state is dearer to test, so its readouts run longer first, by up to this factor.
_MOST_PATIENCE = 16


def search_permutations(brief: Brief) -> Iterator[Suggestion]:
    """The permutations that the readouts allow; then those that pass a test one by one."""
    space = brief.lab.space
    space.whole_qubits("The search 'qubits'")
    if brief.has_passed(Permutation(space)):
        yield Suggestion(permutation_group(space, Permutation(space).images))
        return
    if brief.max_shots < _FIRST_SHOTS:
        yield Suggestion(Trivial(space), BUDGET_CAVEAT)
        return
    search = _Search(brief)
    alike = search.look_alikes()
    if alike is not None and search.is_plausible(alike):
        yield Suggestion(alike)
    yield search.proven()


def suggest_permutation_group(
    lab: Lab, *, tolerance: float, confidence: float, max_shots: int
) -> Group:
    return next(search_permutations(Brief(lab, tolerance, 1 - confidence, max_shots))).group


class _Search:
    def __init__(self, brief: Brief) -> None:
        self._brief, self._lab = brief, brief.lab
        self._options = DiscoveryOptions("weak", "auto", brief.tolerance, 1 - brief.risk)
        self._record = Record(brief.lab, brief.max_shots)
        self._chooser = Chooser(self._record, self._options)
        self._spent_on_failures = 0
        self._read(min(_FIRST_SHOTS, self._record.remaining // len(AXES)))

    def _read(self, shots: int) -> None:
        self._shots = shots
        (counts,) = self._record.take([axis_experiments(self._lab.space.num_qubits, shots)])
        # Qubits of a device differ in their errors.
        slack = self._brief.tolerance / 2 if self._lab.noisy else 0.0
        self._marginals = Marginals(counts, risk=self._brief.risk / 4, slack=slack)

    @property
    def _can_read_more(self) -> bool:
        return self._shots < _MOST_SHOTS and self._shots * len(AXES) <= self._record.remaining / 2

    @cached_property
    def _purity(self) -> float:
        pilot = self._chooser.pilot
        return pilot.single_copy_purity if pilot.two_copy_refusal else pilot.rough_purity

    @cached_property
    def _sharp_chooser(self) -> Chooser | None:
        """Bell tests of a pure state are so cheap that near misses can be told from symmetries."""
        if self._lab.noisy or self._chooser.pilot.two_copy_refusal or self._purity < 1:
            return None
        return Chooser(self._record, replace(self._options, test="bell"))

    def look_alikes(self) -> Group | None:
        """The group that the readouts allow; None if they leave too much open."""
        while True:
            search = SubgroupSearch(self._lab.space.num_qubits)
            try:
                search.run(self._marginals, lambda image: True)
            except Undecided:
                if not self._can_read_more:
                    return None
            else:
                group = permutation_group(self._lab.space, search.found)
                if self._brief.has_passed(group) or not self._can_read_more or self._is_read_out:
                    return group
            self._read(2 * self._shots)

    @property
    def _is_read_out(self) -> bool:
        if self._shots < _TRUSTED_SHOTS:
            return False
        return self._shots >= _TRUSTED_SHOTS * min(0.8 / self._purity, _MOST_PATIENCE)

    def is_plausible(self, group: Group) -> bool:
        """Whether the group is worth certifying. Only a test sharper than that one is run first."""
        if self._brief.has_passed(group):
            return True
        if self._brief.has_failed(group):
            return False
        return self._sharp_chooser is None or self._judge(group) != "fail"

    def proven(self) -> Suggestion:
        """The group of the generators that pass a test each: all, unless the budget ends first."""
        search, caveat = SubgroupSearch(self._lab.space.num_qubits), None
        while True:
            try:
                search.run(self._marginals, self._is_symmetry)
            except Undecided:
                if self._can_read_more:
                    self._read(2 * self._shots)
                    continue
                alike = "Too many permutations keep the readouts and yet change the state."
                caveat = BUDGET_CAVEAT if self._shots < _MOST_SHOTS else alike
            return Suggestion(permutation_group(self._lab.space, search.found), caveat)

    def _is_symmetry(self, image: Image) -> bool:
        group = permutation_group(self._lab.space, [image])
        if self._brief.has_passed(group) or self._brief.has_failed(group):
            return self._brief.has_passed(group)
        # Failed tests and readouts get equal shots, as neither is known to be the quicker way.
        ahead = self._spent_on_failures / (self._shots * len(AXES))
        if ahead >= (1 if self._can_read_more else 2 * len(image)):
            raise Undecided
        ruling = self._judge(group)
        if ruling == "undecided":
            raise Undecided
        return ruling == "pass"

    def _judge(self, group: Group) -> Ruling:
        chooser = self._sharp_chooser or self._chooser
        tolerance = self._brief.tolerance / (2 if self._sharp_chooser else 1)
        noisy = self._lab.noisy
        rule = Rule(tolerance, slack=tolerance / 2) if noisy else Rule(tolerance, strict=True)
        tests = chooser.weak_tests(group, tolerance=tolerance, risk=self._brief.risk / 2)
        trial = conclude(self._record, Trial(group, tests, rule))
        if trial.ruling == "fail":
            self._spent_on_failures += trial.shots
        return trial.ruling
