"""The model against the tables that the paper prints."""

import numpy as np
import pytest
import sympy

from symdisc import paper_model
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from tests.groups.reference import chain_factor


@pytest.mark.parametrize(
    ("sites", "row"),
    [
        (8, (2775, 1837, 58_757, 4612, 12.7)),
        (32, (174, 2331, 1_193_442, 2505, 476.4)),
        (128, (108, 2458, 20_133_768, 2566, 7846.4)),
    ],
)
def test_weak_table(sites, row):
    chain, space = chain_factor(sites), Space(sites)
    gap = 1 - parse_group("relabel", space).weak_score(chain)
    budget = paper_model.momentum_budget(parse_group("shift", space).weights(chain), gap=gap)
    ratio = round(budget.ratio, 1)
    assert (budget.discovery, budget.exploitation, budget.blind, budget.total, ratio) == row
    assert budget.wins
    assert "model" in str(budget)


@pytest.mark.parametrize(
    ("sites", "row"),
    [(4, (40_000, 4.0, 15.8)), (16, (640_000, 16.0, 255.8)), (64, (10_240_000, 64.0, 4095.8))],
)
def test_strong_table(sites, row):
    group = parse_group("shift", Space(sites, 2))
    weak, strong = (
        paper_model.parameter_budget(sites**2, parameters, discovery=612)
        for parameters in (group.commutant_dimension, group.trivial_sector.dimension**2)
    )
    assert (strong.exploitation, round(weak.ratio, 1), round(strong.ratio, 1)) == row


def test_a_small_gap_or_a_tie_loses():
    assert not paper_model.momentum_budget(np.full(4, 0.25), gap=0.01).wins
    assert not paper_model.ModelBudget(discovery=1, exploitation=2, blind=3).wins


def test_symbols_pass_through():
    sites, gap = sympy.symbols("L gamma", positive=True)
    budget = paper_model.parameter_budget(
        sites**2, sites**2, discovery=612, accuracy=sympy.Rational(1, 50)
    )
    assert sympy.simplify(budget.ratio - 2500 * sites**4 / (612 + 2500 * sites**2)) == 0
    assert budget.wins.subs(sites, 2)
    assert not budget.wins.subs(sites, 1)
    assert paper_model.discovery_shots(3, gap) == 27 / gap**2
    assert paper_model.discovery_shots(3, gap, amplitude_estimation=True) == 9 / gap
    assert paper_model.threshold(gap) == 1 - gap / 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: paper_model.score_shots(0), "gap"),
        (lambda: paper_model.threshold(1.5), "gap"),
        (lambda: paper_model.discovery_shots(0, 0.1), "candidates"),
        (lambda: paper_model.momentum_budget([0.5, 0.6], gap=0.1), "sum 1"),
        (lambda: paper_model.momentum_budget([0.5, np.nan], gap=0.1), "sum 1"),
        (lambda: paper_model.parameter_budget(4, 4, discovery=0, accuracy=0), "accuracy"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
