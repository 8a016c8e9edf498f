"""Scrambled bases see an operator as a 2-design would."""

import numpy as np
import pytest

from symdisc.circuits.scrambled_bases import ScrambledBases, choice_variance

ZII = np.diag(np.repeat([1.0, -1.0], 4))


def seen_share(bases):
    """The mean squared length of the operator's diagonal, over |X|^2 / (d + 1)."""
    diagonals = [np.diag(u @ ZII @ u.conj().T).real for u in bases.unitaries]
    return np.mean(np.sum(np.square(diagonals), axis=1)) * 9 / 8


def test_full_set_is_exact():
    bases = ScrambledBases.draw(3, 9, np.random.default_rng(1))
    assert seen_share(bases) == pytest.approx(1)
    assert choice_variance(3, 9) == 0


def test_few_bases_are_right_on_average_and_within_the_stated_variance():
    rng = np.random.default_rng(2)
    shares = [seen_share(ScrambledBases.draw(3, 2, rng)) for _ in range(40)]
    assert np.mean(shares) == pytest.approx(1, abs=0.2)
    assert np.var(shares) < choice_variance(3, 2)
