"""Verdicts on the whole state from counts in one-qubit bases, and the selection."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, count, islice

import numpy as np

from symdisc.analysis.expansion import to_matrices
from symdisc.analysis.likelihood import fit, is_slow
from symdisc.analysis.missing import missing_bases
from symdisc.analysis.scores import Bounds, Scores
from symdisc.analysis.searches import CHAINS
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.results import Discovery, Ruling, Verdict
from symdisc.estimation.support import Support
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join
from symdisc.groups.parsing import suitable_groups
from symdisc.groups.selection import Selection
from symdisc.options import Options
from symdisc.statistics.sequential import series_share
from symdisc_devices.errors import InputError

# Of the error probability, joins and the sectors of groups that pass get these shares.
_JOINS_SHARE, _SECTORS_SHARE = 0.15, 0.1
_MAX_JOINS = 8
# One of so many parts of the shots suggests groups, and the others judge them.
_SEARCH_FOLDS = 4
_FEWEST_SEARCH_SHOTS = 100
# A search ends after so many of its suggestions have been left undecided.
_MOST_UNDECIDED = 3
# No group scores below 1 / (d * purity). Above this, the state is mostly the identity.
_MEANINGLESS_FLOOR = 0.7


def discover(
    scores: Scores, candidates: Sequence[Group | str], options: Options, rng: np.random.Generator
) -> Discovery:
    """Judge the groups, the searches' suggestions and their joins, and select the largest."""
    space = scores.space
    named = [each for each in candidates if not isinstance(each, str)]
    groups = list(dict.fromkeys(named + (suitable_groups(space) if "auto" in candidates else [])))
    searches = [
        s for s in CHAINS if s in candidates or ("auto" in candidates and not space.is_padded)
    ]
    share = options.alpha * (1 - _JOINS_SHARE - _SECTORS_SHARE) / (len(groups) + len(searches) or 1)

    family, warnings = _Family(scores, options), []
    for group in sorted(groups, key=lambda each: each.commutant_dimension):
        family.judge(group, share)
    family.verdicts = {group: family.verdicts[group] for group in groups}
    if searches and scores.counts.shots < _FEWEST_SEARCH_SHOTS:
        warnings.append(f"A search needs at least {_FEWEST_SEARCH_SHOTS} shots, so none was made.")
    elif searches:
        counts = scores.counts
        suggesting = counts.folds(_SEARCH_FOLDS, rng)[0]
        state = fit(counts.with_tallies(suggesting), scores.everything).state
        family.held_out = scores.of_part(counts.with_tallies(counts.tallies - suggesting))
        for search in searches:
            space.whole_qubits(f"The search {search!r}")
            nothing = [Trivial(space)] if search in candidates else []
            family.judge_chain(CHAINS[search](state, space) or nothing, share)
    family.judge_joins(options.alpha * _JOINS_SHARE)
    family.infer()
    selected, *alternatives = family.selections(options.alpha * _SECTORS_SHARE)
    outcome = _sharp_outcome(scores, options.tolerance)
    return Discovery(
        selected,
        tuple(family.verdicts.values()),
        screen="statistical" if outcome is None else "sharp",
        outcome=outcome,
        warnings=(*warnings, *family.warnings()),
        alternatives=tuple(alternatives),
    )


def assume(scores: Scores, group: Group, options: Options) -> Discovery:
    """Take the group on trust. Unless the mode is weak, look for its sector."""
    weak = Selection(group)
    if options.mode == "weak" or is_trivial(group):
        return Discovery(weak, ())
    if options.mode == "strong":
        return Discovery(Selection(group, scores.fitted_sector(group)[0]), ())
    bounds = _bounds(scores, group, options.alpha, options.tolerance, strong=True)
    if ruling(bounds, options.tolerance) != "pass":
        return Discovery(weak, ())
    strong = Selection(group, bounds.sector, math.inf, 1 - bounds.low)
    return Discovery(strong, (), alternatives=(weak,))


def ruling(bounds: Bounds, tolerance: float) -> Ruling:
    """Measured states are noisy, so half the tolerance is too small a shortfall to fail on."""
    if bounds.low > 1 - tolerance:
        return "pass"
    return "fail" if bounds.high < 1 - tolerance / 2 else "undecided"


def _bounds(
    scores: Scores, group: Group, alpha: float, tolerance: float, *, strong: bool, known: float = 0
) -> Bounds:
    """Bounds that all hold but for `alpha`. `known` is a lower bound from a larger group."""
    bounds = (scores.strong if strong else scores.weak)(group, alpha / 3)
    if ruling(bounds, tolerance) != "undecided":
        return bounds
    if known > 1 - tolerance:
        score = max(
            known, 1 - scores.fitted_shortfall(group) if bounds.score is None else bounds.score
        )
        return Bounds(score, known, max(bounds.high, score), "containment")
    return scores.sharpened(group, bounds, alpha / 3, tolerance)


