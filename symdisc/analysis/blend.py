"""Maximum-likelihood fits under a chain of symmetries, mixed so as to minimise the error.

With the blind fit as the reference, the squared error of a mixture is, but for a constant, its
squared distance from that fit plus twice their covariance. This covariance penalty estimates
what cross-validation does, with less noise (Efron, JASA 99, 619, 2004). The covariances come
from a bootstrap, which gives the errors too.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from symdisc.analysis.likelihood import fit, is_slow, step_work
from symdisc.analysis.scores import Scores
from symdisc.data.counts import Reals
from symdisc.discovery.results import Discovery
from symdisc.estimation.support import Support
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join
from symdisc_devices.errors import InputError

# These only trade time for a little error. A group that moves more of the fit gets no weight.
_MAX_SHORTFALL = 0.45
_MOST_GROUPS = 4
# Errors in many dimensions vary little, so the larger the fit, the fewer replicates it needs.
_WORK, _FEWEST_REPLICATES, _MOST_REPLICATES = 3e7, 3, 16
_NEGLIGIBLE_WEIGHT = 1e-3


@dataclass(frozen=True, eq=False)
class Blend:
    """States as Pauli coefficients. Row 0 is of the data, and the others of replicates."""

    weights: dict[Support, float]
    states: Reals
    blind: Reals


def supports_to_fit(scores: Scores, discovery: Discovery) -> list[Support]:
    """The selection, and a chain that adds the groups that the state most nearly carries first.

    A group need not have passed: one that holds only nearly helps as far as it holds.
    """
    whole = scores.space.dimension**2
    groups = [each.group for each in discovery.candidates if each.group.commutant_dimension < whole]
    shortfalls = {group: scores.fitted_shortfall(group) for group in groups}
    near = [group for group in groups if shortfalls[group] <= _MAX_SHORTFALL]
    chain: list[Group] = []
    for group in sorted(near, key=lambda g: shortfalls[g] / (whole - g.commutant_dimension)):
        if chain and scores.implies(chain[-1], group):
            continue
        with suppress(InputError):
            larger = join(chain[-1], group) if chain else group
            if scores.fitted_shortfall(larger) <= _MAX_SHORTFALL:
                chain.append(larger)
    most = 1 if is_slow(scores.counts) else _MOST_GROUPS
    places = np.unique(np.linspace(len(chain) - 1, 0, min(most, len(chain))).round().astype(int))
    supports = [Support(discovery.selected.group), Support.of(discovery.selected)]
    supports += [Support(chain[place]) for place in places]
    if chain and (top := scores.fitted_sector(chain[-1]))[1] > 1 - _MAX_SHORTFALL:
        supports.append(Support(chain[-1], top[0]))
    distinct: list[Support] = []
    for support in supports:
        members = (scores.embedding(each).typical_member for each in distinct)
        is_new = not any(np.allclose(scores.embedding(support).typical_member, m) for m in members)
        if is_new and support.num_parameters < whole:
            distinct.append(support)
    return distinct


def blend(
    scores: Scores, supports: Sequence[Support], rng: np.random.Generator, *, trusted: bool = False
) -> Blend:
    """The best mixture of the blind fit and these.

    Args:
        trusted: Leave the blind fit out, and compare with it only where the bases read the state.
    """
    embeddings = [scores.embedding(each) for each in supports]
    samples = [
        scores.counts,
        *scores.counts.replicates(scores.blind.state, _replicates(scores), rng),
    ]
    blind = np.array([scores.blind.state, *(fit(s, scores.everything).state for s in samples[1:])])
    fits = [np.array([fit(each, embedding).state for each in samples]) for embedding in embeddings]
    if not trusted:
        supports, fits = [scores.everything.support, *supports], [blind, *fits]
    gaps = np.array([each[0] - blind[0] for each in fits])
    gaps = scores.linear.read_part(gaps) if trusted else gaps
    noise = blind[1:] - blind[1:].mean(axis=0)
    covariances = np.array([np.vdot(each[1:], noise) for each in fits]) / (len(noise) - 1)
    weights = _least_on_simplex(gaps @ gaps.T, covariances)
    states = np.tensordot(weights, fits, 1)
    if trusted:
        blind = states + scores.linear.read_part(blind - states)
    used = {s: float(weight) for s, weight in zip(supports, weights, strict=True) if weight}
    return Blend(used, states, blind)


def _replicates(scores: Scores) -> int:
    return int(np.clip(_WORK / step_work(scores.counts), _FEWEST_REPLICATES, _MOST_REPLICATES))


def _least_on_simplex(quadratic: Reals, linear: Reals) -> Reals:
    """The weights that minimise w Q w + 2 w l."""
    scale = max(np.abs(quadratic).max(), np.abs(linear).max()) or 1.0
    quadratic, linear = quadratic / scale, linear / scale
    weights = minimize(
        lambda w: (w @ quadratic @ w + 2 * w @ linear, 2 * (quadratic @ w + linear)),
        np.full(len(linear), 1 / len(linear)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(linear),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-14},
    ).x
    weights[weights < _NEGLIGIBLE_WEIGHT] = 0
    return np.asarray(weights / weights.sum())
