"""What the verdict on one group says of those above and below it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from symdisc.discovery.measurements.evidence import Evidence
from symdisc.discovery.trial import Trial
from symdisc.groups.group import Group
from symdisc_devices.errors import InputError

# A group that is still open past this rung is near the threshold. Those below it stop waiting.
_PATIENCE = 2


class Family:
    """The trials so far.

    A subgroup's weak score is never lower than its group's. So a passed group vouches for those
    below it, and a failed one rules out those above. Sectors' weights have no such order.
    """

    def __init__(self, *, weak: bool) -> None:
        self.trials: list[Trial] = []
        self._weak = weak
        self._containment: dict[tuple[Trial, Trial], bool] = {}

    @property
    def passed(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.ruling == "pass"]

    def find(self, group: Group) -> Trial | None:
        return next((trial for trial in self.trials if trial.group.name == group.name), None)

    def contains(self, upper: Trial, lower: Trial) -> bool:
        """Whether one trial's group is known to contain the other's."""
        key = upper, lower
        if key not in self._containment:
            try:
                self._containment[key] = upper is lower or upper.group.contains(lower.group)
            except InputError:
                self._containment[key] = False
        return self._containment[key]

    def outranks(self, upper: Trial, lower: Trial) -> bool:
        """Containment as a strict order: of two equal groups, the earlier one is above.

        In strong mode a larger group is no better if its sector is larger too.
        """
        if not self.contains(upper, lower):
            return False
        above, below = upper.evidence.sector, lower.evidence.sector
        if not self._weak and above and below and above.dimension > below.dimension:
            return False
        earlier = self.trials.index(upper) < self.trials.index(lower)
        return earlier or not self.contains(lower, upper)

    def maximal(self, trials: Sequence[Trial]) -> list[Trial]:
        return [low for low in trials if not any(self.outranks(high, low) for high in trials)]

    def ready(self) -> list[Trial]:
        """The open trials to advance next.

        First looks come first, so that each group has a score of its own. After that a group
        waits for an open one above it, which may vouch for it.
        """
        open_trials = [trial for trial in self.trials if trial.look is not None]
        fresh = [trial for trial in open_trials if not trial.looks_taken]
        return fresh or [t for t in open_trials if not self._waits(t, open_trials)] or open_trials

    def is_lowest(self, trial: Trial, among: Sequence[Trial]) -> bool:
        """Whether none of these trials could rule out this one's group by failing."""
        return not self._weak or not any(self.outranks(trial, other) for other in among)

    def infer(self) -> None:
        """Pass each verdict's bounds on to the groups that it bears on."""
        if not self._weak:
            return
        for source in [trial for trial in self.trials if trial.ruling != "undecided"]:
            for other in self.trials:
                if other is source:
                    continue
                if source.ruling == "pass" and self.contains(source, other):
                    _inherit(other, source.evidence.for_subgroup(), max)
                if source.ruling == "fail" and self.contains(other, source):
                    _inherit(other, source.evidence.for_supergroup(), min)

    def _waits(self, trial: Trial, open_trials: Sequence[Trial]) -> bool:
        return self._weak and any(
            other.look is not None and other.look.rung <= _PATIENCE and self.outranks(other, trial)
            for other in open_trials
        )


def _inherit(trial: Trial, evidence: Evidence, choose: Callable[[list[float]], float]) -> None:
    """Take over another group's bounds, and its estimate where the two are out of order."""
    scores = [score for score in (evidence.score, trial.evidence.score) if score is not None]
    trial.learn(replace(evidence, score=choose(scores) if scores else None), "containment")
