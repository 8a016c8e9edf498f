"""How a symmetry that holds only within tolerance bears on a target."""

from symdisc.estimation.strategies.registry import strategy_for
from symdisc.estimation.targets import Target
from symdisc.groups.selection import Selection
from symdisc.options import Options


def allowed_bias(target: Target, selection: Selection, accuracy: float) -> float:
    """The bias of the state that keeps the target's within the accuracy; infinite if any does."""
    options = Options(accuracy=accuracy)
    return strategy_for(target, selection.group.space, options).allowed_bias(selection)
