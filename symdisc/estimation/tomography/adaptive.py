"""Tomography that learns the state's support from Z, and its rank from a few further bases.

A state of rank r on k strings has about 2 r k parameters, whatever the number of qubits. With no
symmetry this is the baseline for sparse or nearly pure states; inside a sector the strings give
way to the sector's columns.

The squared error has three parts: the inverse Fisher information; the distance to a fit of higher
rank, for mixedness that the rank leaves out; and twice the Good-Turing estimate of the weight on
columns that no shot has reached, which may be coherent with the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.block_state import Block, BlockState
from symdisc.estimation.estimator import Estimator, Reading
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Matrices, Reals, Support
from symdisc.estimation.tomography.denoising import Denoiser
from symdisc.estimation.tomography.low_rank import (
    Covariance,
    Observations,
    fit_low_rank,
)
from symdisc.estimation.tomography.quorums.quorum import MAX_BLOCK_QUBITS
from symdisc.estimation.tomography.reconstruction import Figure
from symdisc.estimation.tomography.subspace import NUM_BASES, Subspace, generic_bases
from symdisc.statistics.rates import Rate
from symdisc_devices.errors import InputError

# Weight l is missed by N shots with probability exp(-l N), and costs a squared error of 2 l. The
# product is at most 2 / (e N), which Z must bring below this share of the accuracy's square.
_MISSED_SHARE = 0.3
# A sector's basis is listed, and its strings are simulated, up to these widths.
_MAX_SECTOR_QUBITS, _MAX_QUBITS = 14, 26
# Replicates for a figure other than the state: the most, and the most entries in all.
_REPLICATES, _REPLICATE_ENTRIES = 200, 2**22


class AdaptiveTomography(Estimator):
    """Analyses the shots of `generic_bases`, on a support that it `suits`.

    Attributes:
        planned: The shots for each basis that a pilot has shown to be needed at least.
    """

    max_growth = 10.0

    def __init__(self, support: Support, figure: Figure | None = None) -> None:
        self.support = support
        self.figure = figure or Figure()
        place = "" if support.sector is None else ", inside the sector"
        self.description = f"maximum likelihood on the observed support and rank{place}"
        self.is_blind = support.sector is None
        self.uses_symmetry = not self.is_blind
        self.planned: Reals = np.ones(NUM_BASES)

    @staticmethod
    def suits(support: Support) -> bool:
        """Whether it is one block, read once."""
        width = support.group.space.num_qubits
        if support.sector is None:
            return width <= _MAX_QUBITS and support.is_everything
        ((copies, size),) = support.shapes
        return width <= _MAX_SECTOR_QUBITS and copies == 1 and size > 1

    @property
    def settings(self) -> Sequence[Setting]:
        return generic_bases(self.support.group.space.num_qubits).settings

    def first_shots(self, accuracy: float) -> Reals:
        return self.planned

    def analyze(self, data: Dataset, rng: np.random.Generator) -> Reading:
        counts = data.counts
        subspace = Subspace.reached(self.support, counts[0])
        inside = np.isin(counts[0].outcomes, subspace.strings)
        in_z = int(counts[0].tallies @ inside)
        # Z sees only the leakage that changes which strings occur.
        leaks = None if self.is_blind else Rate(counts[0].total - in_z, counts[0].total, gap=0.0)
        if not len(subspace):
            return Reading(self.figure.centre(self.support), leaks=leaks)
        kept = Counts(counts[0].width, counts[0].outcomes[inside], counts[0].tallies[inside])
        observed = observations(subspace, [kept, *counts[1:]])
        fit, unresolved = fit_low_rank(observed, subspace.weights)
        covariance = Covariance(observed, fit)

        parts = covariance.by_setting(NUM_BASES)
        parts *= 1 + np.linalg.norm(unresolved) ** 2 / max(parts.sum(), np.finfo(float).tiny)
        unseen = 0.0 if subspace.is_whole else 2 * subspace.singles / in_z
        if not subspace.is_whole:
            unseen = max(unseen, 2 / (math.e * in_z) - parts.sum())
        parts[0] += unseen
        error = math.sqrt(min(parts.sum(), 2))
        state = _as_state(subspace, fit.matrix)
        estimate = Estimate(error=error, state=state)
        if type(self.figure) is not Figure:
            estimate = self._figure_of(subspace, covariance, unresolved, unseen, rng)
        return Reading(
            estimate,
            shares=np.sqrt(parts * [each.total for each in counts]) + 1e-300,
            leaks=leaks,
            likely_state=state,
            state_error=error,
        )

    def _figure_of(
        self,
        subspace: Subspace,
        covariance: Covariance,
        unresolved: Matrices,
        unseen: float,
        rng: np.random.Generator,
    ) -> Estimate:
        """Its errors come from replicates that hold the three parts of the state's."""
        support, size, fit = self.support, self.support.largest_block, covariance.state
        if size > 2**MAX_BLOCK_QUBITS:
            raise InputError("The state is too wide for another question.")
        count = min(_REPLICATES, _REPLICATE_ENTRIES // size**2 + 3)
        state = [_embedded(subspace, fit.matrix)]
        deviations = unresolved + covariance.draw(count, rng)
        replicates = state[0] + _embedded(subspace, deviations)
        if not subspace.is_whole:
            stray = rng.normal(size=(count, 1, size, 2)).view(np.complex128)
            stray[..., subspace.places, :] = 0
            stray *= math.sqrt(unseen / 2) / np.linalg.norm(stray, axis=-2, keepdims=True)
            coherence = stray * fit.factor[:, 0].conj()
            replicates[..., subspace.places] += coherence
            replicates[..., subspace.places, :] += coherence.conj().swapaxes(-1, -2)
        squares = self.figure.loss(Denoiser(support, [np.zeros(1)]), state)([replicates])
        return self.figure.estimate(support, state, np.sqrt(squares.mean(axis=0)))


def shots_in_z(accuracy: float) -> float:
    """The fewest after which a part of the block can be left out."""
    return 2 / (math.e * _MISSED_SHARE * accuracy**2)


def observations(subspace: Subspace, counts: Sequence[Counts]) -> Observations:
    tallies = np.concatenate([each.tallies for each in counts]).astype(np.float64)
    return Observations(
        subspace.rows([each.outcomes for each in counts]),
        tallies,
        np.repeat(np.arange(len(counts)), [len(each.outcomes) for each in counts]),
        stray=1 / (tallies.sum() * 2 ** counts[0].width),
    )


def _embedded(subspace: Subspace, matrices: Matrices) -> Matrices:
    """As the one block of a stack."""
    size, places = subspace.support.largest_block, subspace.places
    blocks = np.zeros((*matrices.shape[:-2], 1, size, size), dtype=np.complex128)
    blocks[..., 0, places[:, None], places] = matrices
    return blocks


def _as_state(subspace: Subspace, matrix: Matrices) -> BlockState:
    """On the block's own basis; or, where that is too large to hold, on the subspace's."""
    support = subspace.support
    if support.largest_block <= 2**MAX_BLOCK_QUBITS:
        return BlockState.of(support, [_embedded(subspace, matrix)])
    label = (support.sector or support.group.sectors[0]).label
    block, basis = Block(label, 1, matrix), _FixedBasis(subspace.columns())
    return BlockState(support.group.space, support.group.name, (block,), basis)


@dataclass(frozen=True, eq=False)
class _FixedBasis:
    """A class and not a closure, so that estimates can be pickled."""

    columns: csc_array

    def __call__(self, label: str) -> csc_array:
        return self.columns
