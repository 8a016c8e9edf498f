"""When a sum over a group's elements is worth doing, in passes over one amplitude."""

from symdisc.groups.elements import Factor

QUICK = 2 * 10**7
AFFORDABLE = 4 * 10**9
# What one term costs in Python before any amplitude is touched.
OVERHEAD = 4000


def _work(terms: int, columns: Factor) -> int:
    rank = columns.size // len(columns)
    return terms * (OVERHEAD + columns.size * (1 + rank // 16))


def is_quick(terms: int, columns: Factor) -> bool:
    """A fraction of a second, so nothing else need be tried."""
    return _work(terms, columns) <= QUICK


def is_affordable(terms: int, columns: Factor) -> bool:
    """About a minute."""
    return _work(terms, columns) <= AFFORDABLE
