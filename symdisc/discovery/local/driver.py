"""Verdicts, defects and a selection from the table of one- and two-qubit correlators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from symdisc.discovery.local.candidates import (
    LocalCandidate,
    geometry_free_candidates,
    is_closed,
    judged_qubits,
    lattice_candidates,
    screened,
)
from symdisc.discovery.local.defects import find_defects
from symdisc.discovery.local.scores import LocalScore, local_score
from symdisc.discovery.results import Defect, Discovery, Ruling, Verdict
from symdisc.groups.group import Group
from symdisc.groups.parsing import named_as_written, site_symmetries
from symdisc.groups.selection import Selection
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.sites.strings import Floats, Mask
from symdisc.groups.sites.symmetry import SiteSelection, SiteSymmetry, joint_orbits
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc.statistics.correlations import Correlations, CorrelatorTable
from symdisc.statistics.nesting import Extension, extensions


@dataclass(frozen=True, eq=False)
class _Survey:
    """The candidates on one lattice, and those of them that hold at most qubits."""

    lattice: Lattice
    candidates: list[LocalCandidate]
    frame: Floats | None
    usable: list[SiteSymmetry]
    holding: list[SiteSymmetry]

    @property
    def translates(self) -> bool:
        return any(
            "translation" in each.name or each.name in ("ring", "lattice") for each in self.holding
        )


def discover_locally(
    correlations: Correlations, space: Space, candidates: Sequence[Group | str], options: Options
) -> tuple[Discovery, SiteSelection]:
    """Judge the groups by the local score. A search's name stands for all that suit the lattice."""
    survey, defects = _survey_with_defects(correlations.connected, space, candidates, options)
    lattice, table = survey.lattice, correlations.connected.in_frame(survey.frame)
    space = replace(space, lattice=lattice)
    defective = np.isin(np.arange(len(lattice)), [q for each in defects for q in each.qubits])
    listed = [each for each in survey.candidates if each.is_listed]
    judge = _Judge(correlations, lattice, np.ones_like(defective), options, len(listed) + 2)
    # Verdicts are about all the qubits, but a group is still of use where it holds.
    elsewhere = (
        _Judge(correlations, lattice, ~defective, options, len(listed) + 2) if defects else judge
    )

    chosen = _selected(table, survey, ~defective, elsewhere)
    selected = named_as_written([symmetry.name for symmetry in chosen], space)
    named = [group for group in candidates if isinstance(group, Group)]
    verdicts = [judge.verdict(g, site_symmetries(g, lattice) or ()) for g in named]
    if len(named) < len(candidates):
        others = [
            each.symmetry for each in listed if each.symmetry.name not in {g.name for g in named}
        ]
        for symmetry in [*others, *(each for each in chosen if each not in others)]:
            verdicts.append(judge.verdict(named_as_written([symmetry.name], space), [symmetry]))
        if len(chosen) > 1:
            verdicts.append(judge.verdict(selected, chosen))
    verdicts = list({verdict.group: verdict for verdict in verdicts}.values())
    warnings = _warnings(elsewhere.verdict(selected, chosen))
    discovery = Discovery(
        Selection(selected), tuple(verdicts), warnings=warnings, defects=defects, lattice=lattice
    )
    return discovery, SiteSelection(lattice, tuple(survey.usable), survey.frame, defective)


def _survey_with_defects(
    table: CorrelatorTable, space: Space, candidates: Sequence[Group | str], options: Options
) -> tuple[_Survey, tuple[Defect, ...]]:
    width = space.num_qubits
    first = space.lattice or Lattice.line(width, periodic=True)
    searches = any(isinstance(each, str) for each in candidates)
    shared = geometry_free_candidates(table, first) if searches else []

    def survey_on(lattice: Lattice) -> _Survey:
        found = [*shared, *(lattice_candidates(table, lattice, shared) if searches else ())]
        for group in candidates:
            symmetries = site_symmetries(group, lattice) if isinstance(group, Group) else None
            found += [screened(table, each, lattice, is_listed=False) for each in symmetries or ()]
        holding = [each.symmetry for each in found if each.screening.holds]
        frame = next((each.frame for each in holding if each.frame is not None), None)
        usable = [c.symmetry for c in found if c.symmetry.frame is frame or not c.symmetry.turns]
        holding = _without_redundant([each for each in holding if each in usable], width)
        return _Survey(lattice, found, frame, usable, holding)

    def defects_of(survey: _Survey) -> tuple[Defect, ...]:
        turned = table.in_frame(survey.frame)
        found = find_defects(turned, survey.holding, survey.lattice, options.alpha)
        exact = [each.symmetry for each in survey.candidates if each.screening.is_exact]
        if found or all(each in exact for each in survey.holding):
            return found
        # A symmetry that is slightly broken everywhere may hide a defect of the exact ones.
        exact = _without_redundant([each for each in exact if each in survey.usable], width)
        return find_defects(turned, exact, survey.lattice, options.alpha / 2)

    survey = survey_on(first)
    if space.lattice is not None:
        return survey, defects_of(survey)
    everyone = any(symmetry.name == "permutation" for symmetry in survey.holding)
    if everyone or (survey.translates and is_closed(table.in_frame(survey.frame), survey.holding)):
        defects = defects_of(survey)
        if not {0, width - 1} <= {qubit for defect in defects for qubit in defect.qubits}:
            return survey, defects
    survey = survey_on(Lattice.line(width, periodic=False))
    return survey, defects_of(survey)


