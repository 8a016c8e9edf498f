"""The bounds' error rates, summed exactly over all counts, and the inequalities behind them."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

from symdisc.data.counts import Counts
from symdisc.discovery.measurements.charge import least_score
from symdisc.discovery.measurements.evidence import Evidence, Rule
from symdisc.discovery.measurements.weights import confinement_bias
from symdisc.discovery.statistics.collisions import (
    distance_from_prediction,
    excess_purity,
    spread_between_elements,
)
from symdisc.discovery.statistics.overlap_bounds import Twirl, overlap_evidence
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.statistics.rates import Rate, mean_limits
from symdisc.statistics.readout import unbiased_values
from symdisc.statistics.sequential import schedule
from tests.discovery.states import factor_of, haar, mixed, projector

ALPHA = 0.1
PAIRS, REFERENCE_PAIRS, DRAWS = 36, 16, 6


@cache
def limits(twirl):
    """[twirled hits, reference hits, (low, high, weak bias)]."""
    evidence = [
        overlap_evidence(
            Rate(hits, PAIRS), Rate(others, REFERENCE_PAIRS), twirl, dimension=64, alpha=ALPHA
        )
        for hits in range(PAIRS + 1)
        for others in range(REFERENCE_PAIRS + 1)
    ]
    return np.reshape([(e.low, e.high, e.weak_bias) for e in evidence], (PAIRS + 1, -1, 3))


def error_rates(twirl, twirled_chances, purity, score):
    reference = binom.pmf(np.arange(REFERENCE_PAIRS + 1), REFERENCE_PAIRS, (1 - purity) / 2)
    chances = np.outer(twirled_chances, reference)
    low, high, bias = np.moveaxis(limits(twirl), -1, 0)
    too_good = (low > score + 1e-12) | (bias**2 < (1 - score) * purity - 1e-12)
    return chances[too_good].sum(), chances[high < score - 1e-12].sum()


def test_two_copy_bounds_fail_within_their_alpha_and_not_far_within():
    rates = [
        error_rates(
            Twirl(), binom.pmf(np.arange(PAIRS + 1), PAIRS, (1 - score * purity) / 2), purity, score
        )
        for purity in np.linspace(0.1, 1, 19)
        for score in np.linspace(0.1, 1, 37)
    ]
    assert ALPHA / 5 < np.max(rates) <= ALPHA


def test_drawn_elements_are_allowed_for_when_half_the_group_leaves_the_state_alone():
    def chances(purity, score):
        each = PAIRS // DRAWS
        overlaps = purity, (2 * score - 1) * purity
        one = sum(binom.pmf(np.arange(each + 1), each, (1 - o) / 2) for o in overlaps) / 2
        return np.polynomial.polynomial.polypow(one, DRAWS)

    def worst(twirl):
        grid = [(p, s) for p in np.linspace(0.2, 1, 9) for s in np.linspace(0.5, 0.98, 25)]
        return np.max([error_rates(twirl, chances(p, s), p, s) for p, s in grid])

    assert worst(Twirl(draws=DRAWS)) <= ALPHA
    assert worst(Twirl(draws=DRAWS)) < worst(Twirl()) / 2


@pytest.mark.parametrize("rate", [0.003, 0.05, 0.3, 0.5, 0.97])
def test_bounds_on_a_rate_hold_for_equal_and_unequal_trials(rate):
    hits = np.arange(101)
    lower, upper = np.transpose(
        [(Rate(h, 100).lower(ALPHA), Rate(h, 100).upper(ALPHA)) for h in hits]
    )
    spread = min(rate, 1 - rate)
    halves = (binom.pmf(hits[:51], 50, rate + sign * spread) for sign in (1, -1))
    for chances in binom.pmf(hits, 100, rate), np.convolve(*halves):
        assert chances[lower > rate].sum() <= ALPHA
        assert chances[upper < rate].sum() <= ALPHA


def test_bounds_on_a_collision_rate_hold():
    shots = 40
    for weight in np.linspace(0.5, 0.99, 15):
        first = np.arange(shots + 1)
        pairs = (first * (first - 1) + (shots - first) * (shots - first - 1)) / (
            shots * (shots - 1)
        )
        lower, upper = np.transpose([mean_limits(each, shots // 2, ALPHA) for each in pairs])
        truth, chances = weight**2 + (1 - weight) ** 2, binom.pmf(first, shots, weight)
        assert chances[(lower > truth) | (upper < truth)].sum() <= ALPHA


@pytest.mark.parametrize("name", ["number", "permutation", "spin", "translation", "relabel"])
def test_what_weights_and_purity_say_of_the_weak_score_is_true(name):
    rng = np.random.default_rng(0)
    group = parse_group(name, Space(16))
    line = next(sector for sector in group.sectors if sector.irrep_dimension == 1)
    for _ in range(12):
        inside = group.project(line, haar(16, rng, rng.integers(1, 4)))
        factor = inside / np.linalg.norm(inside) + rng.random() ** 2 * haar(
            16, rng, inside.shape[1]
        )
        state = factor @ factor.conj().T
        state = state / np.trace(state) + rng.random() ** 4 * mixed(16, 2, rng)
        state /= np.trace(state)
        factor, purity = factor_of(state), np.vdot(state, state).real
        weights, score = group.weights(factor), group.weak_score(factor)
        sizes, copies = np.transpose([(s.irrep_dimension, s.multiplicity) for s in group.sectors])
        leakage = 1 - group.weight(line, factor)
        fewest = np.sum(weights**2 / sizes / np.minimum(sizes, copies))
        assert least_score(line, leakage, fewest, purity) <= score + 1e-9
        assert score <= np.sum(weights**2 / sizes) / purity + 1e-9
        assert np.linalg.norm(state - group.twirl(state)) <= confinement_bias(leakage) + 1e-9


def test_collision_statistics_are_unbiased():
    rng = np.random.default_rng(0)
    first, second = rng.dirichlet(np.ones(4), 2)
    response = np.column_stack([first, second])

    def draw(chances):
        return Counts(2, np.arange(4), rng.multinomial(6, chances))

    estimates = [
        (
            excess_purity([[draw(first)]], choice=0).estimate,
            spread_between_elements([[draw(first), draw(second)]], purity=1, choice=0).estimate,
            distance_from_prediction(
                [draw(first)], [response], rng.multinomial(4, [0.3, 0.7]), purity=1, choice=0
            ).estimate,
        )
        for _ in range(1000)
    ]
    gap = np.sum((first - second) ** 2)
    truths = 5 * np.array([first @ first - 1 / 4, gap / 2, 0.7**2 * gap])
    errors = np.std(estimates, axis=0) / math.sqrt(len(estimates))
    assert np.all(np.abs(np.mean(estimates, axis=0) - truths) < 4 * errors)


def test_the_corrected_indicator_undoes_readout_errors():
    errors = np.array([[0.02, 0.1], [0.05, 0.01], [0.0, 0.2]])
    confusion = np.ones((1, 1))
    for raised, lowered in errors:
        confusion = np.kron(confusion, [[1 - raised, raised], [lowered, 1 - lowered]])
    corrected = unbiased_values(
        lambda outcomes: outcomes % 3 == 0, np.arange(2 ** len(errors)), errors
    )
    assert confusion @ corrected == pytest.approx([1, 0, 0, 1, 0, 0, 1, 0])


@pytest.mark.parametrize("planned", [1, 50, 10**6])
def test_the_looks_share_out_no_more_than_the_alpha(planned):
    looks = list(schedule(planned, smallest=24, rungs=48))
    assert 0.8 < sum(look.share for look in looks) <= 1
    assert np.all(np.diff([look.size for look in looks]) > 0)


@pytest.mark.parametrize(
    ("low", "high", "rule", "ruling"),
    [
        (0.951, 1.0, Rule(0.05), "pass"),
        (0.95, 1.0, Rule(0.05), "undecided"),
        (0.9, 0.999, Rule(0.05), "fail"),
        (0.96, 0.99, Rule(0.05), "pass"),
        (0.96, 0.99, Rule(0.05, strict=True), "fail"),
        (0.9, 0.999, Rule(0.05, conservative=True), "undecided"),
        (0.94, 0.97, Rule(0.05, conservative=True), "fail"),
        (0.96, 0.999, Rule(0.05, strict=True, conservative=True), "pass"),
        (0.9, 0.98, Rule(0.05, slack=0.025), "undecided"),
        (0.99, 1.0, Rule(0.05, bias=0.01), "undecided"),
    ],
)
def test_a_rule_reads_an_interval(low, high, rule, ruling):
    assert rule(Evidence(low=low, high=high, weak_bias=0.1)) == ruling


def test_a_state_in_one_sector_of_a_larger_irrep_is_not_taken_to_carry_the_group():
    group = parse_group("permutation", Space(8))
    singlet_and_zero = factor_of(projector(np.array([0, 0, 1, 0, -1, 0, 0, 0])))
    assert least_score(group.sector("1/2"), 0.0, 1 / 4, 1.0) <= group.weak_score(singlet_and_zero)
