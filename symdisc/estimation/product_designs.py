"""Designs in one-qubit bases, suited to a target. A processor pays for each distinct basis."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from symdisc.data.bases import LETTERS, UNREAD, Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.estimation.pauli_sums import PauliSums, String
from symdisc.estimation.readings import Readings
from symdisc.estimation.targets import (
    CorrelatorsTarget,
    FidelityTarget,
    ObservablesTarget,
    ObservableTarget,
    PurityTarget,
    Target,
)
from symdisc_devices.errors import InputError

Codes = NDArray[np.uint8]

# Up to this many bases are worth their cost for the sake of second questions and error bars.
_ENOUGH_BASES = 243
_MIN_SHOTS_A_BASIS = 8
# No design for a whole state takes more distinct bases than all those of 8 qubits.
_MOST_BASES = 3**8
# A state of up to so many strings has its fidelity estimated as a Pauli sum.
MOST_FIDELITY_STRINGS = 4096
# What a string's variance is taken to be at least, since the value seen may be luck.
_MIN_VARIANCE = 0.05


def design_for(
    target: Target,
    num_qubits: int,
    shots: int,
    rng: np.random.Generator,
    earlier: Dataset | None = None,
) -> Design:
    """Exactly `shots` shots in Pauli bases. Variances seen in `earlier` shots guide the split."""
    if shots < 1:
        raise InputError(f"A design takes at least one shot, not {shots}.")
    sums = _sums_of(target)
    if sums is not None and sums.strings:
        codes, shares = _derandomised(sums, num_qubits, earlier)
        if len(codes) <= shots or earlier is not None:
            return _design(codes, shares, shots)
        if not isinstance(target, FidelityTarget):
            raise InputError(
                f"The target's terms take {len(codes):,} bases, so {shots:,} shots are too few."
            )
    if isinstance(target, CorrelatorsTarget):
        # One word with all the letters covers the others.
        words = {"".join(sorted(set(word))) for word in target.words}
        widest = sorted(w for w in words if not any(set(w) < set(other) for other in words))
        parts = [_balanced(word, num_qubits, shots // len(widest), rng) for word in widest]
        weights = [len(w) ** 1.5 / len(p) for w, p in zip(widest, parts, strict=True)]
        return _design(np.concatenate(parts), np.repeat(weights, list(map(len, parts))), shots)
    count = min(shots, _MOST_BASES)
    if isinstance(target, PurityTarget) and 3**num_qubits > shots // _MIN_SHOTS_A_BASIS:
        # Purity is seen in pairs of shots of one basis, of which few bases give more.
        count = min(count, max(shots // 2**num_qubits, min(shots // 2, _ENOUGH_BASES // 3), 1))
    codes = _distinct(num_qubits, count, rng)
    return _design(codes, np.ones(len(codes)), shots)


def planned_shots(target: Target, num_qubits: int, accuracy: float) -> float:
    """The shots that plain averages are predicted to need, knowing nothing of the state."""
    sums = _sums_of(target)
    if sums is not None:
        if not sums.strings:
            return 1.0
        codes, shares = _derandomised(sums, num_qubits, None)
        variance = _importance(sums) @ (1 / (_hits(sums.strings, codes) @ shares)) / len(sums)
        return max(float(variance) / accuracy**2, len(codes))
    # Past this width every figure below is beyond reach, and would soon overflow.
    width = min(num_qubits, 100)
    match target:
        case CorrelatorsTarget(words):
            sizes = np.array([len(letters) for letters in {frozenset(word) for word in words}])
            return float((sizes**1.5).sum() * (sizes**2.5).sum() / (sizes**2).sum()) / accuracy**2
        case PurityTarget(renyi):
            error = accuracy * (math.log(2) / 2 ** (width / 2) if renyi else 1)
            return float(4 * 1.5**width / error**2 + math.sqrt(2 * 7.0**width) / error)
        case FidelityTarget():
            return 1.5**width / accuracy**2
    return 5.0**width / accuracy**2


def covering_bases(strings: Sequence[String], num_qubits: int) -> Codes:
    """Few bases that read all the strings, by first fit, with `UNREAD` where any letter does."""
    codes, count = np.full((len(strings), num_qubits), UNREAD, dtype=np.uint8), 0
    for string in strings:
        qubits, letters = map(list, zip(*string, strict=True))
        held = codes[: count + 1, qubits]
        equal = held == letters
        fits = (equal | (held == UNREAD)).all(axis=1)
        place = int(np.argmax(fits * (1 + equal.sum(axis=1))))
        codes[place, qubits] = letters
        count = max(count, place + 1)
    return codes[:count]


def _sums_of(target: Target) -> PauliSums | None:
    match target:
        case ObservableTarget(observable):
            return PauliSums.of([observable])
        case ObservablesTarget(observables):
            return PauliSums.of(observables)
        case FidelityTarget(amplitudes):
            return PauliSums.of_projector(amplitudes, MOST_FIDELITY_STRINGS)
    return None


def _design(codes: Codes, shares: Reals, shots: int) -> Design:
    """Shots in proportion to the shares, and one for every basis if there are enough."""
    least = int(shots >= len(codes))
    extra = (shares / shares.sum() * shots - least).clip(min=1e-12)
    edges = np.round(np.cumsum(extra) / extra.sum() * (shots - least * len(codes)))
    each: Integers = least + np.diff(edges, prepend=0).astype(np.int64)
    return Design.in_bases(Bases.pauli(codes[each > 0]), each[each > 0])


def _distinct(num_qubits: int, count: int, rng: np.random.Generator) -> Codes:
    """So many Pauli bases drawn without replacement, or all of them."""
    if 3**num_qubits > 1000 * count:
        return np.unique(rng.integers(3, size=(count, num_qubits), dtype=np.uint8), axis=0)
    chosen = np.sort(rng.choice(3**num_qubits, min(count, 3**num_qubits), replace=False))
    return np.stack(np.unravel_index(chosen, (3,) * num_qubits), axis=1).astype(np.uint8)


def _balanced(word: str, num_qubits: int, shots: int, rng: np.random.Generator) -> Codes:
    """Random bases in which every two qubits show every two letters equally often.

    They are an orthogonal array of strength 2: basis x in GF(p)^m reads qubit q in the letter
    x . g_q, for vectors g_q of which no two are parallel. As far as they last, any m in a row are
    independent, so that m neighbours are read in all their bases.
    """
    letters, prime = np.array([LETTERS.index(each) for each in word], dtype=np.uint8), len(word)
    if prime == 1:
        return np.full((1, num_qubits), letters[0])
    rank = next(m for m in itertools.count(1) if (prime**m - 1) // (prime - 1) >= num_qubits)
    if prime**rank > shots:
        even = np.repeat(np.arange(max(shots, 1))[:, None] % prime, num_qubits, axis=1)
        return np.asarray(letters[rng.permuted(even, axis=0)])
    while rank < num_qubits and prime ** (rank + 1) <= min(
        _ENOUGH_BASES, shots // (_MIN_SHOTS_A_BASIS if prime**num_qubits > _ENOUGH_BASES else 1)
    ):
        rank += 1
    points = np.array(list(itertools.product(range(prime), repeat=rank)))
    leading = points[np.arange(len(points)), (points != 0).argmax(axis=1)]
    columns = points @ rng.permutation(points[leading == 1]).T % prime
    chosen: list[int] = []
    for _ in range(num_qubits):
        # A vector is independent of others if it sees some basis that they all take to zero.
        unseen = ~columns[:, chosen[max(0, len(chosen) - rank + 1) :]].any(axis=1)
        merits = 1 + columns[unseen].any(axis=0)
        merits[chosen] = 0
        chosen.append(int(merits.argmax()))
    return np.asarray(letters[(columns[:, chosen] + rng.integers(prime, size=num_qubits)) % prime])


def _importance(sums: PauliSums) -> Reals:
    return np.asarray(sums.coefficients.power(2).sum(axis=0))


def _derandomised(sums: PauliSums, num_qubits: int, earlier: Dataset | None) -> tuple[Codes, Reals]:
    """Bases that read every string, and the shares of shots that make the variance least.

    The variance is taken as the sum of c^2 var(P) / shots(P) over the strings.
    """
    importance = _importance(sums)
    order = sorted(range(len(importance)), key=lambda k: (-importance[k], -len(sums.strings[k])))
    strings, importance = [sums.strings[k] for k in order], importance[order]
    codes = covering_bases(strings, num_qubits)
    # Qubits left free read further strings, the weightiest first.
    for string in strings:
        qubits, letters = map(list, zip(*string, strict=True))
        held = codes[:, qubits]
        fits = np.flatnonzero(((held == letters) | (held == UNREAD)).all(axis=1))
        codes[fits[:, None], qubits] = letters
    # Bases of one letter read whole orbits of strings, which a symmetry can then pool.
    commonest = np.argmax([(codes == letter).sum(axis=1) for letter in range(3)], axis=0)
    codes = np.unique(np.where(codes == UNREAD, commonest[:, None], codes).astype(np.uint8), axis=0)
    if earlier is not None:
        readings = Readings(earlier)
        importance = importance * [_variance_seen(readings, string) for string in strings]
    hits, shares = _hits(strings, codes), np.full(len(codes), 1 / len(codes))
    for _ in range(30):
        shares *= np.sqrt((importance / (hits @ shares) ** 2) @ hits)
        shares /= shares.sum()
    return codes, shares


def _variance_seen(readings: Readings, string: String) -> float:
    best = min(readings.of(string), key=lambda each: each.variance_bound, default=None)
    if best is None:
        return 1.0
    return float(np.clip(1 - best.value**2 + 4 * best.variance_bound, _MIN_VARIANCE, 1))


def _hits(strings: Sequence[String], codes: Codes) -> csr_array:
    """[string, basis]: whether the basis reads the string."""
    found = [
        np.flatnonzero((codes[:, [q for q, _ in each]] == [a for _, a in each]).all(axis=1))
        for each in strings
    ]
    starts = np.cumsum([0, *map(len, found)])
    shape = len(strings), len(codes)
    return csr_array((np.ones(starts[-1]), np.concatenate(found), starts), shape)