def _without_redundant(symmetries: Sequence[SiteSymmetry], width: int) -> list[SiteSymmetry]:
    """Few that generate the same group: exact ones before those of the bulk, large before small."""
    kept: list[SiteSymmetry] = []
    orbits = joint_orbits([], width)
    for each in sorted(symmetries, key=lambda s: (s.is_bulk, "*" in s.name, s.orbits.parameters)):
        if not orbits.implies(each.orbits):
            kept.append(each)
            orbits = orbits.joined(each.orbits)
    return sorted(kept, key=lambda s: (not s.turns or "*" in s.name, "translation" not in s.name))


class _Judge:
    def __init__(
        self,
        correlations: Correlations,
        lattice: Lattice,
        qubits: Mask,
        options: Options,
        family: int,
    ) -> None:
        self._correlations, self._lattice, self._qubits = correlations, lattice, qubits
        self.tolerance, self.quantile = options.tolerance, float(-ndtri(options.alpha / family))
        self._scores: dict[tuple[SiteSymmetry, ...], LocalScore | None] = {}

    def score(self, symmetries: Sequence[SiteSymmetry]) -> LocalScore | None:
        """On the correlators, or on the connected ones where these show less symmetry.

        In a wide magnetised state the products <A><B> would drown everything else.
        """
        key = tuple(symmetries)
        if key not in self._scores:
            frame = next((each.frame for each in key if each.frame is not None), None)
            orbits = key[0].orbits if len(key) == 1 else joint_orbits(key, len(self._lattice))
            qubits = self._qubits & judged_qubits(key, self._lattice)
            plain, connected = (
                local_score(table.in_frame(frame), orbits, qubits, self.quantile)
                for table in (self._correlations.plain, self._correlations.connected)
            )
            shows_less = (
                plain
                and connected
                and connected.interval[1] < min(plain.interval[0], 1 - self.tolerance / 2)
            )
            mixed = frame is not None and any(s.turns and s.frame is not frame for s in key)
            self._scores[key] = None if mixed else connected if shows_less else plain
        return self._scores[key]

    def ruling(self, symmetries: Sequence[SiteSymmetry]) -> Ruling:
        score = self.score(symmetries)
        if score is None:
            return "undecided"
        low, high = score.interval
        if low > 1 - self.tolerance:
            return "pass"
        return "fail" if high < 1 - self.tolerance / 2 else "undecided"

    def verdict(self, group: Group, symmetries: Sequence[SiteSymmetry]) -> Verdict:
        if group.name == "trivial":
            return Verdict(group, "pass", 1.0, (1.0, 1.0), 0, "containment")
        score = self.score(symmetries) if symmetries else None
        if score is None:
            return Verdict(group, "undecided", None, (0.0, 1.0), 0, "none")
        return Verdict(group, self.ruling(symmetries), score.value, score.interval, 0, "local")


def _selected(
    table: CorrelatorTable, survey: _Survey, sound: Mask, judge: _Judge
) -> list[SiteSymmetry]:
    """The largest group that the shots bear out: it scores above chance, and may be exact."""

    def is_supported(symmetry: SiteSymmetry) -> bool:
        score = judge.score([symmetry])
        if score is None:
            return False
        ruling = judge.ruling([symmetry])
        stands_out = score.interval[0] > score.chance and score.value > score.fluke
        return ruling == "pass" or (ruling == "undecided" and stands_out)

    def acceptable(extension: Extension) -> bool:
        lost, allowed = extension.lost, judge.tolerance * extension.before.signal
        return lost.signal < max(allowed, allowed / 2 + 2.5 * lost.null_variance**0.5)

    holding = [c.symmetry for c in survey.candidates if c.screening.holds]
    usable = [each for each in holding if each in survey.usable and is_supported(each)]
    steps = extensions(table, table.known, usable, sound, survey.lattice.bulk, acceptable)
    added = [step.symmetry for step in steps]
    width = len(sound)
    # Any that the group holds may name it better than those that were added.
    while added:
        group = joint_orbits(added, width)
        inside = [each for each in usable if group.implies(each.orbits)]
        chosen = _without_redundant(inside, width)
        if judge.ruling(chosen) != "fail":
            return chosen
        added.pop()
    return []


def _warnings(verdict: Verdict) -> tuple[str, ...]:
    if verdict.verdict == "pass":
        return ()
    return (
        f"{verdict.group.name} is selected as the best fit, but the shots are too few to pass it: "
        f"its local score is only shown to be above {verdict.interval[0]:.2f}.",
    )
