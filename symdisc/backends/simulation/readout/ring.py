"""Reading a matrix product state on a ring, which folded into a line would square its bond.

Leave out a gap that no correlation crosses, and the remaining arc is an open chain whose left end
is mixed. Its outcomes make a long product of matrices, which has a low rank. The gap is then in a
sum of so many open chains, and is drawn from their mixture by rejection sampling.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symdisc.backends.simulation.readout.sampler import Z_CODE
from symdisc.backends.simulation.states.kernels import Amplitudes
from symdisc.backends.simulation.states.mps import MatrixProductState
from symdisc.backends.simulation.translation.last_layer import bloch, bras
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.data.bases import Bases
from symdisc.data.counts import Integers, Reals
from symdisc.data.shots import Bits

# The weights that may be neglected: of what crosses the gap, and of the product's higher ranks.
_CROSSING_WEIGHT = 1e-6
_HIGHER_RANK_WEIGHT = 1e-4
_MAX_RANK = 16
_PROBES = 4
_PILOT_SHOTS = 128
_ENTRIES_AT_ONCE = 2**17


def ring_sampler(state: MatrixProductState, wires: Wires, bases: Bases) -> "RingSampler | None":
    """None if the ring is too short for its correlations, or for those that these bases induce."""
    rng = np.random.default_rng(0)
    gap = _uncorrelated_sites(state, rng)
    if gap is None:
        return None
    pilot = bases.subset(np.arange(_PILOT_SHOTS) * len(bases) // _PILOT_SHOTS)
    weights = RingSampler(state, gap, _MAX_RANK).rank_weights(wires, pilot, rng)
    tails = np.cumsum(weights[::-1])[::-1]
    rank = int((tails > _HIGHER_RANK_WEIGHT).sum())
    if rank == _MAX_RANK:
        return None
    # The bounds are reported, so that all the bases of one state give one note.
    return RingSampler(state, gap, rank, state.note(_CROSSING_WEIGHT + _HIGHER_RANK_WEIGHT))


def _uncorrelated_sites(state: MatrixProductState, rng: np.random.Generator) -> int | None:
    """How many of the last sites it takes for operators on the closing bond to be forgotten."""

    def centred(operators: Amplitudes, schmidt: Reals) -> tuple[Amplitudes, Reals]:
        means = np.einsum("paa,a->p", operators, schmidt**2)
        rest = operators - means[:, None, None] * np.eye(len(schmidt))
        return rest, np.einsum("pab,a,b->p", np.abs(rest) ** 2, schmidt, schmidt)

    size = len(state.schmidt[0])
    probes = np.exp(2j * np.pi * rng.random((_PROBES, size, size)))
    probes, first = centred(probes, state.schmidt[0])
    for gap in range(1, len(state.wires) // 2 + 1):
        probes, weights = centred(_carried_left(probes, state.tensors[-gap]), state.schmidt[-gap])
        if weights.sum() <= _CROSSING_WEIGHT * first.sum():
            return gap
    return None


@dataclass(frozen=True, eq=False)
class RingSampler:
    """The ring's last `gap` sites are the gap, and the arc's product is cut to `rank`."""

    state: MatrixProductState
    gap: int
    rank: int
    note: str | None = None

    def draw(self, wires: Wires, bases: Bases, shots: Integers, rng: np.random.Generator) -> Bits:
        settings, sites = np.repeat(np.arange(len(shots)), shots), self.state.wires
        place = {wire: at for at, wire in enumerate(dict.fromkeys(sites + wires))}
        size = max(1, _ENTRIES_AT_ONCE // (self.state.bond * self.rank))
        parts = []
        for start in range(0, len(settings), size):
            axes = self._axes(wires, bases.subset(settings[start : start + size]))
            arc, lefts, rights = self._read_arc(axes, rng)
            gap = self._read_gap(axes[len(arc) : len(sites)], lefts, rights, rng)
            heights = axes[len(sites) :, :, 2]
            idle = rng.random(heights.shape) * 2 > 1 + heights
            parts.append(np.concatenate([arc, gap, idle])[[place[wire] for wire in wires]])
        return np.ascontiguousarray(np.concatenate(parts, axis=1).T)

    def rank_weights(self, wires: Wires, bases: Bases, rng: np.random.Generator) -> Reals:
        """The mean share of each term in the gap's state, over one shot of each basis."""
        weights = self._norms(self._read_arc(self._axes(wires, bases), rng)[2]) ** 2
        return np.asarray((weights / weights.sum(axis=1, keepdims=True)).mean(axis=0))

    @cached_property
    def _tensors(self) -> list[Amplitudes]:
        return [tensor.astype(np.complex64) for tensor in self.state.tensors]

    def _axes(self, wires: Wires, bases: Bases) -> Reals:
        """[site, shot, 3], and then the same for the wires that no gate touched."""
        codes = dict.fromkeys(self.state.wires, np.full(len(bases), Z_CODE))
        codes.update(zip(wires, bases.codes.T, strict=True))
        return bases.axes.take(list(codes.values()), axis=0)

    def _norms(self, rights: Amplitudes) -> Reals:
        """[shot, term]: the norm of each open chain on the gap."""
        return np.asarray(np.linalg.norm(rights * self.state.schmidt[0], axis=2))

    def _read_arc(
        self, axes: Reals, rng: np.random.Generator
    ) -> tuple[Bits, Amplitudes, Amplitudes]:
        """The bits [site, shot], and the vectors [shot, term, bond] at the two ends of the gap."""
        arc, schmidt, shots = self._tensors[: -self.gap], self.state.schmidt[0], axes.shape[1]
        # The first vector unravels the mixed end. The others find the rest of the product's range.
        phases = np.exp(2j * np.pi * rng.random((shots, self.rank, len(schmidt))))
        lefts = (schmidt * phases).astype(np.complex64)
        bits, projections = np.empty((len(arc), shots), dtype=np.uint8), []
        for site, tensor in enumerate(arc):
            branches = _branches(lefts, tensor)
            bits[site], projection = _outcomes(branches[:, 0], branches[:, 0], axes[site], rng)
            lefts = _projected(branches, projection)
            projections.append(projection)
        lefts = np.linalg.qr(lefts.swapaxes(1, 2))[0].swapaxes(1, 2)
        rights = lefts.conj()
        for tensor, projection in zip(arc[::-1], projections[::-1], strict=True):
            rights = _projected(_branches(rights, tensor.T), projection)
        return bits, lefts, rights

    def _read_gap(
        self, axes: Reals, lefts: Amplitudes, rights: Amplitudes, rng: np.random.Generator
    ) -> Bits:
        bits = np.empty(axes.shape[:2], dtype=np.uint8)
        norms = self._norms(rights).clip(np.finfo(np.float32).tiny)
        edges, waiting = np.cumsum(norms, axis=1), np.arange(len(lefts))
        size = max(1, _ENTRIES_AT_ONCE // self.state.bond**2)
        while len(shots := waiting[:size]):
            totals = edges[shots, -1]
            terms = (edges[shots] < (rng.random(len(shots)) * totals)[:, None]).sum(axis=1)
            bits[:, shots], amplitudes = self._propose(
                axes[:, shots], lefts[shots], rights[shots], terms, rng
            )
            # By Cauchy and Schwarz, this bounds the squared sum.
            bounds = totals * (np.abs(amplitudes) ** 2 / norms[shots]).sum(axis=1)
            rejected = rng.random(len(shots)) * bounds > np.abs(amplitudes.sum(axis=1)) ** 2
            waiting = np.concatenate([waiting[size:], shots[rejected]])
        return bits

    def _propose(
        self,
        axes: Reals,
        lefts: Amplitudes,
        rights: Amplitudes,
        terms: Integers,
        rng: np.random.Generator,
    ) -> tuple[Bits, Amplitudes]:
        """Bits drawn from one term of each shot, and their amplitudes [shot, term] in all."""
        gap, chosen = self._tensors[-self.gap :], (np.arange(len(terms)), terms)
        bits, environments = (
            np.empty(axes.shape[:2], dtype=np.uint8),
            _environments(gap, rights[chosen]),
        )
        for site, tensor in enumerate(gap):
            branches = _branches(lefts, tensor)
            own = branches[chosen]
            bits[site], projection = _outcomes(own, own @ environments.pop(), axes[site], rng)
            lefts = _projected(branches, projection)
        return bits, (lefts * rights).sum(axis=2, dtype=np.complex128)


def _environments(tensors: list[Amplitudes], ends: Amplitudes) -> list[Amplitudes]:
    """For each site from the last, the Gram matrices [shot, bond, bond] of all that follows it."""
    factors = (ends / np.linalg.norm(ends, axis=1, keepdims=True))[:, :, None]
    environments = [factors * factors.conj().swapaxes(1, 2)]
    remaining = tensors[1:]
    # While a factor has few columns, it is the cheaper one to carry.
    while remaining and 2 * factors.shape[2] <= factors.shape[1]:
        tensor = remaining.pop()
        factors = (tensor.reshape(-1, tensor.shape[2]) @ factors).reshape(
            len(ends), len(tensor), -1
        )
        environments.append(factors @ factors.conj().swapaxes(1, 2))
    for tensor in reversed(remaining):
        environments.append(_carried_left(environments[-1], tensor))
    return environments


def _carried_left(operators: Amplitudes, tensor: Amplitudes) -> Amplitudes:
    """The sum over s of B_s R B_s^dagger, for each operator R on the tensor's right bond."""
    halves = operators[:, None] @ tensor.conj().transpose(1, 2, 0).copy()
    return tensor.reshape(len(tensor), -1) @ halves.reshape(len(operators), -1, len(tensor))


def _branches(vectors: Amplitudes, tensor: Amplitudes) -> Amplitudes:
    """Vectors [shot, term, bond] one site on, as [shot, term, qubit, bond]."""
    product = vectors.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
    return product.reshape(*vectors.shape[:2], 2, -1)


def _outcomes(
    branches: Amplitudes, weighted: Amplitudes, axes: Reals, rng: np.random.Generator
) -> tuple[Bits, Amplitudes]:
    """A bit for each shot, and the bra of its eigenvector."""
    weights, vectors = bloch(np.vecdot(branches[:, None], weighted[:, :, None]))
    bits = rng.random(len(axes)) * 2 * weights > weights + np.vecdot(axes, vectors)
    return bits.astype(np.uint8), bras(np.where(bits[:, None], -axes, axes)).astype(np.complex64)


def _projected(branches: Amplitudes, projections: Amplitudes) -> Amplitudes:
    """The vectors after an outcome, scaled together so that they do not underflow."""
    vectors = (projections[:, None, None] @ branches)[:, :, 0]
    floats = vectors.reshape(len(vectors), -1).view(np.float32)
    floats *= np.vecdot(floats, floats)[:, None] ** -0.5
    return floats.view(np.complex64).reshape(vectors.shape)