class _Family:
    """The verdicts so far.

    Attributes:
        held_out: The shots that suggested nothing. They judge whatever came of a search.
    """

    def __init__(self, scores: Scores, options: Options) -> None:
        self.verdicts: dict[Group, Verdict] = {}
        self.held_out = self._scores = scores
        self._suggested: set[Group] = set()
        self._options = options
        self._is_strong = options.mode == "strong"

    @property
    def _passed(self) -> list[Verdict]:
        passed = (each for each in self.verdicts.values() if each.verdict == "pass")
        return sorted((each for each in passed if not is_trivial(each.group)), key=_parameters)

    def judge(self, group: Group, alpha: float, *, suggested: bool = False) -> Verdict:
        if group in self.verdicts:
            return self.verdicts[group]
        if suggested:
            self._suggested.add(group)
        scores, tolerance = self._scores_of(group), self._options.tolerance
        above = (v.interval[0] for v in self._passed if self._scores.implies(v.group, group))
        known = 0.0 if self._is_strong else max(above, default=0.0)
        bounds = Bounds(1.0, 1.0)
        if not is_trivial(group):
            bounds = _bounds(scores, group, alpha, tolerance, strong=self._is_strong, known=known)
        self.verdicts[group] = Verdict(
            group,
            ruling(bounds, tolerance),
            bounds.score,
            (bounds.low, bounds.high),
            0 if bounds.test == "none" else scores.counts.shots,
            bounds.test,
            None if bounds.score is None else bounds.sector,
        )
        return self.verdicts[group]

    def judge_chain(self, chain: Sequence[Group], alpha: float) -> None:
        """Go down until a group passes. Of those left undecided, only the largest is listed."""
        left_open, most = 0, 1 if is_slow(self.held_out.counts) else _MOST_UNDECIDED
        for group, share in zip(chain, _series(alpha), strict=False):
            is_new = group not in self.verdicts
            verdict = self.judge(group, share, suggested=True).verdict
            if verdict == "undecided" and left_open and is_new:
                del self.verdicts[group]
            left_open += verdict == "undecided"
            if verdict == "pass" or left_open == most:
                return

    def judge_joins(self, alpha: float) -> None:
        """Judge what the largest passing groups generate together, for as long as that adds one."""
        tried = set()
        for share in islice(_series(alpha), _MAX_JOINS):
            pairs = combinations((each.group for each in self._largest()), 2)
            if (pair := next((p for p in pairs if frozenset(p) not in tried), None)) is None:
                return
            tried.add(frozenset(pair))
            with suppress(InputError):
                self.judge(join(*pair), share, suggested=not self._suggested.isdisjoint(pair))

    def infer(self) -> None:
        """A group that passes vouches for those inside it, and one that fails for those above."""
        for group, verdict in [] if self._is_strong else list(self.verdicts.items()):
            for other in self.verdicts.values() if verdict.verdict == "undecided" else ():
                (low, high), score = verdict.interval, verdict.score
                if other.verdict == "pass" and self._scores.implies(other.group, group):
                    low, score = other.interval[0], other.score if score is None else score
                    high = max(high, other.interval[1])
                elif other.verdict == "fail" and self._scores.implies(group, other.group):
                    low, high = min(low, other.interval[0]), other.interval[1]
                else:
                    continue
                score = None if score is None else min(max(score, low), high)
                known = Verdict(
                    group, other.verdict, score, (low, high), other.shots, "containment"
                )
                self.verdicts[group] = known
                break

    def selections(self, alpha: float) -> list[Selection]:
        """The ways to estimate, with the fewest parameters first and blind last."""
        mode, tolerance = self._options.mode, self._options.tolerance
        state, largest = self._scores.blind.state, self._largest()
        # Where bases are missing, the fit is about the most mixed of the states that they allow.
        purity, selections = float(state @ state) if self._scores.linear.is_complete else None, []
        for verdict in self._passed:
            group, shortfall = verdict.group, 1 - verdict.interval[0]
            if self._is_strong:
                selections.append(Selection(group, verdict.sector, None, shortfall, purity))
                continue
            weak = Selection(group, weak_bias=math.sqrt(shortfall * (purity or 1)), purity=purity)
            if verdict in largest:
                scores = self._scores_of(group)
                bounds = _bounds(scores, group, alpha / len(largest), tolerance, strong=True)
                if ruling(bounds, tolerance) == "pass":
                    self.verdicts[group] = replace(verdict, sector=bounds.sector)
                    if mode == "auto":
                        strong = replace(weak, sector=bounds.sector, leakage=1 - bounds.low)
                        selections.append(strong)
            selections.append(weak)
        selections.sort(key=lambda each: Support.of(each).num_parameters)
        return [*selections, Selection(Trivial(self._scores.space), weak_bias=0.0, purity=purity)]

    def warnings(self) -> Iterator[str]:
        scores = self._scores
        if names := [g.name for g, v in self.verdicts.items() if v.verdict == "undecided"]:
            advice = "A verdict needs more shots, or a larger --tolerance."
            if not scores.linear.is_complete:
                advice = missing_bases(scores)
            yield f"Undecided: {', '.join(names)}. {advice}"
        purity, dimension = scores.blind.state @ scores.blind.state, scores.space.dimension
        if self._passed and not self._is_strong and 1 / (dimension * purity) > _MEANINGLESS_FLOOR:
            yield (
                f"The purity, about {purity:.2g}, is near the {1 / dimension:.2g} of the maximally "
                "mixed state, which carries every group. Passing means little here."
            )

    def _scores_of(self, group: Group) -> Scores:
        return self.held_out if group in self._suggested else self._scores

    def _largest(self) -> list[Verdict]:
        largest: list[Verdict] = []
        for verdict in self._passed:
            if not any(self._scores.implies(each.group, verdict.group) for each in largest):
                largest.append(verdict)
        return largest


def _parameters(verdict: Verdict) -> int:
    return verdict.group.commutant_dimension


def _series(alpha: float) -> Iterator[float]:
    return (alpha * series_share(index) for index in count())


def _sharp_outcome(scores: Scores, tolerance: float) -> str | None:
    """The computational basis state that holds nearly all the weight, if enough shots show one."""
    weights = to_matrices(scores.blind.state).diagonal().real
    if weights.max() < 1 - tolerance / 2 or scores.counts.shots < _FEWEST_SEARCH_SHOTS:
        return None
    return f"{int(weights.argmax()):0{scores.space.num_qubits}b}"
