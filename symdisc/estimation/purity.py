"""Tr[rho^2] from one-qubit bases: 2^-n times the sum of every Pauli string's squared value.

Each set of qubits gets an unbiased estimate of the sum over its strings, from products of
different shots. Where the bases determine all its strings, the draw of the bases adds no error.
"""

import math
from dataclasses import dataclass

import numpy as np

from symdisc.data.bases import REVERSED
from symdisc.data.counts import Reals
from symdisc.data.shots import ProductShots
from symdisc.estimation.expectations import missing_bases
from symdisc.estimation.parities import Parities
from symdisc.estimation.readings import kronecker_rows
from symdisc.estimation.results import Quantity
from symdisc_devices.errors import InputError

_MAX_FITTED_QUBITS = 5
_MAX_FEATURES = 2**24


@dataclass(frozen=True, eq=False)
class _Squares:
    """The sum of the squared values of the strings on one set of qubits.

    Attributes:
        slopes: [setting]: its derivative by the setting's sum of products.
        influences: [setting]: what each basis adds to its error, as far as bases were drawn.
        drawn: The share of the shots' own error that `influences` hold.
    """

    value: float
    slopes: Reals
    influences: Reals
    drawn: float


def estimate_purity(shots: ProductShots) -> Quantity:
    parities, width = Parities.of(shots, "purity"), shots.num_qubits
    sums, squares = parities.sums().T.copy(), parities.sums(2).T.copy()
    slopes, drawn = np.zeros_like(sums), np.zeros(len(sums))
    value, influences = 1.0, np.zeros(len(parities.shots))
    for subset in range(len(sums) - 1, 0, -1):
        qubits = [qubit for qubit in range(width) if subset >> width - 1 - qubit & 1]
        method = _in_pauli_bases if parities.bases.is_pauli else _in_any_bases
        found = method(parities, qubits, sums[subset], squares[subset])
        value, influences = value + found.value, influences + found.influences
        slopes[subset], drawn[subset] = found.slopes, found.drawn
    between = float(influences @ influences) - parities.shot_variance(slopes.T * drawn)
    # One more shot's worth, so that shots that all agree do not claim no error.
    variance = (
        parities.shot_variance(slopes.T) + max(between, 0) + (2**width / parities.shots.sum()) ** 2
    )
    return Quantity(value / 2**width, math.sqrt(variance) / 2**width)


def renyi_entropy(purity: Quantity, num_qubits: int) -> Quantity:
    """-log2 of the purity, taken as at least that of the maximally mixed state."""
    value = max(purity.value, 2.0**-num_qubits)
    return Quantity(0.0 - math.log2(value), purity.error / value / math.log(2))


def _in_pauli_bases(parities: Parities, qubits: list[int], sums: Reals, squares: Reals) -> _Squares:
    codes, count = parities.bases.codes[:, qubits].astype(np.int64), 3 ** len(qubits)
    signs = 1 - 2 * ((codes // REVERSED).sum(axis=1) % 2)
    read, strings = np.unique(codes % REVERSED @ 3 ** np.arange(len(qubits)), return_inverse=True)
    totals, own, shots = (
        np.bincount(strings, each).astype(np.float64)
        for each in (signs * sums, squares, parities.shots)
    )
    twice = read[shots > 1]
    if len(twice) < count and not (parities.is_isotropic and len(twice)):
        unread = np.setdiff1d(np.arange(min(count, len(read) + 1000)), twice)
        letters = unread[:, None] // 3 ** np.arange(len(qubits)) % 3
        missing = [tuple(zip(qubits, each, strict=True)) for each in letters.tolist()]
        raise InputError(
            "The purity needs two shots in every Pauli basis, or in each of some random ones. "
            f"{missing_bases(missing, parities.bases.num_qubits)}"
        )
    found = _from_pairs(totals, own, shots, len(qubits), 1 - len(twice) / count)
    shares = np.sqrt(parities.shots / shots[strings])
    return _Squares(
        found.value, signs * found.slopes[strings], shares * found.influences[strings], found.drawn
    )


def _from_pairs(sums: Reals, squares: Reals, shots: Reals, size: int, unread: float) -> _Squares:
    """From pairs of shots that read one string. The strings read stand for the share `unread`."""
    pairs = shots * (shots - 1)
    weights = pairs / (pairs + 2**size * unread).clip(min=1)
    weights *= 3**size / weights.sum()
    each = (sums**2 - squares) / pairs.clip(min=1)
    value = float(weights @ each)
    influences = math.sqrt(unread) * weights * (each - value / 3**size)
    return _Squares(value, 2 * weights * sums / pairs.clip(min=1), influences, math.sqrt(unread))


def _in_any_bases(parities: Parities, qubits: list[int], sums: Reals, squares: Reals) -> _Squares:
    shots, count = parities.shots, 3 ** len(qubits)
    total, fits = shots.sum(), len(shots) * count <= _MAX_FEATURES
    # Two shots of different bases overlap as much as two of one basis do, once in `count` times.
    pairs_suffice = 4 * count * (shots @ (shots - 1)) >= total**2
    is_rich = len(shots) >= 2 * count or not parities.is_isotropic

    def features() -> Reals:
        return kronecker_rows(parities.bases.axes[parities.bases.codes[:, qubits]])

    if fits and is_rich and len(qubits) <= _MAX_FITTED_QUBITS:
        found = _by_least_squares(features(), shots, sums, squares)
        if found is not None:
            return found
    if not parities.is_isotropic or not (fits or shots.max() > 1):
        raise InputError(
            f"The bases do not determine the purity: on the qubits {qubits} they neither span all "
            "Pauli strings, nor are they random with several shots each."
        )
    if pairs_suffice or not fits:
        return _from_pairs(sums, squares, shots, len(qubits), 1.0)
    # Classical shadows: products of different bases.
    axes = features()
    scale, overlaps = count**2 / (total**2 - shots @ shots), axes @ (sums @ axes) - sums
    value = float(scale * sums @ overlaps)
    return _Squares(
        value, 2 * scale * overlaps, 2 * (scale * sums * overlaps - value * shots / total), 1.0
    )


def _by_least_squares(
    features: Reals, shots: Reals, sums: Reals, squares: Reals
) -> _Squares | None:
    gram = (features.T * shots) @ features
    scales, count = np.linalg.eigvalsh(gram), len(gram)
    if scales[0] < 1e-7 * scales[-1] or shots.sum() < 2 * count:
        return None
    duals = np.linalg.solve(gram, features.T).T
    values = sums @ duals
    fitted, leverages = features @ values, (duals * features).sum(axis=1)
    residuals = (squares - 2 * fitted * sums + shots * fitted**2) / (1 - leverages).clip(min=0.1)
    slopes, is_drawn = 2 * duals @ values, len(shots) >= 2 * count + 8
    influences = slopes * (sums - shots * fitted) / np.sqrt((1 - shots * leverages).clip(min=0.1))
    value = float(values @ values - (duals**2).sum(axis=1) @ residuals)
    return _Squares(value, slopes, is_drawn * influences, float(is_drawn))
