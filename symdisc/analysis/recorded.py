"""A second question to the data of a run, whose settings are in the bases of its symmetry."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np

from symdisc.analysis import driver
from symdisc.analysis.driver import Analysis
from symdisc.analysis.findings import recorded_discovery
from symdisc.circuits.registry import circuits_for
from symdisc.data.dataset import Dataset
from symdisc.data.shots import ProductShots
from symdisc.discovery.results import Discovery
from symdisc.estimation.charges import ChargeSampling
from symdisc.estimation.checks.evidence import is_untested, state_bias
from symdisc.estimation.determined import Determined
from symdisc.estimation.estimator import Estimator
from symdisc.estimation.paulis import Terms, terms_of
from symdisc.estimation.product_designs import planned_shots
from symdisc.estimation.results import Baseline, Estimate, Exploitation
from symdisc.estimation.schur_sampling import SchurSampling
from symdisc.estimation.support import Support
from symdisc.estimation.targets import (
    ChargesTarget,
    CorrelatorsTarget,
    FidelityTarget,
    ObservablesTarget,
    ObservableTarget,
    PurityTarget,
    SpectrumTarget,
    StateTarget,
    Target,
)
from symdisc.estimation.tomography import functions
from symdisc.estimation.tomography.adaptive import AdaptiveTomography
from symdisc.estimation.tomography.reconstruction import Eigenvalues, Figure, Tomography
from symdisc.estimation.tomography.resolved import ResolvedCharges
from symdisc.estimation.tomography.schemes import Demand
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group
from symdisc.groups.symplectic import encode
from symdisc.options import BLIND_BASES, Options
from symdisc_devices.errors import InputError


def analyze(
    data: Dataset,
    candidates: Sequence[Group | str],
    target: Target | None,
    options: Options,
    rng: np.random.Generator,
    *,
    assumed: Group | None = None,
) -> Analysis:
    """`driver.analyze`, unless the verdicts and the settings of a run give a better answer."""
    named = candidates if assumed is None else [assumed]
    # A run in one-qubit bases alone has no verdict that its shots do not give again.
    findings = data.findings if data.histograms else None
    found = recorded_discovery(findings, data.space, named, options)
    if found is None or (assumed is not None and found.selected.group != assumed):
        return driver.analyze(data, candidates, target, options, rng, assumed=assumed)
    own = _exploitation(data, found, target or StateTarget(), options, rng)
    has_more = any(isinstance(part, ProductShots) for part in data.parts)
    if own is not None and not has_more:
        return Analysis(found, own)
    try:
        other = driver.analyze(data, candidates, target, options, rng, assumed=assumed)
    except InputError:
        if own is None and target is not None:
            raise
        return Analysis(found, own)
    if other.exploitation is None:
        return Analysis(replace(found, warnings=() if own else other.discovery.warnings), own)
    is_better = (
        own is not None and own.estimate.total_error < other.exploitation.estimate.total_error
    )
    return Analysis(found, own) if is_better else other


def _exploitation(
    data: Dataset, found: Discovery, target: Target, options: Options, rng: np.random.Generator
) -> Exploitation | None:
    """By the first estimator under the run's selection whose settings the data hold."""
    selected, (figure, keys) = found.selected, _figure(target, data.num_qubits)
    is_noisy = any(part.readout_errors is not None for part in data.histograms)
    for estimator in _estimators(found, target, figure, is_noisy):
        with suppress(InputError):
            if not all(counts.total for counts in data.pooled(estimator.settings[:1]).counts):
                continue
            estimate = estimator.analyze(data.pooled(estimator.settings), rng).estimate
            if estimator.uses_symmetry:
                bias = estimator.bias(selected, estimate, options.alpha)
                if isinstance(figure, functions.StateFunctions):
                    bias = figure.bias(state_bias(selected))
                estimate = replace(estimate, bias=None, bias_bound=bias)
            estimate = _shaped(estimate, target, keys)
            note = (
                f"The run assumed {selected.group.name}, so the bias bound is for the worst case."
            )
            return Exploitation(
                estimate=estimate,
                selected=selected,
                method=estimator.description,
                blind=_baseline(data, target, max(estimate.total_error, 1e-3)),
                warnings=(note,) if estimator.uses_symmetry and is_untested(selected) else (),
            )
    return None


