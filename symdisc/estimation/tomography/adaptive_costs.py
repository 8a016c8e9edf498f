"""The predicted shots of adaptive tomography: from sizes alone, or on a state that is known."""

import math

import numpy as np

from symdisc.data.counts import Counts
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.estimator import AIM
from symdisc.estimation.support import Matrices, Reals, Support
from symdisc.estimation.tomography.adaptive import shots_in_z
from symdisc.estimation.tomography.low_rank import Covariance, LowRankState, Observations
from symdisc.estimation.tomography.noise_model import Spectrum
from symdisc.estimation.tomography.subspace import NUM_BASES, Subspace
from symdisc.groups.families.trivial import Trivial

# A fit of more than this many columns times the rank takes over ten seconds.
MAX_ENTRIES = 256
MAX_STRINGS = 256
# What the comparison with a higher rank adds to the error, and what one-qubit bases lose for each
# doubling of the rank. Fitted to runs on random states.
_UNRESOLVED, _PER_DOUBLING = 1.1, 1.25
# The outcomes of a basis that stand for all of them, at least.
_SAMPLED_OUTCOMES = 64
# At this many times the shots of ideal bases, these bases do not determine the state.
_HOPELESS = 100


def rough_shots(size: float, purity: float, accuracy: float, *, is_whole: bool) -> float:
    """One shot tells at most one parameter's worth about a pure state (Gill and Massar, 2000)."""
    rank = float(Spectrum.typical(purity, math.ceil(size)).degeneracies.sum())
    if size > MAX_STRINGS or size * rank > MAX_ENTRIES:
        return math.inf
    parameters = 2 * size * rank - rank**2 - 1
    shots = _UNRESOLVED * _PER_DOUBLING ** math.log2(rank) * parameters / (AIM * accuracy) ** 2
    # A third of the shots can go to Z at little loss.
    return float(shots if is_whole else max(shots, 2 / 3 * shots + shots_in_z(accuracy)))


def blind_shots(state: BlockState, accuracy: float, noise: float) -> float:
    """From the Fisher information on this state; infinite where it is too dense or too mixed.

    Args:
        noise: The state's own error. What lies within it is not taken for structure.
    """
    found = _leading_factor(state, max(noise, accuracy / 2))
    if found is None:
        return math.inf
    strings, factor = found
    width = state.space.num_qubits
    read = Counts(width, strings, np.full(len(strings), 3))
    subspace = Subspace.reached(Support(Trivial(state.space)), read)
    factor = (subspace.strings[:, None] == strings) @ factor
    strings, weights = subspace.strings, np.sum(np.abs(factor) ** 2, axis=1)
    count = min(max(_SAMPLED_OUTCOMES, factor.size // 2), 2**width)
    rng = np.random.default_rng(0)
    outcomes = [strings, *(rng.choice(2**width, count, replace=False) for _ in range(1, NUM_BASES))]
    rows, settings = subspace.rows(outcomes), np.repeat(range(NUM_BASES), list(map(len, outcomes)))
    chances = np.sum(np.abs(rows @ factor) ** 2, axis=1) * np.where(settings, 2**width / count, 1)

    floor = 0.0 if subspace.is_whole else shots_in_z(accuracy)
    shots: Reals = np.full(NUM_BASES, (factor.size + 1) / accuracy**2 / NUM_BASES)
    for _ in range(4):
        shots[0] = max(shots[0], floor)
        stray = 1 / (shots.sum() * 2**width)
        observed = Observations(rows, chances * shots[settings], settings, stray)
        parts = _UNRESOLVED * Covariance(observed, LowRankState(factor)).by_setting(NUM_BASES)
        if floor:
            parts[0] += 2 * weights @ np.exp(-weights * shots[0])
        shares = np.sqrt(parts * shots)
        shots = np.maximum(shares * shares.sum() / (AIM * accuracy) ** 2, 1)
        if shots.sum() > _HOPELESS * factor.size / accuracy**2:
            return math.inf
    return float(max(shots[0], floor) + shots[1:].sum())


def _leading_factor(
    state: BlockState, noise: float
) -> tuple[np.typing.NDArray[np.int64], Matrices] | None:
    """The strings that matter, and F on them with the state near F F^dagger."""
    space, columns = state.space, []
    values, copies = state.spectrum()
    # Eigenvalues are left out, the least first, while they weigh less than the noise together.
    tails = np.cumsum((copies * values)[::-1])[::-1]
    least = 0.999 * values[max(int(np.sum(tails > noise)) - 1, 0)]
    if copies @ (values > least) > math.sqrt(MAX_ENTRIES):
        return None
    for block in state.blocks:
        (used,) = np.nonzero(block.matrix.diagonal())
        found, vectors = np.linalg.eigh(block.matrix[np.ix_(used, used)] / block.copies)
        if (kept := found > least).any():
            basis, roots = state.basis(block.label), vectors[:, kept] * np.sqrt(found[kept])
            columns += [basis[:, i * len(block.matrix) + used] @ roots for i in range(block.copies)]
    factor = np.hstack(columns)
    weights = np.sum(np.abs(factor) ** 2, axis=1)
    (order,) = np.nonzero(weights)
    order = order[np.argsort(weights[order])]
    rows = np.sort(order[np.cumsum(weights[order]) > 0.75 * noise**2 * weights.sum()])
    if not 0 < len(rows) <= MAX_STRINGS or len(rows) * factor.shape[1] > MAX_ENTRIES:
        return None
    vectors, roots, _ = np.linalg.svd(factor[rows], full_matrices=False)
    strings = space.qubit_indices[rows] if space.is_padded else rows
    return strings, vectors * roots / np.linalg.norm(roots)
