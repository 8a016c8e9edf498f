"""When a sequential test looks at its data, and the alpha that it spends at each look.

The sizes are fixed before the test's first shot, and the shares add up to 1. So the bounds of
all looks hold together, and the test may stop at whichever look it likes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

GROWTH = math.sqrt(2)

# Early looks come before the planned size. They catch the groups that are far from being carried.
_EARLY_FRACTIONS = (1 / 64, 1 / 16, 1 / 4, 1 / 2)
_EARLY_SHARE = 1 / 8


@dataclass(frozen=True)
class Look:
    """An interim analysis. `rung` is 0 at the planned size, and negative for early looks."""

    rung: int
    size: int
    share: float


def series_share(index: int) -> float:
    """Shares for index 0, 1, 2, ... that add up to 1, and shrink slowly."""
    return 2 / ((index + 2) * (index + 3))


PLANNED_SHARE = (1 - _EARLY_SHARE) * series_share(0)


def schedule(planned: float, *, smallest: int, rungs: int) -> Iterator[Look]:
    """The looks of a test that expects to pass a carried group at the size `planned`."""
    planned = max(planned, smallest)
    early = [size for part in _EARLY_FRACTIONS if (size := math.ceil(part * planned)) >= smallest]
    for place, size in enumerate(early):
        yield Look(place - len(early), size, _EARLY_SHARE / len(early))
    for rung in range(rungs):
        size = math.ceil(planned * GROWTH**rung)
        yield Look(rung, size, (1 - _EARLY_SHARE) * series_share(rung))
