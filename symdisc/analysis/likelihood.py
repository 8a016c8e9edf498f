"""Maximum likelihood over the states of a support, and bounds from the profile likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.embedding import Embedding
from symdisc.analysis.expansion import to_coefficients, to_matrices
from symdisc.data.counts import Reals
from symdisc.estimation.support import Blocks

# A function of a state's coefficients that ignores their scale: its value and its gradient.
Functional = Callable[[Reals], tuple[float, Reals]]

# A fit ends when a step gains less log-likelihood than this, for each dimension of the space.
_GAIN = 1e-4
# A bound is too tight if its fit ends early, where an estimate would hardly change.
_TILTED_GAIN = 1e-5
_MAX_STEPS = 500
_SLOW_WORK = 1e7
_PROFILE_FITS = _PUSHES = 3
# A sector can forbid an outcome that noise gave. So much white noise keeps its fit finite.
_STRAY_SHOTS, _ROUNDING = 1e-2, 1e-12


@dataclass(frozen=True, eq=False)
class Fit:
    """A state as Pauli coefficients, the greatest value that was reached, and where."""

    state: Reals
    log_likelihood: float
    factor: Reals


def step_work(counts: BasisCounts) -> int:
    """About how many multiplications one step of a fit takes."""
    return counts.effects.work + 8 * int(8**counts.num_qubits)


def is_slow(counts: BasisCounts) -> bool:
    """Whether a fit takes so long that those which only refine a result are left out."""
    return step_work(counts) > _SLOW_WORK


def fit(
    counts: BasisCounts,
    embedding: Embedding,
    tilt: Functional | None = None,
    start: Reals | None = None,
) -> Fit:
    """Maximise the log-likelihood, plus `tilt`, over blocks written as A A^dagger.

    Every A gives a positive state. Subtracting shots * trace puts the maximum at trace 1, so
    there is no constraint left, and L-BFGS serves.
    """
    support, effects, tallies, shots = (
        embedding.support,
        counts.effects,
        counts.tallies,
        counts.shots,
    )
    size, centre = 2**counts.num_qubits, support.maximally_mixed()
    if support.is_one_state:
        return Fit(to_coefficients(embedding.matrices(centre)), -math.inf, np.zeros(0))
    floor = (_ROUNDING if support.sector is None else _STRAY_SHOTS) / size
    ends = np.cumsum([0, *(each.size for each in centre)])

    def factors(point: Reals) -> Blocks:
        entries = point.view(np.complex128)
        return [
            entries[a:b].reshape(c.shape) for a, b, c in zip(ends, ends[1:], centre, strict=False)
        ]

    def state_of(roots: Blocks) -> Reals:
        return to_coefficients(embedding.matrices([a @ a.conj().swapaxes(1, 2) for a in roots]))

    def loss(point: Reals) -> tuple[float, Reals]:
        roots = factors(point)
        state = state_of(roots)
        chances = effects.probabilities(state).clip(0) + floor
        value, gradient = tallies @ np.log(chances), effects.combined(tallies / chances)
        if tilt is not None:
            extra, slope = tilt(state)
            value, gradient = value + extra, gradient + slope
        slopes = zip(embedding.blocks(to_matrices(gradient)), roots, support.stacks, strict=True)
        pulled = _flat([slope @ root / stack.copies for slope, root, stack in slopes])
        return point @ point - value / shots, 2 * (point - pulled / shots)

    if start is None:
        start = _flat([np.sqrt(each) for each in centre])
    # The loss is the entropy of an outcome plus one, and `ftol` is relative to it.
    ftol = (_GAIN if tilt is None else _TILTED_GAIN) * size / shots / (1 + math.log(size))
    limits = {"ftol": ftol, "gtol": 0, "maxiter": _MAX_STEPS, "maxcor": 6}
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options=limits)
    point = best.x / np.linalg.norm(best.x)
    return Fit(state_of(factors(point)), shots * (1 - float(best.fun)), point)


def profile_bound(
    counts: BasisCounts,
    embedding: Embedding,
    best: Fit,
    functional: Functional,
    drop: float,
    goal: float,
    start: Callable[[], Reals],
) -> float:
    """The most that a functional in [0, 1] reaches within `drop` of the best log-likelihood.

    For any multiplier m, states that are so likely have f <= (max(L + m f) - max L + drop) / m.
    The m that is best for a bound near `goal` follows from taking L as quadratic in sqrt(f).
    Unlike a linear estimate, this uses that the state is positive, so outcomes that never came
    count as evidence, and it needs no complete set of bases. `start` gives the factor to search
    from, which must be away from f = 0, since that is a stationary point.
    """
    fitted, bound = max(functional(best.state)[0], 0.0), 1.0
    if fitted >= goal:
        return bound
    factor = start()
    # The first aim is just inside the goal. Once that is met, the others tighten the bound.
    aim = fitted + 0.9 * (goal - fitted)
    for _ in range(1 if is_slow(counts) else _PROFILE_FITS):
        multiplier = drop / (aim - math.sqrt(aim * fitted))

        def tilt(state: Reals, multiplier: float = multiplier) -> tuple[float, Reals]:
            value, slope = functional(state)
            return multiplier * value, multiplier * slope

        tilted = fit(counts, embedding, tilt, factor)
        gain = max(tilted.log_likelihood - best.log_likelihood, multiplier * fitted)
        before, bound = bound, min(bound, (gain + drop) / multiplier)
        if bound >= min(before, goal):
            break
        aim = fitted + (bound - fitted) / 2
    return bound


def farthest_fit(
    counts: BasisCounts,
    embedding: Embedding,
    centre: Reals,
    part: Callable[[Reals], Reals],
    strength: float,
    rng: np.random.Generator,
) -> Fit:
    """A state that fits about as well as any, with `part` of it as far from `centre` as can be.

    Each fit earns `strength` in log-likelihood for a unit of distance along one direction: a
    random one, and then the one that the last fit took. A reward for the squared distance would
    not do, since the fit would stop where that is zero.
    """
    gap = rng.normal(size=len(centre))
    identity = np.eye(1, len(centre))[0]
    for _ in range(_PUSHES - is_slow(counts)):
        direction = part(gap)
        direction *= strength / (np.linalg.norm(direction) + _ROUNDING)

        def tilt(state: Reals, direction: Reals = direction) -> tuple[float, Reals]:
            scale, along = centre[0] / state[0], float(direction @ state)
            return scale * along, scale * (direction - identity * along / state[0])

        pushed = fit(counts, embedding, tilt)
        gap = pushed.state - centre
    return pushed


def _flat(blocks: Blocks) -> Reals:
    return np.concatenate([each.ravel() for each in blocks]).view(np.float64)
