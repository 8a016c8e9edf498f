"""The searches' estimators against exact values, and their options."""

from dataclasses import replace
from itertools import product

import cirq
import networkx as nx
import numpy as np
import pytest

from symdisc.adaptive.discovery.pauli_search import search_paulis
from symdisc.adaptive.discovery.permutation_search import search_permutations
from symdisc.adaptive.discovery.search import BUDGET_CAVEAT, SearchOptions
from symdisc.adaptive.loop import Loop
from symdisc.backends.runner import Runner
from symdisc.circuits.unbiased_bases import UnbiasedBases
from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.shots import SettingShots
from symdisc.discovery.search.basis_samples import BasisSamples
from symdisc.discovery.search.bell_samples import BellSamples, bell_design
from symdisc.discovery.search.decoding import agreeing_parities
from symdisc.discovery.search.frames import Frame
from symdisc.discovery.search.generators import filter_generators
from symdisc.groups.parsing import parse_group
from symdisc.groups.symplectic import encode
from symdisc.inputs.states import ReadOptions, read_state
from tests.discovery.search import states
from tests.groups import reference


class OneCopyRunner(Runner):
    """A device too small for two copies, without the cost of compiling for it."""

    def refusal(self, experiment):
        return "It has no room." if experiment.copies > 1 else None


def loop_for(source, kind=Runner):
    return Loop(kind(read_state(source, ReadOptions())[0], seed=1))


def terms_for(source, kind=Runner, max_shots=10**7, **known):
    loop = loop_for(source, kind)
    groups = {key: [parse_group(name, loop.backend.space)] for key, name in known.items()}
    return SearchOptions(loop, tolerance=0.05, alpha=0.01, max_shots=max_shots, **groups)


def bell_samples(loop):
    data = loop.measure(bell_design(loop.backend.space, 400_000))
    return BellSamples(data, 0.01, np.random.default_rng(0))


def basis_samples(loop):
    frame = Frame(loop.backend.space, [])
    design = Design.of(map(frame.basis, range(frame.basis_count)), 200_000)
    return BasisSamples(loop.measure(design), 0.01)


@pytest.mark.parametrize("take", [bell_samples, basis_samples])
def test_shortfalls_are_those_of_the_exact_scores(take):
    factor = reference.random_factor(np.random.default_rng(0), 8, 2)
    loop = loop_for(factor @ factor.conj().T)
    samples = take(loop)
    singles = [["".join(letters)] for letters in product("IXYZ", repeat=3)][1:]
    for strings in [*singles, ["XXI", "YYZ"], ["XYZ", "ZII"], ["YII", "ZII", "IXY"]]:
        score = parse_group("pauli:" + "/".join(strings), loop.backend.space).weak_score(factor)
        shortfall = samples.shortfall([], [encode(string) for string in strings])
        assert shortfall.estimate == pytest.approx(1 - score, abs=0.01), strings


@pytest.mark.parametrize("width", [12, 40])
def test_a_planted_parity_is_decoded(width):
    rng = np.random.default_rng(width)
    outcomes, tallies = np.unique(rng.integers(2**width, size=600), return_counts=True)
    mask = int(rng.integers(2**width))
    odd = (np.bitwise_count(outcomes & mask) & 1) ^ (rng.random(len(outcomes)) < 0.1)
    counts = Counts(width, outcomes, tallies)
    assert agreeing_parities(counts, 2.0 * odd - 1, 0.8, 0.5, rng).tolist() == [mask]


def test_a_wide_mixed_state_is_searched_by_pairs():
    vector, hidden = states.hidden_paulis(10, 2, np.random.default_rng(0))
    other = cirq.DensePauliString("XIYIZIXIYI").on(*cirq.LineQubit.range(10))
    moved = other.sparse_matrix(cirq.LineQubit.range(10)) @ vector
    # One more qubit purifies the mixture of the two.
    purified = np.column_stack([0.9**0.5 * vector, 0.1**0.5 * moved]).ravel()
    loop = Loop(Runner(read_state(purified, ReadOptions(system=tuple(range(10))))[0], seed=1))
    suggestion = next(search_paulis(SearchOptions(loop, 0.1, 0.01, 10**7)))
    assert states.same_group(suggestion.group, hidden)
    assert suggestion.caveat is None


def test_single_copies_find_a_cluster_state_of_many_qubits():
    loop = loop_for(states.graph_state(nx.path_graph(10)), OneCopyRunner)
    found = next(search_paulis(SearchOptions(loop, 0.2, 0.01, 10**7))).group
    strings = [("I" * q + "ZXZ" + "I" * (9 - q))[1:-1] for q in range(10)]
    expected = parse_group("pauli:" + "/".join(strings), loop.backend.space)
    assert states.same_group(found, expected)


