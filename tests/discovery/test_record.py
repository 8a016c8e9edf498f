from dataclasses import replace

import numpy as np
import pytest

from symdisc.backends.experiment import Experiment
from symdisc.discovery.record import Record
from tests.discovery.states import ket, lab_for

READ = Experiment("read", (0,), 100)


def record(max_shots=None):
    return Record(lab_for(ket("0", "1")), max_shots)


def test_a_longer_request_extends_the_shots_already_taken():
    shared = record()
    ((short,),) = shared.take([[READ]])
    (long,), (again,) = shared.take([[replace(READ, repetitions=130)], [READ]])
    assert shared.spent == long.total == 130
    assert np.all(long.dense() >= short.dense())
    assert np.array_equal(again.dense(), short.dense())


def test_equal_arms_of_one_request_get_disjoint_shots():
    shared = record()
    ((first, second),) = shared.take([[READ, READ]])
    ((both,),) = shared.take([[replace(READ, repetitions=200)]])
    assert shared.spent == 200
    assert np.array_equal(first.dense() + second.dense(), both.dense())


def test_a_prefix_of_a_batch_is_a_fair_sample():
    shared = record()
    (parts,) = shared.take([[replace(READ, repetitions=16)] * 400])
    ones = [part.dense()[1] for part in parts]
    assert np.var(ones) == pytest.approx(4, rel=0.25)


def test_a_shared_arm_is_charged_once_and_a_pair_costs_two():
    pairs = Experiment("pairs", (0, 1), 10, copies=2)
    assert record().costs([[READ, pairs], [READ], [replace(pairs, repetitions=15)]]) == [120, 0, 10]


def test_a_test_set_apart_reads_fresh_shots():
    shared = record()
    shared.take([[READ]])
    with shared.apart():
        assert shared.costs([[READ]]) == [100]
    assert shared.costs([[READ]]) == [0]


def test_the_budget_is_never_exceeded():
    limited = record(150)
    assert limited.take_within([READ], 0.5) is None
    with limited.capped(99), pytest.raises(RuntimeError):
        limited.take([[READ]])
    limited.take([[READ]])
    assert limited.remaining == 50
