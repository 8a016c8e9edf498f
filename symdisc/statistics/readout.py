"""Calibrated readout errors, as linear maps on the frequencies of outcomes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from symdisc.data.counts import Counts, Integers, Reals

# A function of whole outcomes is corrected through a table of all of them.
MAX_TABULATED_BITS = 20


@dataclass(frozen=True, eq=False)
class Confusion:
    """A tensor product of matrices [setting, read, true] on arrays [..., setting, outcome].

    The factors act on the digits of an outcome, the most significant first. With no factors
    nothing changes.
    """

    factors: tuple[Reals, ...] = ()

    @classmethod
    def of_bits(cls, errors: Reals) -> "Confusion":
        """Independent flips, from [setting, bit, (P(1|0), P(0|1))]."""
        matrices = _flip_matrices(errors)
        return cls(tuple(matrices[:, bit] for bit in range(errors.shape[1])))

    @classmethod
    def of_weights(cls, errors: Reals) -> "Confusion":
        """What those flips do to the Hamming weight, if all strings of a weight are as likely."""
        settings, width, _ = errors.shape
        table = np.zeros((settings, width + 1, width + 1))
        table[:, 0, 0] = 1
        for flips in _flip_matrices(errors).swapaxes(0, 1):
            table = sum(
                flips[:, read, true, None, None] * np.roll(table, (read, true), axis=(1, 2))
                for read, true in np.ndindex(2, 2)
            ) + np.zeros_like(table)
        return cls((table / table.sum(axis=1, keepdims=True),))

    def inverse(self) -> "Confusion":
        # A qubit whose reading tells nothing has no inverse, and must not stop the others.
        inverses = (np.linalg.pinv(factor, rtol=1e-9) for factor in self.factors)
        return Confusion(tuple(np.asarray(each, np.float64) for each in inverses))

    def transpose(self) -> "Confusion":
        """The map on functions of the outcome, in place of frequencies."""
        return Confusion(tuple(factor.swapaxes(-1, -2) for factor in self.factors))

    def apply(self, values: Reals) -> Reals:
        result, outer = values, 1
        for factor in self.factors:
            size = factor.shape[-1]
            result = factor[:, None] @ result.reshape(*values.shape[:-1], outer, size, -1)
            outer *= size
        return result.reshape(values.shape)


def unbiased_values(
    function: Callable[[Integers], ArrayLike], outcomes: Integers, errors: Reals | None
) -> Reals:
    """Values [..., outcome] for outcomes as read, whose mean is the function's before readout."""
    if errors is None:
        return np.asarray(function(outcomes), dtype=np.float64)
    table = np.asarray(function(np.arange(1 << len(errors))), dtype=np.float64)
    correction = Confusion.of_bits(errors[None]).inverse().transpose()
    return correction.apply(table[..., None, :])[..., 0, outcomes]


def unbiased_parity(counts: Counts, mask: int, errors: Reals) -> Reals:
    """The same for the sign (-1)^(outcome & mask), which needs no table at any width."""
    read = (mask >> np.arange(counts.width)[::-1] & 1).astype(bool)
    raised, lowered = errors[read].T
    spins = 1.0 - 2 * counts.bits()[:, read]
    return np.asarray(np.prod((spins + raised - lowered) / (1 - raised - lowered), axis=1))


def _flip_matrices(errors: Reals) -> Reals:
    up, down = errors[..., 0], errors[..., 1]
    return np.stack([np.stack([1 - up, down], -1), np.stack([up, 1 - down], -1)], -2)