def test_single_copies_find_what_has_no_sign_beside_what_has():
    rho = np.kron(np.diag([0.0, 1.0]), states.heisenberg(nx.path_graph(3), 0.5))
    turn = cirq.unitary(states.ghz(4))
    suggestion = next(search_paulis(terms_for(turn @ rho @ turn.T, OneCopyRunner)))
    assert suggestion.group.order == 8
    assert (
        suggestion.group.weak_score(turn @ np.linalg.cholesky(rho + 1e-12 * np.eye(16))) > 1 - 1e-6
    )


def test_single_copies_admit_that_they_cannot_try_every_basis():
    vector, _ = states.hidden_paulis(9, 0, np.random.default_rng(0))
    suggestion = next(search_paulis(terms_for(vector, OneCopyRunner)))
    assert suggestion.group.name == "trivial"
    assert "only some bases" in suggestion.caveat


@pytest.mark.parametrize("kind", [Runner, OneCopyRunner])
@pytest.mark.parametrize("search", [search_paulis, search_permutations])
@pytest.mark.parametrize("budget", [1, 70, 500, 2000])
def test_the_budget_holds(search, kind, budget):
    terms = terms_for(states.heisenberg(nx.path_graph(3), 0.5), kind, budget)
    suggestions = list(search(terms))
    assert terms.loop.shots <= budget
    assert 1 <= len(suggestions) <= 2
    assert suggestions[-1].caveat == BUDGET_CAVEAT


def test_what_is_known_is_not_searched_for_again():
    terms = terms_for(states.ghz(5), passed="permutation")
    assert next(search_permutations(terms)).group.name == "permutation"
    assert terms.loop.shots == 0
    terms = terms_for(states.qaoa(nx.cycle_graph(5)), passed="pauli:XXXXX")
    assert next(search_paulis(terms)).group.name == "pauli:XXXXX"
    assert terms.loop.shots <= 120


def test_a_group_that_has_failed_is_not_suggested():
    terms = terms_for(states.graph_state(nx.cycle_graph(5)), failed="permutation")
    assert next(search_permutations(terms)).group.name == "ring"


@pytest.mark.parametrize("one_copy", [False, True])
def test_strong_mode_keeps_the_strings_of_a_definite_sign(one_copy):
    terms = replace(terms_for(np.diag([0.5, 0, 0, 0.5])), one_copy=one_copy)
    assert next(search_paulis(terms)).group.order == 8
    assert next(search_paulis(replace(terms, strong=True))).group.name == "pauli:ZZ"


@pytest.mark.parametrize("search", [search_paulis, search_permutations])
def test_one_copy_means_one_copy(search):
    class WatchedRunner(Runner):
        def run(self, design):
            assert all(setting.copies == 1 for setting in design.settings)
            return super().run(design)

    terms = replace(terms_for(states.qaoa(nx.path_graph(3)), WatchedRunner), one_copy=True)
    assert [each.group.order for each in search(terms)] in ([2], [2, 2])


def test_a_scrambled_state_is_soon_given_up():
    vector, _ = states.hidden_paulis(11, 0, np.random.default_rng(0))
    terms = replace(terms_for(vector, failed="permutation"), asked=False)
    (suggestion,) = search_permutations(terms)
    assert suggestion.group.name == "trivial"
    assert "could not tell" in suggestion.caveat
    assert terms.loop.shots < 5000


def test_a_wide_and_very_mixed_state_still_shows_its_definite_signs():
    rho = np.diag(np.bitwise_count(np.arange(512)) % 2) / 256
    suggestion = next(search_paulis(replace(terms_for(rho), tolerance=0.2)))
    assert suggestion.group.name == "pauli:" + "Z" * 9
    assert "too mixed" in suggestion.caveat


def test_chance_seldom_costs_a_generator():
    rng, bases, losses = np.random.default_rng(0), UnbiasedBases(4), 0
    for _ in range(150):
        vector, _ = states.hidden_paulis(4, 4, rng)
        rho = 0.8 * np.outer(vector, vector.conj()) + 0.2 * np.eye(16) / 16
        tallies = rng.multinomial(288, bases.probabilities(rho))
        parts = (SettingShots(None, Counts(4, np.arange(16), row)) for row in tallies)
        samples = BasisSamples(Dataset(None, tuple(parts)), 0.002)
        losses += len(filter_generators(samples, 0.05, exact=True, or_nearly=False).strings) < 4
    assert losses <= 1
