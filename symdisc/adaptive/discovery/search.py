"""What a search is told, and what it answers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from symdisc.adaptive.discovery.family import is_subgroup
from symdisc.adaptive.loop import Loop
from symdisc.discovery.measurements.overlap import bell_setting
from symdisc.groups.group import Group


@dataclass(frozen=True)
class SearchOptions:
    """The terms of one search.

    Attributes:
        alpha: The probability of missing a symmetry that the search aims to stay below.
        max_shots: Never exceeded. Shots that are spent between two suggestions count too.
        passed: Groups that are known to be carried, which need not be found again.
        failed: Groups that are known not to be.
        one_copy: Whether circuits on two copies are ruled out, even if there is room for them.
        strong: Whether only groups that confine the state to one sector are of use.
        asked: Whether the user named the search. One that `auto` adds gives up sooner.
    """

    loop: Loop
    tolerance: float
    alpha: float
    max_shots: int
    passed: Sequence[Group] = ()
    failed: Sequence[Group] = ()
    one_copy: bool = False
    strong: bool = False
    asked: bool = True

    @cached_property
    def allows_pairs(self) -> bool:
        if self.one_copy:
            return False
        return self.loop.backend.refusal(bell_setting("purity", self.loop.backend.space)) is None

    def has_passed(self, group: Group) -> bool:
        return not group.generators or any(is_subgroup(group, known) for known in self.passed)

    def has_failed(self, group: Group) -> bool:
        return any(is_subgroup(known, group) for known in self.failed)


@dataclass(frozen=True)
class Suggestion:
    """A group to certify on fresh shots, and why the state may carry more than it, if so."""

    group: Group
    caveat: str | None = None


# One suggestion and, if it is asked for because that one failed, at most one more.
Search = Callable[[SearchOptions], Iterator[Suggestion]]

BUDGET_CAVEAT = "The budget ended first. Raise --max-shots or --rounds."
