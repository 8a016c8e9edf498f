"""Many seeded discoveries on one state, for the tests and the benchmark.

A runner gives fresh shots and fresh random choices on each call, so one serves all the repeats and
simulates each circuit once.
"""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np

from symdisc.adaptive.discovery.driver import discover
from symdisc.adaptive.discovery.one_group import certify
from symdisc.adaptive.estimation.driver import predict_shots
from symdisc.estimation.targets import StateTarget
from symdisc.groups.parsing import parse_group
from symdisc.options import SEARCHES, Options


def state_price(accuracy=0.02):
    return partial(predict_shots, StateTarget(), accuracy=accuracy)


def find(loop, candidates="auto", *, accuracy=None, **options):
    """Discovery as `discover` does it or, with an accuracy, as `run` does."""
    names = candidates.split(",")
    groups = [name if name in SEARCHES else parse_group(name, loop.backend.space) for name in names]
    price = state_price(accuracy or 0.02)
    return discover(loop, groups, Options(**options), price, worthwhile=bool(accuracy))


def rulings(discovery):
    return {verdict.group.name: verdict.verdict for verdict in discovery.candidates}


def covers(verdict, score):
    low, high = verdict.interval
    return low - 1e-9 <= score <= high + 1e-9


@dataclass(frozen=True)
class Outcomes:
    """Of so many verdicts: how many were not the right one, and how many intervals missed."""

    trials: int
    wrong: int
    missed: int
    mean_shots: float


def repeat_verdict(case, trials, *, seed=0, **options):
    """Certify a carried group or a near miss. An undecided verdict counts as wrong."""
    loop, score = case.loop(seed), case.score
    chosen = Options(case.mode, **options)
    right = "pass" if score > 1 - chosen.tolerance / 2 else "fail"
    with warnings.catch_warnings(action="ignore"):
        verdicts = [certify(loop, case.group, chosen) for _ in range(trials)]
    return Outcomes(
        trials,
        wrong=sum(verdict.verdict != right for verdict in verdicts),
        missed=sum(not covers(verdict, score) for verdict in verdicts),
        mean_shots=float(np.mean([verdict.shots for verdict in verdicts])),
    )