def _baseline(data: Dataset, target: Target, error: float) -> Baseline:
    if isinstance(target, StateTarget | SpectrumTarget | ChargesTarget):
        shots = Demand(Support(Trivial(data.space)), error).whole_space_shots()
        return Baseline(math.ceil(shots), "tomography in a 2-design", measured=False)
    shots = planned_shots(target, data.num_qubits, error)
    return Baseline(math.ceil(shots), "plain averages in one-qubit bases", measured=False)


def _estimators(
    found: Discovery, target: Target, figure: Figure, is_noisy: bool
) -> Iterator[Estimator]:
    selected, support = found.selected, Support.of(found.selected)
    if isinstance(target, ChargesTarget):
        group = target.group or selected.group
        if not target.needs_blocks and Support(group).num_blocks > 1:
            with suppress(InputError):
                yield ChargeSampling(group, circuits_for(group).charge_readout())
        if group != selected.group:
            return
    if isinstance(target, SpectrumTarget) and selected.group.space.num_qubits == 1:
        yield SchurSampling(target.copies)
    if support.is_one_state:
        yield Determined(figure.centre(support))
    for bases in BLIND_BASES:
        for scheme in Demand(support, 1.0, bases=bases).schemes():
            for post_select in is_noisy, not is_noisy:
                with suppress(InputError):
                    yield Tomography(scheme.build(post_select), figure)
    if AdaptiveTomography.suits(support):
        yield AdaptiveTomography(support, figure)


def _figure(target: Target, width: int) -> tuple[Figure, Sequence[Any] | None]:
    """What is wanted of a reconstructed state, and the keys of its values if they have any."""
    match target:
        case StateTarget():
            return Figure(), None
        case SpectrumTarget():
            return Eigenvalues(), None
        case ChargesTarget(observable=observable):
            terms = None if observable is None else terms_of(observable, width)
            return ResolvedCharges(terms), None
        case ObservableTarget():
            return functions.expectations([terms_of(target.observable, width)], width), None
        case ObservablesTarget():
            sums = [terms_of(each, width) for each in target.observables]
            return functions.expectations(sums, width), target.keys
        case CorrelatorsTarget():
            named = _correlators(target, width)
            return functions.expectations(list(named.values()), width), list(named)
        case PurityTarget():
            return functions.purity(), None
        case FidelityTarget():
            return functions.fidelity(target.amplitudes), None


def _correlators(target: CorrelatorsTarget, width: int) -> dict[str, Terms]:
    named = {}
    for qubits in (*combinations(range(width), 1), *combinations(range(width), 2)):
        for word in product("XYZ", repeat=len(qubits)):
            if any(set(word) <= set(allowed) for allowed in target.words):
                letters = dict(zip(qubits, word, strict=True))
                string = encode("".join(letters.get(qubit, "I") for qubit in range(width)))
                named[" ".join(f"{letters[qubit]}{qubit}" for qubit in qubits)] = {string: 1.0}
    return named


def _shaped(estimate: Estimate, target: Target, keys: Sequence[Any] | None) -> Estimate:
    """The lists of `StateFunctions`, as the target has its values."""
    values, errors = estimate.values, estimate.errors
    if not isinstance(values, list) or errors is None:
        return estimate
    if isinstance(target, ObservablesTarget | CorrelatorsTarget):
        if keys is None:
            return estimate
        return replace(
            estimate,
            values=dict(zip(keys, values, strict=True)),
            errors=dict(zip(keys, errors, strict=True)),
        )
    (value,), slope = values, 1.0
    if isinstance(target, PurityTarget) and target.renyi:
        value, slope = -math.log2(value), 1 / (value * math.log(2))
    return Estimate(
        value=value, error=slope * estimate.error, bias_bound=slope * estimate.bias_bound
    )
