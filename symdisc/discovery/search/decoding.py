"""The Pauli strings P for which Tr[P rho P rho] seems near the purity, best first.

That overlap is, up to a sign, a Walsh coefficient of the outcomes weighted by s. For a few
qubits one transform gives all 4^n. For more, the parities of P on the samples form a word of a
linear code which differs from the word s in a share (1 - purity) / 2 of its places, and
information-set decoding finds such words: it solves for P on 2n random samples, allowing that up
to two of them are among those places.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from symdisc.circuits.walsh import walsh_hadamard
from symdisc.discovery.search.bell_samples import BellSamples
from symdisc.groups.elements import Indices

QUICK_TRANSFORM_BITS = 20
MAX_TRANSFORM_BITS = 24
QUICK_ROUNDS, MAX_ROUNDS = 300, 3000
MAX_DECODED_SAMPLES = 2**13
MAX_STRINGS = 2**18

# Strings below this share of the purity are not worth a closer look.
_LEAST_SHARE = 0.5

Words = NDArray[np.uint64]


def promising_strings(samples: BellSamples, tolerance: float, rng: np.random.Generator) -> Indices:
    bits = samples.counts.width
    rounds = _rounds(bits - len(samples.unbroken()), samples.purity * (1 - tolerance))
    if bits <= (QUICK_TRANSFORM_BITS if rounds <= QUICK_ROUNDS else MAX_TRANSFORM_BITS):
        strings, overlaps = _transform(samples)
    else:
        strings, overlaps = _decode(samples, min(rounds, MAX_ROUNDS), rng)
    return strings[np.argsort(-overlaps, kind="stable")[:MAX_STRINGS]]


def _rounds(unknowns: int, overlap: float) -> int:
    """Enough to meet any given symmetry six times on average."""
    chance = float(bdtr(2, unknowns + 2, (1 - overlap) / 2))
    return math.ceil(6 / chance)


def _transform(samples: BellSamples) -> tuple[Indices, NDArray[np.float64]]:
    signed = np.zeros(2**samples.counts.width)
    signed[samples.counts.outcomes] = samples.swaps * samples.counts.tallies / samples.pairs
    overlaps = np.abs(walsh_hadamard(signed))
    strings = np.flatnonzero(overlaps >= _LEAST_SHARE * samples.purity)
    return strings, overlaps[strings]


def _decode(
    samples: BellSamples, rounds: int, rng: np.random.Generator
) -> tuple[Indices, NDArray[np.float64]]:
    counts = samples.counts
    size = min(samples.pairs, MAX_DECODED_SAMPLES, math.ceil(512 / samples.purity**2))
    chosen = rng.permutation(np.repeat(np.arange(len(counts.outcomes)), counts.tallies))[:size]
    places = np.arange(counts.width)
    # A row of ones stands for the unknown sign, and the last row is the word to approach.
    table = [*(counts.outcomes[chosen] >> places[:, None] & 1), np.ones(size)]
    padded = np.pad([*table, samples.swaps[chosen] < 0], ((0, 0), (0, -size % 64))).astype(bool)
    words = np.packbits(padded, axis=1, bitorder="little").view("<u8")
    strings = np.array([*(1 << places), 0, 0])
    found: dict[int, float] = {}
    for _ in range(rounds):
        _eliminate(words, strings, rng)
        # The target, plus any two rows: they are the same one for none, and zero is among them.
        rows, names = words.copy(), strings.copy()
        rows[-1], names[-1] = 0, 0
        distances = np.bitwise_count((rows ^ words[-1])[:, None] ^ rows).sum(axis=2)
        overlaps = np.abs(1 - 2 * distances / size)
        near = overlaps >= _LEAST_SHARE * samples.purity
        results = (names ^ strings[-1])[:, None] ^ names
        found.update(zip(results[near].tolist(), overlaps[near].tolist(), strict=True))
    return np.array(list(found), dtype=np.int64), np.array(list(found.values()))


def _eliminate(words: Words, strings: Indices, rng: np.random.Generator) -> None:
    """Give each row but the last a random sample of its own, at which all others are zero."""
    rows = len(words) - 1
    for row in rng.permutation(rows):
        ones = np.flatnonzero(np.unpackbits(words[row].view(np.uint8), bitorder="little"))
        if len(ones):
            word, bit = divmod(int(ones[rng.integers(len(ones))]), 64)
            others = (words[:, word] >> np.uint64(bit) & 1).astype(bool)
            others[row] = False
            words[others] ^= words[row]
            strings[others] ^= strings[row]
