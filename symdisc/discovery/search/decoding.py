"""The parities of the outcomes that agree with a given sign in nearly every shot.

A parity's agreement is a Walsh coefficient of the signed histogram, and for a few bits one
transform gives them all. For more, the parities on the samples form the words of a linear code,
and those near the word of signs are wanted. Information-set decoding finds them: it solves for
the parity on as many random samples as there are bits, allowing that two of them disagree.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from symdisc.circuits.walsh import walsh_hadamard
from symdisc.data.counts import Counts
from symdisc.groups.elements import Indices
from symdisc.groups.symplectic import orthogonal

_QUICK_TRANSFORM_BITS, _MAX_TRANSFORM_BITS = 18, 24
_QUICK_ROUNDS, _MAX_ROUNDS = 300, 3000
_MAX_DECODED_SAMPLES = 2**13
_MAX_PARITIES = 2**18
# Parities that fall this far short of the best possible agreement are still looked for.
_SHORTFALL = 0.05

Reals = NDArray[np.float64]
Words = NDArray[np.uint64]


def constant_parities(counts: Counts) -> list[int]:
    """A basis of the masks under which all outcomes have one parity."""
    return orthogonal((counts.outcomes ^ counts.outcomes[0]).tolist(), counts.width)


def is_decodable(counts: Counts, best: float) -> bool:
    """Whether `agreeing_parities` can be relied on to meet those that agree this well."""
    unknowns = counts.width - len(constant_parities(counts))
    return counts.width <= _MAX_TRANSFORM_BITS or _rounds(unknowns, best) <= _MAX_ROUNDS


def agreeing_parities(
    counts: Counts, signs: Reals, best: float, share: float, rng: np.random.Generator
) -> Indices:
    """The masks whose parity, or its opposite, agrees with the outcomes' signs, best first.

    Args:
        best: The mean of sign times parity for those that are sought.
        share: The part of `best` that a mask must reach.
    """
    rounds = _rounds(counts.width - len(constant_parities(counts)), best)
    if counts.width <= (_QUICK_TRANSFORM_BITS if rounds <= _QUICK_ROUNDS else _MAX_TRANSFORM_BITS):
        masks, agreements = _transform(counts, signs, share * best)
    else:
        masks, agreements = _decode(counts, signs, share * best, min(rounds, _MAX_ROUNDS), rng)
    return masks[np.argsort(-agreements, kind="stable")[:_MAX_PARITIES]]


def _rounds(unknowns: int, best: float) -> int:
    """Enough to meet any given parity six times on average."""
    return math.ceil(6 / float(bdtr(2, unknowns + 2, (1 - best * (1 - _SHORTFALL)) / 2)))


def _transform(counts: Counts, signs: Reals, least: float) -> tuple[Indices, Reals]:
    signed = np.zeros(2**counts.width)
    signed[counts.outcomes] = signs * counts.tallies / counts.total
    agreements = np.abs(walsh_hadamard(signed))
    masks = np.flatnonzero(agreements >= least)
    return masks, agreements[masks]


def _decode(
    counts: Counts, signs: Reals, least: float, rounds: int, rng: np.random.Generator
) -> tuple[Indices, Reals]:
    size = min(counts.total, _MAX_DECODED_SAMPLES, math.ceil(128 / least**2))
    chosen = rng.permutation(np.repeat(np.arange(len(counts.outcomes)), counts.tallies))[:size]
    places = np.arange(counts.width)
    # A row of ones allows for the opposite parity, and the last row is the word to approach.
    table = [*(counts.outcomes[chosen] >> places[:, None] & 1), np.ones(size), signs[chosen] < 0]
    padded = np.pad(table, ((0, 0), (0, -size % 64))).astype(bool)
    words = np.packbits(padded, axis=1, bitorder="little").view("<u8")
    masks = np.array([*(1 << places), 0, 0])
    found: dict[int, float] = {}
    for _ in range(rounds):
        _eliminate(words, masks, rng)
        # The target, plus any two rows: they are the same one for none, and zero is among them.
        rows, names = words.copy(), masks.copy()
        rows[-1], names[-1] = 0, 0
        distances = np.bitwise_count((rows ^ words[-1])[:, None] ^ rows).sum(axis=2)
        agreements = np.abs(1 - 2 * distances / size)
        near = agreements >= least
        results = (names ^ masks[-1])[:, None] ^ names
        found.update(zip(results[near].tolist(), agreements[near].tolist(), strict=True))
    return np.array(list(found), dtype=np.int64), np.array(list(found.values()))


def _eliminate(words: Words, masks: Indices, rng: np.random.Generator) -> None:
    """Give each row but the last a random sample of its own, at which all others are zero."""
    rows = len(words) - 1
    for row in rng.permutation(rows):
        ones = np.flatnonzero(np.unpackbits(words[row].view(np.uint8), bitorder="little"))
        if len(ones):
            word, bit = divmod(int(ones[rng.integers(len(ones))]), 64)
            others = (words[:, word] >> np.uint64(bit) & 1).astype(bool)
            others[row] = False
            words[others] ^= words[row]
            masks[others] ^= masks[row]
