"""A first estimate of the purity, from which tests are chosen and sized.

Its shots are kept apart from the tests', so that no test's looks depend on its own data.
"""

import math
from functools import cached_property

from symdisc.backends.experiment import Experiment
from symdisc.circuits.bell_test import is_antisymmetric
from symdisc.circuits.paper_test import purity_test
from symdisc.circuits.scrambled_bases import ScrambledBases
from symdisc.discovery.measurements.calibration import rate_of
from symdisc.discovery.measurements.overlap import bell_experiment, paper_experiment
from symdisc.discovery.measurements.single_copy import basis_count, basis_experiment, visibility_of
from symdisc.discovery.record import Record
from symdisc.discovery.statistics.collisions import excess_purity
from symdisc.options import Options
from symdisc.statistics.rates import Event

_NAME = "purity_pilot"
_FIRST_PAIRS = 32
_BUDGET_SHARE = 1 / 4
_RELATIVE_ERROR = 0.2


class Pilot:
    """Each estimate is made when it is first needed.

    Attributes:
        purity: The best one so far.
        shots: The shots behind it.
    """

    def __init__(self, record: Record, options: Options) -> None:
        self.purity: float | None = None
        self.shots = 0
        self._record = record
        self._lab = record.lab
        self._options = options

    @cached_property
    def two_copy_refusal(self) -> str | None:
        """Why two copies cannot be measured together, or None if they can."""
        return self._lab.refusal(self._pair_arm(1)[0])

    @cached_property
    def rough_purity(self) -> float:
        """From a few pairs: exactly 1 if none of them showed the state to be mixed."""
        first = self._from_pairs(_FIRST_PAIRS)
        if first is None or first >= 1:
            return 1.0
        second = self._from_pairs(4 * _FIRST_PAIRS)
        return first if second is None else second

    @cached_property
    def two_copy_purity(self) -> float:
        """From enough pairs to size a two-copy test."""
        purity, pairs = self.rough_purity, 4 * _FIRST_PAIRS
        while math.sqrt((1 - purity**2) / pairs) > _RELATIVE_ERROR * purity:
            pairs *= 4
            refined = self._from_pairs(pairs)
            if refined is None:
                break
            purity = refined
        return purity

    @cached_property
    def bases(self) -> ScrambledBases:
        """The bases of every single-copy test."""
        size = self._lab.space.num_qubits
        count = basis_count(size, self._options.alpha)
        return ScrambledBases.draw(size, count, self._lab.rng("scrambled bases"))

    @cached_property
    def single_copy_purity(self) -> float:
        """From enough collisions to size a single-copy test."""
        dimension, circuits = 2**self._lab.space.num_qubits, self.bases.circuits
        shots = max(8, math.ceil(20 * math.sqrt(dimension / len(circuits))))
        purity = self.purity or 1.0
        while True:
            arms = [basis_experiment(_NAME, basis, shots) for basis in circuits]
            counts = self._record.take_within(arms, _BUDGET_SHARE)
            if counts is None:
                return purity
            excess = excess_purity([[cell] for cell in counts], choice=0.0)
            excess = excess.scaled(1 / visibility_of(self._lab, arms))
            self.shots = shots * len(arms)
            above_mixed = max(excess.estimate, 0.0)
            purity = self.purity = min(above_mixed + 1 / dimension, 1.0)
            if math.sqrt(excess.variance(above_mixed)) <= _RELATIVE_ERROR * purity:
                return purity
            shots *= 2

    def _from_pairs(self, pairs: int) -> float | None:
        arm, rejects = self._pair_arm(pairs)
        counts = self._record.take_within([arm], _BUDGET_SHARE)
        if counts is None:
            return None
        rate = rate_of(self._lab, [arm], counts, [rejects])
        self.shots = 2 * pairs
        self.purity = min(max(1 - 2 * rate.estimate, 1 / self._lab.space.dimension), 1.0)
        # Tests are sized by the rate as it is read, whatever part of it is readout error.
        return max(1 - 2 * rate.hits / pairs, 1 / self._lab.space.dimension)

    def _pair_arm(self, pairs: int) -> tuple[Experiment, Event]:
        if self._options.test != "swap":
            return bell_experiment(_NAME, self._lab.space, pairs), is_antisymmetric
        test = purity_test(self._lab.space)
        return paper_experiment(_NAME, test, pairs), lambda outcomes: test.signal(outcomes) < 0
