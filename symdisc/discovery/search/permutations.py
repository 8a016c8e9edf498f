"""The search `qubits`: the whole group of qubit permutations that keep the state.

Readouts along a few axes leave a group of look-alikes, which is put to a symmetry test. Equal
marginals do not prove a symmetry. So if that test fails, the group is built again from
generators that each pass a test of their own, and the readouts grow as those tests fail.
"""

from dataclasses import replace

from symdisc.discovery.choice import Chooser
from symdisc.discovery.evidence import Rule
from symdisc.discovery.options import DiscoveryOptions
from symdisc.discovery.record import Record
from symdisc.discovery.results import Ruling
from symdisc.discovery.search.marginals import Marginals, axis_experiments
from symdisc.discovery.trial import Trial, conclude
from symdisc.execution.experiment import Lab
from symdisc.groups.group import Group
from symdisc.groups.stabilizer_chain import Image
from symdisc.groups.subgroup_search import AXES, SubgroupSearch, Undecided
from symdisc.groups.unnamed_permutations import permutation_group

# Shots along each axis: at first, before anything is put to a test, and at most.
_FIRST_SHOTS, _TRUSTED_SHOTS, _MOST_SHOTS = 64, 256, 2**15


def suggest_permutation_group(
    lab: Lab, *, tolerance: float, confidence: float, max_shots: int
) -> Group:
    """The permutations that the state seems to carry, to be certified on fresh shots."""
    n = lab.space.whole_qubits("The search 'qubits'")
    if n == 1 or max_shots < len(AXES):
        return permutation_group(lab.space, [])
    search = _Search(lab, DiscoveryOptions("weak", "auto", tolerance, confidence, max_shots))
    alike = search.look_alikes()
    if alike is not None and (not alike or search.judge(alike) != "fail"):
        return permutation_group(lab.space, alike)
    return permutation_group(lab.space, search.proven())


class _Search:
    def __init__(self, lab: Lab, options: DiscoveryOptions) -> None:
        self._lab, self._options = lab, options
        self._record = Record(lab, options.max_shots)
        self._chooser = Chooser(self._record, options)
        self._spent_on_failures = 0
        self._read(min(_FIRST_SHOTS, self._record.remaining // len(AXES)))

    def _read(self, shots: int) -> None:
        self._shots = shots
        (counts,) = self._record.take([axis_experiments(self._lab.space.num_qubits, shots)])
        # Qubits of a device differ in their errors.
        slack = self._options.tolerance / 2 if self._lab.noisy else 0.0
        self._marginals = Marginals(counts, risk=self._options.risk / 4, slack=slack)

    @property
    def _can_read_more(self) -> bool:
        return self._shots < _MOST_SHOTS and self._shots * len(AXES) <= self._record.remaining / 2

    def look_alikes(self) -> list[Image] | None:
        """Generators of what the readouts allow; None if they leave too much open."""
        while True:
            search = SubgroupSearch(self._lab.space.num_qubits)
            try:
                search.run(self._marginals, lambda image: True)
            except Undecided:
                if not self._can_read_more:
                    return None
            else:
                if not search.found or self._shots >= _TRUSTED_SHOTS or not self._can_read_more:
                    return search.found
            self._read(2 * self._shots)

    def proven(self) -> list[Image]:
        """Generators that each passed a test: all of them, unless the budget ends first."""
        search = SubgroupSearch(self._lab.space.num_qubits)
        while True:
            try:
                search.run(self._marginals, self._is_symmetry)
            except Undecided:
                if self._can_read_more:
                    self._read(2 * self._shots)
                    continue
            return search.found

    def _is_symmetry(self, image: Image) -> bool:
        # Failed tests and readouts get equal shots, as neither is known to be the quicker way.
        ahead = self._spent_on_failures / (self._shots * len(AXES))
        if ahead >= (1 if self._can_read_more else 2 * len(image)):
            raise Undecided
        ruling = self.judge([image])
        if ruling == "undecided":
            raise Undecided
        return ruling == "pass"

    def judge(self, images: list[Image]) -> Ruling:
        """The verdict on the group that they generate."""
        chooser, tolerance = self._chooser, self._options.tolerance
        rule = Rule(tolerance, slack=tolerance / 2)
        if not self._lab.noisy:
            if chooser.pilot.two_copy_refusal is None and chooser.pilot.rough_purity >= 1:
                # A pure state is cheap to test, so near misses can be told from symmetries.
                chooser = Chooser(self._record, replace(self._options, test="bell"))
                tolerance /= 2
            rule = Rule(tolerance, strict=True)
        group = permutation_group(self._lab.space, images)
        tests = chooser.weak_tests(group, tolerance=tolerance, risk=self._options.risk / 2)
        trial = conclude(self._record, Trial(group, tests, rule))
        if trial.ruling == "fail":
            self._spent_on_failures += trial.shots
        return trial.ruling
