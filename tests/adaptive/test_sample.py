import numpy as np
import pytest

from symdisc.adaptive.sample import Sample
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from tests.discovery.states import ket, loop_for

READ, PAIRS = Setting("read", (0,)), Setting("pairs", (0, 1), copies=2)


def reads(*repetitions):
    return Design.of([READ] * len(repetitions), repetitions)


def sample(max_shots=None, rounds=None):
    return Sample(loop_for(ket("0", "1"), rounds=rounds), max_shots)


def tallies(data):
    return np.array([counts.dense() for counts in data.counts])


def test_a_longer_design_extends_the_shots_already_taken():
    shared = sample()
    short = tallies(shared.take_within(reads(100)))
    long, again = map(tallies, shared.take([reads(130), reads(100)]))
    assert shared.spent == long.sum() == 130
    assert np.all(long >= short)
    assert np.array_equal(again, short)


def test_equal_settings_of_one_design_get_disjoint_shots():
    shared = sample()
    halves, both = map(tallies, shared.take([reads(100, 100), reads(200)]))
    assert shared.spent == 200
    assert np.array_equal(halves.sum(axis=0), both[0])


def test_a_prefix_of_a_batch_is_a_fair_sample():
    ones = tallies(sample().take_within(reads(*[16] * 400)))[:, 1]
    assert np.var(ones) == pytest.approx(4, rel=0.25)


def test_a_shared_setting_is_charged_once_and_a_pair_costs_two():
    designs = [reads(100) + Design.of([PAIRS], 10), reads(100), Design.of([PAIRS], 15)]
    assert sample().shares(designs) == [120, 0, 10]


def test_a_test_set_apart_reads_fresh_shots():
    shared = sample()
    shared.take([reads(100)])
    with shared.apart():
        assert shared.cost(reads(100)) == 100
    assert shared.cost(reads(100)) == 0


def test_the_budget_is_never_exceeded():
    limited = sample(150)
    assert limited.take_within(reads(100), 0.5) is None
    with limited.capped(99), pytest.raises(RuntimeError):
        limited.take([reads(100)])
    limited.take([reads(100)])
    assert limited.remaining == 50
    assert limited.top_up(reads(500))
    assert (limited.spent, limited.top_up(reads(500))) == (150, False)


def test_prefetched_shots_are_paid_with_the_next_round_and_read_without_one():
    shared = sample(rounds=1)
    shared.prefetch(Design.of([PAIRS], 30))
    shared.take([reads(10)])
    assert (shared.loop.rounds, shared.hardware.shots, shared.remaining) == (1, 70, 0)
    assert shared.take_within(Design.of([PAIRS], 20)).shots == 40
    assert shared.take_within(Design.of([PAIRS], 31)) is None
