"""Which groups a call is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from symdisc.discovery.results import Verdict
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc.inputs.groups import Candidate, GroupLike, read_candidates, read_group
from symdisc_devices.errors import InputError


@dataclass(frozen=True)
class Question:
    """Candidates to be judged, or one group to be taken on trust."""

    named: Sequence[Candidate]
    assumed: Group | None

    @classmethod
    def read(cls, candidates: GroupLike, assume: GroupLike | None, space: Space) -> Self:
        read = read_candidates(candidates, space)
        if assume is None:
            return cls(read, None)
        if [candidate.name for candidate in read] != ["auto"]:
            raise InputError("--assume skips discovery, so it cannot go with --candidates.")
        return cls((), read_group(assume, space))

    @property
    def candidates(self) -> list[Group | str]:
        return list(dict.fromkeys(candidate.group for candidate in self.named))

    @property
    def asked(self) -> list[Group | str] | Group:
        return self.candidates if self.assumed is None else self.assumed

    def labelled(self, verdicts: Sequence[Verdict]) -> tuple[tuple[str, Verdict], ...]:
        """Each verdict under each name that the user gave its group, or else the group's own."""
        rows = []
        for verdict in verdicts:
            names = [each.name for each in self.named if each.group == verdict.group]
            for index, name in enumerate(names or [verdict.group.name]):
                rows.append((name, replace(verdict, shots=0) if index else verdict))
        return tuple(rows)

    @property
    def only(self) -> Group | None:
        """The group that the user named, if they named just one."""
        if len(self.candidates) == 1 and isinstance(self.candidates[0], Group):
            return self.candidates[0]
        return self.assumed
