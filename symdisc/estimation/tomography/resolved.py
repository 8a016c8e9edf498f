"""Sector by sector: the probability, the purity, the entropy and an observable's value."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.special import entr

from symdisc.estimation.paulis import Terms
from symdisc.estimation.results import Estimate, Quantity, SectorEstimate
from symdisc.estimation.support import Blocks, Reals, Support, block_traces
from symdisc.estimation.tomography.bootstrap import Loss
from symdisc.estimation.tomography.denoising import Denoiser
from symdisc.estimation.tomography.functions import block_operators
from symdisc.estimation.tomography.reconstruction import Figure


class ResolvedCharges(Figure):
    """The errors are the state's, and then four for each sector, in the order of the stacks."""

    needs_symmetry = False

    def __init__(self, terms: Terms | None) -> None:
        self._terms = terms
        self._operators = cache(partial(block_operators, terms or {}))

    def loss(self, denoiser: Denoiser, truth: Blocks) -> Loss:
        support = denoiser.support
        exact = self.figures(support, truth)

        def squared_errors(fits: Blocks) -> Reals:
            states = denoiser.state(fits)
            figures = (self.figures(support, states) - exact).reshape(len(fits[0]), -1)
            return np.column_stack([support.squared_distance(states, truth), figures**2])

        return squared_errors

    def estimate(self, support: Support, state: Blocks, errors: Reals) -> Estimate:
        figures = self.figures(support, state)
        places = [
            pair for each in support.stacks for pair in zip(each.indices, each.sectors, strict=True)
        ]
        rows = sorted(
            zip(places, figures, errors[1:].reshape(-1, 4), strict=True), key=lambda row: row[0][0]
        )
        sectors = []
        for (_, sector), values, spreads in rows:
            probability, purity, entropy, value = map(Quantity, values.tolist(), spreads.tolist())
            if probability.value > 0:
                known = None if self._terms is None else value
                sectors.append(SectorEstimate(sector.label, probability, purity, entropy, known))
        return replace(
            super().estimate(support, state, errors),
            values={sector.label: float(values[0]) for (_, sector), values, _ in rows},
            sectors=tuple(sectors),
        )

    def without_sectors(self) -> Figure:
        return Figure()

    def figures(self, support: Support, state: Blocks) -> Reals:
        """[..., sector, figure]. An empty sector has zeros."""
        parts = []
        for stack, blocks, operators in zip(
            support.stacks, state, self._operators(support), strict=True
        ):
            chances = block_traces([blocks])
            inside = blocks / np.maximum(chances, 1e-300)[..., None, None]
            values = np.linalg.eigvalsh(inside).clip(0) / stack.copies
            purity = stack.copies * np.sum(values**2, axis=-1)
            entropy = stack.copies * entr(values).sum(axis=-1) / np.log(2)
            value = np.sum(operators.conj() * inside, axis=(-2, -1)).real
            parts.append(np.stack([chances, purity, entropy, value], axis=-1))
        return np.concatenate(parts, axis=-2)
