"""Discovery inside a run, where it must repay its shots, and `--certify`."""

import numpy as np
import pytest

from symdisc.adaptive.discovery.certification import tighten
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.options import Options
from tests.discovery.repeats import find, rulings, state_price
from tests.discovery.states import chain, dicke, ket, loop_for, mixed


def blind_price(loop, accuracy, purity=1.0):
    return state_price(accuracy)(
        Selection(Trivial(loop.backend.space), weak_bias=0.0, purity=purity)
    )


@pytest.mark.parametrize("accuracy", [0.02, 0.05, 0.2])
@pytest.mark.parametrize("rank", [1, 3])
def test_guesses_lose_little_when_there_is_no_symmetry(rank, accuracy):
    state = mixed(16, rank, np.random.default_rng(rank))
    loop = loop_for(state)
    found = find(loop, accuracy=accuracy)
    assert (found.selected.group.name, found.warnings) == ("trivial", ())
    assert loop.shots <= 0.13 * blind_price(loop, accuracy, np.vdot(state, state).real)


def test_a_verdict_that_costs_more_than_it_saves_is_not_started():
    loop = loop_for(chain(8))
    found = find(loop, "shift", accuracy=0.02, test="bell")
    assert rulings(found) == {"shift": "undecided"}
    assert "more shots than it could save" in found.warnings[0]
    assert loop.shots < 0.1 * blind_price(loop, 0.02, 0.27)


def test_auto_pins_down_a_w_state_in_few_shots():
    loop = loop_for(dicke(6, 1))
    assert find(loop, accuracy=0.05).selected.sector.dimension == 1
    assert loop.shots < 5000


def test_a_weak_symmetry_that_holds_only_nearly_is_not_used():
    state = dicke(4, 2) + 0.125 * ket("0001", "-1000")
    found = find(loop_for(state), "reflection", accuracy=0.01, mode="weak", tolerance=0.2)
    assert rulings(found) == {"reflection": "pass"}
    assert found.selected.group.name == "trivial"
    assert "holds only nearly" in found.warnings[0]


@pytest.mark.parametrize(
    ("state", "group", "mode"),
    [(chain(8), "shift", "weak"), (dicke(3, 1), "ring", "weak"), (dicke(3, 1), "number", "auto")],
)
def test_certifying_brings_the_bias_bound_below_the_accuracy(state, group, mode):
    loop = loop_for(state)
    found = find(loop, group, mode=mode)
    assert found.selected.weak_bias > 0.05
    certified = tighten(loop, found, 0.05, Options()).selected
    assert (certified.group, certified.sector) == (found.selected.group, found.selected.sector)
    assert certified.weak_bias <= 0.05


def test_certifying_gives_up_a_symmetry_that_is_too_far_off():
    loop = loop_for(dicke(3, 1) + 0.04 * ket("000"))
    found = find(loop, "number", tolerance=0.3)
    certified = tighten(loop, found, 0.02, Options())
    assert (found.selected.mode, certified.selected.group.name) == ("strong", "trivial")
    assert len(certified.warnings) == 2


def test_certifying_within_too_small_a_budget_says_so():
    loop = loop_for(dicke(3, 1))
    found = find(loop, "number")
    certified = tighten(loop, found, 0.01, Options(max_shots=3000))
    assert certified.selected.leakage < found.selected.leakage
    assert "could not be brought below 0.01" in certified.warnings[0]
