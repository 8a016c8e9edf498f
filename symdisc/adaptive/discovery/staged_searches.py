"""The searches of a discovery in few rounds: one sample each, and one suggestion."""

from collections.abc import Container, Sequence

from symdisc.adaptive import policy
from symdisc.adaptive.discovery.family import is_subgroup
from symdisc.adaptive.discovery.multiple_testing import MultipleTesting
from symdisc.adaptive.discovery.sequential_test import SequentialTest
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.search.frames import MAX_FREE_QUBITS
from symdisc.discovery.search.one_sample import OneSampleSearch, along_axes, for_paulis
from symdisc.groups.algebra.subgroup_search import AXES


class StagedSearches:
    """Sends the searches' samples along with the next round, and analyses them as they arrive.

    Args:
        named: Holds the searches that the user asked for. They get more shots, and warnings.
    """

    def __init__(
        self,
        testing: MultipleTesting,
        words: Sequence[str],
        named: Container[object],
        purity: float,
    ) -> None:
        self._testing, self._named = testing, named
        self.pending: dict[str, OneSampleSearch] = {}
        self.warnings: list[str] = []
        for word in words:
            search = self._sized(word, purity) if testing.sample.loop.rounds_left > 1 else None
            if search is not None:
                testing.sample.prefetch(search.design)
                self.pending[word] = search
            else:
                self._warn(word, "did not run: it needs more rounds or shots, or two copies")

    def suggestions(self) -> list[SequentialTest]:
        """Tests of what the searches whose samples have arrived suggest."""
        testing, sample, tests = self._testing, self._testing.sample, []
        for word, search in list(self.pending.items()):
            with sample.loop.reserving(sample.loop.rounds_left):
                data = sample.take_within(search.design)
            if data is None:
                continue
            group, is_named = self.pending.pop(word).analyze(data), word in self._named
            hoped = (test.group for test in testing.family.tests if test.is_promising)
            if group is None:
                self._warn(word, "could not tell the qubits apart in one round")
            elif is_named or not (is_trivial(group) or any(is_subgroup(group, g) for g in hoped)):
                (testing.asked if is_named else testing.suggested).append(group)
                for test in testing.add([group], testing.budget.entry):
                    test.shots, test.is_expected = data.shots, True
                    tests.append(test)
        return tests

    def _sized(self, word: str, purity: float) -> OneSampleSearch | None:
        """None if the budget allows too few shots to show anything."""
        testing, hardware = self._testing, self._testing.sample.hardware
        size, terms = hardware.space.num_qubits, (hardware, testing.options, testing.budget.entry)
        budget = testing.search_budget(2, asked=word in self._named)
        growth = min(purity**-2, policy.MOST_MIXED_GROWTH)
        effort = growth * (4 if word in self._named else 1)
        if word == "qubits":
            shots = int(min(policy.AXIS_SHOTS * effort, budget / len(AXES)))
            return along_axes(*terms, shots) if 4 * shots >= policy.AXIS_SHOTS else None
        prefers_pairs = purity > 0.5 or hardware.noisy or size > MAX_FREE_QUBITS
        if testing.chooser.pilot.uses_pairs and prefers_pairs:
            least = max(policy.SEARCH_PAIRS / testing.options.tolerance, 8 * size)
            pairs = int(min(least * growth * effort, budget / 2))
            rng = hardware.rng("search for Pauli strings")
            return for_paulis(*terms, pairs, rng) if pairs >= 2 * size + 8 else None
        shots = int(min(policy.BASIS_SHOTS * effort, budget / (2**size + 1)))
        is_enough = size <= MAX_FREE_QUBITS and 2 * shots >= policy.BASIS_SHOTS
        return for_paulis(*terms, shots, None) if is_enough else None

    def _warn(self, word: str, what: str) -> None:
        if word in self._named:
            self.warnings.append(f"The search {word!r} {what}.")
