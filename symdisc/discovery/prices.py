"""What measuring by a group would cost, and so what a verdict on it is worth."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group, Sector
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

# The predicted shots to measure the target by a selection; infinite if that cannot be done.
Price = Callable[[Selection], float]

# Forecasts are made for a purity on a scale of this many steps to a factor of e.
_PURITY_STEPS = 5


class Prices:
    """Exploitation's forecasts, for a state of which only the purity is known.

    Attributes:
        purity: The latest estimate, or None before there is one.
    """

    def __init__(self, price: Price, space: Space, mode: str) -> None:
        self.purity: float | None = None
        self.of = cache(price)
        self._trivial = Trivial(space)
        self._mode = mode

    @property
    def blind(self) -> float:
        return self.of(Selection(self._trivial, weak_bias=0.0, purity=self._coarse_purity))

    def least(self, group: Group) -> float:
        """The price if the group passes, in the best of a few sectors that it might be in."""
        sectors: list[Sector | None] = [] if self._mode == "strong" else [None]
        if self._mode != "weak":
            with suppress(InputError):
                known = group.sectors
                sectors += [known[0], known[len(known) // 2], known[-1]]
        selections = (Selection(group, sector, 0.0, 0.0, self._coarse_purity) for sector in sectors)
        return min(map(self.of, selections), default=math.inf)

    def saving(self, group: Group, price: float) -> float:
        """The most that measuring by the group could take off this price."""
        least = self.least(group)
        return price - least if least < price else 0.0

    @property
    def _coarse_purity(self) -> float | None:
        if self.purity is None:
            return None
        return math.exp(math.floor(_PURITY_STEPS * math.log(self.purity) + 0.2) / _PURITY_STEPS)
