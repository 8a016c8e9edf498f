"""The first shots of discovery: the screen, and the purity by which tests are chosen and sized.

They are kept apart from the tests' shots, so that no test's looks depend on its own data.
"""

import math
from functools import cached_property

from symdisc.adaptive import policy
from symdisc.adaptive.sample import Sample
from symdisc.circuits.scrambled_bases import ScrambledBases
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.discovery.measurements.single_copy import basis_count
from symdisc.discovery.purity import CollisionPurity, PairPurity
from symdisc.discovery.screen import Screen
from symdisc.options import Options


class Pilot:
    """Each estimate is made when it is first needed.

    Attributes:
        purity: The best one so far.
        shots: The shots behind it.
    """

    def __init__(self, sample: Sample, options: Options) -> None:
        self.purity: float | None = None
        self.shots = 0
        self._sample = sample
        self._hardware = sample.hardware
        self._options = options
        self.screen = Screen(self._hardware, options)

    def sharp_outcome(self) -> str | None:
        """The bits of the outcome that holds all the weight, to within the tolerance; else None."""
        data = self._take(self.screen.design(confirming=True)) if self.may_be_sharp else None
        return None if data is None else self.screen.analyze(data, confirming=True)

    @cached_property
    def may_be_sharp(self) -> bool:
        data = self._take(self.screen.design())
        return data is not None and self.screen.analyze(data) is not None

    @cached_property
    def pairs(self) -> PairPurity:
        return PairPurity(self._hardware.space, coherent=self._options.test == "swap")

    @cached_property
    def collisions(self) -> CollisionPurity:
        return CollisionPurity(self._hardware, self.bases)

    @cached_property
    def two_copy_refusal(self) -> str | None:
        """Why two copies cannot be measured together, or None if they can."""
        return self._hardware.refusal(self.pairs.setting)

    @property
    def uses_pairs(self) -> bool:
        return self._options.test != "single-copy" and self.two_copy_refusal is None

    @cached_property
    def rough_purity(self) -> float:
        """From a few pairs: exactly 1 if none of them showed the state to be mixed."""
        # A second round for more pairs is not to be had where rounds are few.
        at_hand = not self._sample.cost(self.pairs.design(4 * policy.FIRST_PAIRS))
        first = self._from_pairs((4 if at_hand else 1) * policy.FIRST_PAIRS)
        if first is None or first >= 1:
            return 1.0
        return self._from_pairs(4 * policy.FIRST_PAIRS) or first

    @cached_property
    def two_copy_purity(self) -> float:
        """From enough pairs to size a two-copy test."""
        purity, pairs = self.rough_purity, 4 * policy.FIRST_PAIRS
        while math.sqrt((1 - purity**2) / pairs) > policy.PURITY_RELATIVE_ERROR * purity:
            pairs *= 4
            refined = self._from_pairs(pairs)
            if refined is None:
                break
            purity = refined
        return purity

    @cached_property
    def bases(self) -> ScrambledBases:
        """The bases of every single-copy test."""
        size = self._hardware.space.num_qubits
        count = basis_count(size, self._options.alpha)
        return ScrambledBases.draw(size, count, self._hardware.rng("scrambled bases"))

    @cached_property
    def single_copy_purity(self) -> float:
        """From enough collisions to size a single-copy test."""
        factor, error = 1, math.inf
        while error > policy.PURITY_RELATIVE_ERROR * (self.purity or 1.0):
            data = self._take(self.collisions.design(factor))
            if data is None:
                break
            (self.purity, error), self.shots = self.collisions.analyze(data), data.shots
            factor *= 2
        return self.purity or 1.0

    def _from_pairs(self, pairs: int) -> float | None:
        data = self._take(self.pairs.design(pairs))
        if data is None:
            return None
        # Tests are sized by the rate as it is read, whatever part of it is readout error.
        (self.purity, as_read), self.shots = self.pairs.analyze(data), data.shots
        return as_read

    def _take(self, design: Design) -> Dataset | None:
        """The tests keep two rounds, or one if the pilot has had none."""
        loop = self._sample.loop
        with loop.reserving(2 if loop.rounds else 1):
            return self._sample.take_within(design, policy.PILOT_SHARE)
