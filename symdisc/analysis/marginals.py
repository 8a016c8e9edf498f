"""Local verdicts, and the targets that need no model of the whole state."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from symdisc.data.dataset import Dataset
from symdisc.discovery.local.driver import discover_locally
from symdisc.discovery.results import Discovery, Verdict
from symdisc.estimation.correlators.answers import (
    joint_of,
    many_values,
    one_value,
    string_names,
    table_weights,
    wanted_strings,
)
from symdisc.estimation.correlators.hierarchy import Posterior
from symdisc.estimation.correlators.joint import JointEstimate
from symdisc.estimation.correlators.maps import CorrelationMaps
from symdisc.estimation.correlators.shrunk_table import FAINT, blind_table, shrunk_table
from symdisc.estimation.expectations import plain_expectations
from symdisc.estimation.fidelity import estimate_fidelity
from symdisc.estimation.pauli_sums import PauliSums
from symdisc.estimation.purity import estimate_purity, renyi_entropy
from symdisc.estimation.results import Baseline, Estimate, Exploitation
from symdisc.estimation.targets import (
    CorrelatorsTarget,
    FidelityTarget,
    ObservablesTarget,
    ObservableTarget,
    ProductTarget,
    PurityTarget,
)
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group
from symdisc.groups.selection import Selection
from symdisc.groups.sites.symmetry import SiteSelection
from symdisc.options import Options
from symdisc.statistics.correlations import MAX_TABLE_QUBITS, Correlations
from symdisc.statistics.shrinkage import free_prior_error
from symdisc_devices.errors import InputError

# Sums of more strings take their plain errors from the folds of the table, to about 9%.
_MAX_EXACT_STRINGS = 2000
# A prior of any shape cannot be learnt from fewer.
_MANY_VALUES = 200
_SHRUNK = "one-qubit bases; correlators shrunk towards their symmetries and a learnt prior"
_BLIND = "the same bases, with a learnt prior and no symmetry"


class Marginals:
    """A dataset's one- and two-qubit correlators, and what they show."""

    def __init__(
        self,
        data: Dataset,
        candidates: Sequence[Group | str],
        assumed: Group | None,
        options: Options,
        rng: np.random.Generator,
    ) -> None:
        self._data, self._assumed, self._options, self._rng = data, assumed, options, rng
        self._candidates = candidates if assumed is None else [assumed]

    @cached_property
    def _correlations(self) -> Correlations | None:
        shots = self._data.product_shots
        if shots is None or self._data.space.is_padded or shots.num_qubits > MAX_TABLE_QUBITS:
            return None
        return Correlations.of(shots, self._rng)

    @cached_property
    def _found(self) -> tuple[Discovery, SiteSelection | None]:
        space = self._data.space
        if self._correlations is None:
            named = (each for each in self._candidates if isinstance(each, Group))
            rows = tuple(Verdict(each, "undecided", None, (0.0, 1.0), 0, "none") for each in named)
            return Discovery(Selection(Trivial(space)), rows), None
        return discover_locally(self._correlations, space, self._candidates, self._options)

    @property
    def discovery(self) -> Discovery:
        found, assumed = self._found[0], self._assumed
        if assumed is None:
            return found
        verdict = found.candidates[0]
        doubts = (
            f"The shots speak against {assumed.name}: its local score is below "
            f"{verdict.interval[1]:.3f}. It is used only as far as they allow.",
        )
        warnings = doubts if verdict.verdict == "fail" else ()
        return replace(found, selected=Selection(assumed), warnings=warnings)

    def filled_in(self, whole: Discovery) -> Discovery:
        """With local verdicts in place of those on the whole state, where these say more."""
        local = self.discovery
        decided = {each.group: each for each in local.candidates if each.verdict != "undecided"}
        rows = {each.group: each for each in whole.candidates} | decided
        return replace(
            whole, candidates=tuple(rows.values()), defects=local.defects, lattice=local.lattice
        )

    def estimate(self, target: ProductTarget | ObservableTarget) -> Exploitation:
        data = self._data
        match target:
            case CorrelatorsTarget():
                return self._correlators(target)
            case ObservableTarget(observable):
                return self._sums(PauliSums.of([observable]), one_value)
            case ObservablesTarget(observables, keys):
                return self._sums(PauliSums.of(observables), lambda each: many_values(each, keys))
            case FidelityTarget(amplitudes):
                found = estimate_fidelity(data, amplitudes)
            case PurityTarget(renyi):
                if data.product_shots is None:
                    raise InputError("The purity needs shots in one-qubit bases.")
                found = estimate_purity(data.product_shots)
                found = renyi_entropy(found, data.num_qubits) if renyi else found
        return self._unshrunk(Estimate(error=found.error, value=found.value))

    def _correlators(self, target: CorrelatorsTarget) -> Exploitation:
        correlations, selection = self._correlations, self._found[1]
        if correlations is None or selection is None:
            raise InputError(
                f"Correlators need shots in one-qubit bases, of at most {MAX_TABLE_QUBITS} qubits. "
                "Take part of a wider state with --system."
            )
        plain = correlations.plain
        places = wanted_strings(target, plain)
        joint, blind = (
            joint_of(each, plain, places) for each in self._posteriors(correlations, selection)
        )
        maps = CorrelationMaps(selection.lattice, places, joint)
        estimate = replace(many_values(joint, string_names(plain.strings, places)), maps=maps)
        blind_error = blind.total_error
        if len(places) >= _MANY_VALUES and correlations.connected.clarity >= FAINT:
            blind_error = min(blind_error, free_prior_error(joint.plain_values, joint.plain_errors))
        return self._shrunk(estimate, blind_error)

    def _sums(self, sums: PauliSums, shaped: Callable[[JointEstimate], Estimate]) -> Exploitation:
        correlations = self._correlations if sums.weight <= 2 else None
        weights = correlations and table_weights(sums, correlations.plain)
        selection = None if weights is None else self._found[1]
        # Someone who asks for a string expects it not to vanish, which a faint table's prior would.
        is_faint = correlations is not None and correlations.connected.clarity < FAINT
        if correlations is None or weights is None or selection is None or is_faint:
            plain = plain_expectations(self._data, sums)
            return self._unshrunk(shaped(JointEstimate.unshrunk(plain)))
        joint, blind = (
            joint_of(each, correlations.plain, slice(None)).sums(weights, sums.constants)
            for each in self._posteriors(correlations, selection)
        )
        if len(sums.strings) <= _MAX_EXACT_STRINGS:
            exact = JointEstimate.unshrunk(plain_expectations(self._data, sums))
            if np.allclose(exact.values, joint.plain_values, rtol=0, atol=exact.total_error / 10):
                joint, blind = joint.rescaled(exact.errors), blind.rescaled(exact.errors)
            elif exact.total_error < joint.total_error:
                # Shots in entangling bases, which the table lacks, say more than the symmetry.
                return self._unshrunk(shaped(exact))
        return self._shrunk(shaped(joint), blind.total_error)

    def _posteriors(self, correlations: Correlations, selection: SiteSelection) -> list[Posterior]:
        """The better of the two with and without symmetry, and the one without."""
        shrunk, blind = (f(correlations, selection, self._rng) for f in (shrunk_table, blind_table))
        return [min(shrunk, blind, key=lambda each: float(each.variances.sum())), blind]

    def _shrunk(self, estimate: Estimate, blind_error: float) -> Exploitation:
        shots = self._data.shots
        gain = (blind_error / estimate.error) ** 2 if estimate.error else 1
        return Exploitation(
            estimate=estimate,
            selected=self.discovery.selected,
            method=_SHRUNK,
            blind=Baseline(round(shots * gain), _BLIND, measured=False),
        )

    def _unshrunk(self, estimate: Estimate) -> Exploitation:
        method = "an unbiased estimate that uses no symmetry"
        return Exploitation(
            estimate=estimate,
            selected=Selection(Trivial(self._data.space)),
            method=method,
            blind=Baseline(self._data.shots, "this same estimate", measured=False),
        )
