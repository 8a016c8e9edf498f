"""The one budget of error probability, from which every bound of a command draws its alpha."""

from collections.abc import Iterator
from itertools import count

from symdisc.statistics.sequential import series_share

_PROMPTED_SHARE = 0.15
_FOLLOW_UP_SHARE = 0.1

# The chance that one check of an estimate objects to a symmetry that holds. It is not drawn from
# the budget: a false alarm costs blind readout, and makes no statement wrong.
FALSE_ALARM = 1e-5


class ErrorBudget:
    """Bonferroni's division of `alpha`, so that all verdicts and intervals hold together.

    Args:
        entries: How many equal shares the candidates and the searches ask for.
        follow_ups: Whether a group that passes may be tested further.

    Attributes:
        entry: One of those shares.
        prompted: The alphas of the tests that other results prompt, such as those of joins.
        follow_ups: The alphas of further tests of groups that have passed.
        bias_bounds: The alphas of the tests that `--certify` adds. They give no verdict, so the
            bias bound holds at the confidence by itself.
    """

    def __init__(self, alpha: float, entries: int = 1, *, follow_ups: bool = False) -> None:
        prompted = _PROMPTED_SHARE if entries > 1 else 0.0
        further = _FOLLOW_UP_SHARE if follow_ups else 0.0
        self.entry = alpha * (1 - prompted - further) / max(entries, 1)
        self.prompted = _series(alpha * prompted)
        self.follow_ups = _series(alpha * further)
        self.bias_bounds = _series(alpha)


def _series(total: float) -> Iterator[float]:
    """Alphas for any number of tests, which add up to `total`."""
    return (total * series_share(index) for index in count())
