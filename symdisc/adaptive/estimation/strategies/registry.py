"""From a target to its strategy."""

from symdisc.adaptive.estimation.strategies.charges import ChargesStrategy, ResolvedStrategy
from symdisc.adaptive.estimation.strategies.density_matrix import DensityMatrixStrategy
from symdisc.adaptive.estimation.strategies.observable import ObservableStrategy
from symdisc.adaptive.estimation.strategies.spectrum import SpectrumStrategy
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.estimation.targets import (
    ChargesTarget,
    ObservableTarget,
    SpectrumTarget,
    StateTarget,
    Target,
)
from symdisc.groups.space import Space
from symdisc.options import Options


def strategy_for(target: Target, space: Space, options: Options) -> Strategy:
    """Raises `InputError` if the target does not fit a state of this space."""
    match target:
        case StateTarget():
            return DensityMatrixStrategy(space, options)
        case SpectrumTarget():
            return SpectrumStrategy(space, options, target)
        case ChargesTarget(needs_blocks=True):
            return ResolvedStrategy(space, options, target)
        case ChargesTarget():
            return ChargesStrategy(space, options, target)
        case ObservableTarget():
            return ObservableStrategy(space, options, target)
    raise TypeError(f"{type(target).__name__} is estimated in batches, and has no strategy.")
