"""Numbers that are read off a reconstructed state, with their errors from the same bootstrap."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from symdisc.estimation.block_state import BlockState
from symdisc.estimation.paulis import IDENTITY, Terms
from symdisc.estimation.results import Estimate
from symdisc.estimation.support import Blocks, Reals, Support
from symdisc.estimation.tomography.bootstrap import Loss
from symdisc.estimation.tomography.denoising import Denoiser
from symdisc.estimation.tomography.reconstruction import Figure


class StateFunctions(Figure):
    """The estimate lists their values and errors, and its `error` is the root mean square.

    Args:
        of: From a batch of states to the values [..., function].
        slope: The most that they move, as a root mean square, for a unit of Frobenius distance.
        reach: The most that they can move at all.
    """

    def __init__(self, of: Callable[[Support, Blocks], Reals], slope: float, reach: float) -> None:
        self._of, self._slope, self._reach = of, slope, reach

    def loss(self, denoiser: Denoiser, truth: Blocks) -> Loss:
        exact = self._of(denoiser.support, truth)

        def squared_errors(fits: Blocks) -> Reals:
            squares = (self._of(denoiser.support, denoiser.state(fits)) - exact) ** 2
            return np.column_stack([squares.mean(axis=1), squares])

        return squared_errors

    def estimate(self, support: Support, state: Blocks, errors: Reals) -> Estimate:
        values, each = self._of(support, state).tolist(), errors[1:].tolist()
        return Estimate(error=float(errors[0]), values=values, errors=each)

    def bias(self, state_bias: float) -> float:
        return min(self._slope * state_bias, self._reach)


def expectations(sums: Sequence[Terms], num_qubits: int) -> StateFunctions:
    operators = cache(lambda support: [block_operators(terms, support) for terms in sums])
    varying = [[c for pauli, c in terms.items() if pauli != IDENTITY] for terms in sums]
    return StateFunctions(
        lambda support, state: np.stack([_trace(o, state) for o in operators(support)], axis=-1),
        math.sqrt(2**num_qubits * np.mean([np.sum(np.square(each)) for each in varying])),
        2 * max(float(np.sum(np.abs(each))) for each in varying),
    )


def purity() -> StateFunctions:
    def of(support: Support, state: Blocks) -> Reals:
        return support.squared_distance(state, [0 * each for each in state])[..., None]

    return StateFunctions(of, 2.0, 1.0)


def fidelity(amplitudes: np.typing.NDArray[np.complex128]) -> StateFunctions:
    @cache
    def operators(support: Support) -> Blocks:
        centre = BlockState.of(support, support.maximally_mixed())
        rows = centre.overlaps(amplitudes[:, None] / np.linalg.norm(amplitudes))
        matrices = (r.T @ r.conj() / b.copies for r, b in zip(rows, centre.blocks, strict=True))
        return _stacked(support, centre, list(matrices))

    return StateFunctions(lambda support, state: _trace(operators(support), state)[..., None], 1, 1)


def block_operators(terms: Terms, support: Support) -> Blocks:
    """The matrices whose traces with a state's blocks add up to the observable's value."""
    centre = BlockState.of(support, support.maximally_mixed())
    return _stacked(support, centre, [centre.restrict(terms, block) for block in centre.blocks])


def _stacked(support: Support, centre: BlockState, matrices: Blocks) -> Blocks:
    by_label = {block.label: each for block, each in zip(centre.blocks, matrices, strict=True)}
    return [np.array([by_label[each.label] for each in stack.sectors]) for stack in support.stacks]


def _trace(operators: Blocks, state: Blocks) -> Reals:
    parts = zip(operators, state, strict=True)
    return np.asarray(sum(np.sum(a.conj() * b, axis=(-3, -2, -1)).real for a, b in parts))
