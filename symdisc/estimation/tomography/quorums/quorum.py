"""What tomography needs to know of its measurements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from symdisc.data.counts import Counts, Integers
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.estimation.support import Blocks, Reals, Support
from symdisc.statistics.rates import Rate
from symdisc.statistics.readout import Confusion

# One more qubit would take eight times as long to diagonalise: minutes for each replicate.
MAX_BLOCK_QUBITS = 11
MAX_BLOCKS = 2**16


class Quorum(ABC):
    """Settings, whose outcomes are binned into cells, and the linear map from states to cells.

    Making a quorum builds no circuit for its settings, so that a forecast is cheap.
    """

    support: Support
    description: str
    num_settings: int
    num_cells: int
    sees_leakage = False

    @abstractmethod
    def setting(self, index: int) -> Setting:
        """One repetition of a setting."""

    @abstractmethod
    def probabilities(self, blocks: Blocks) -> Reals:
        """[..., setting, cell]."""

    @abstractmethod
    def invert(self, frequencies: Reals) -> Blocks:
        """An unbiased estimate of the blocks, which need not be positive."""

    @cached_property
    def settings(self) -> tuple[Setting, ...]:
        return tuple(self.setting(index) for index in range(self.num_settings))

    def tally(self, counts: Sequence[Counts]) -> Integers:
        """[setting, cell], without the shots that are known to lie outside the support."""
        return np.stack([each.dense() for each in counts])

    def confusion(self, readout_errors: Reals) -> Confusion:
        """What errors [setting, measured qubit, 2] do to the cells."""
        return Confusion.of_bits(readout_errors)

    def confusion_of(self, data: Dataset) -> Confusion:
        errors = data.readout_errors
        return Confusion() if errors is None else self.confusion(errors)

    def leaks(self, counts: Sequence[Counts]) -> Rate | None:
        """The shots that fell outside the sector, if any can show it."""
        return None

    def asymmetry(self, counts: Sequence[Counts]) -> str | None:
        """How the outcomes contradict the symmetry in a way that the cells do not show."""
        return None
