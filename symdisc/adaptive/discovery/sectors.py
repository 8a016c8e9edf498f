"""Whether a state that carries a group also keeps to one of its sectors."""

import math
from collections.abc import Iterator
from dataclasses import replace

from symdisc.adaptive.discovery.choice import Chooser
from symdisc.adaptive.discovery.likely_sector import likely_sector
from symdisc.adaptive.discovery.sequential_test import SequentialTest, conclude
from symdisc.discovery.measurements.evidence import Evidence, Rule, SymmetryTest
from symdisc.discovery.measurements.weights import TopSectorTest, confinement_bias
from symdisc.discovery.prediction import cheap_readout
from symdisc.groups.group import Group, Sector

# With at most this leakage, a few shots name the sector all but surely.
_DOMINANT_LEAKAGE = 0.2
# The sector is a bonus, which is not worth a long test.
_RUNGS = 7


def confinement(chooser: Chooser, group: Group, known: Evidence, alpha: float) -> Evidence | None:
    """Evidence that names the occupied sector and bounds its leakage, or None if there is none.

    Without noise, a single shot from outside the sector rules it out: the weak condition, which
    has passed, then describes the state better.
    """
    hardware, tolerance = chooser.sample.hardware, chooser.options.tolerance
    sector, clean = known.sector, hardware.noisy or not known.leak_seen
    if sector is not None and not clean:
        return None
    dominant = known.leakage <= _DOMINANT_LEAKAGE
    if sector is None and (dominant or chooser.avoids_readout(group)):
        sector = likely_sector(chooser.sample, group, one_dimensional=dominant)
        if sector is None and not dominant:
            return None
    if sector is not None and known.leakage < tolerance and clean and (dominant or known.sector):
        return _with_sector(known, sector, known.leakage)

    def methods() -> Iterator[SymmetryTest]:
        if sector is not None:
            yield chooser.sector_test(group, sector, tolerance=tolerance, alpha=alpha)
        elif cheap_readout(group) is not None:
            yield chooser.runnable(TopSectorTest(hardware, group, tolerance=tolerance, alpha=alpha))

    rule = Rule(
        tolerance, slack=tolerance / 2 if hardware.noisy else 0.0, strict=not hardware.noisy
    )
    test = SequentialTest(group, methods(), rule)
    conclude(chooser.sample, test, lambda *_: test.look is not None and test.look.rung < _RUNGS)
    if not test.holds or test.evidence.sector is None:
        return None
    return _with_sector(known, test.evidence.sector, test.evidence.leakage)


def _with_sector(known: Evidence, sector: Sector, leakage: float) -> Evidence:
    bias = known.weak_bias
    if sector.irrep_dimension == 1:
        bias = min(confinement_bias(leakage), math.inf if bias is None else bias)
    return replace(known, sector=sector, leakage=leakage, weak_bias=bias)
