"""What the driver needs to know of a target."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from symdisc.adaptive.costs import OUT_OF_REACH, Forecast
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import Sample
from symdisc.data.hardware import Hardware
from symdisc.estimation.checks.evidence import leak_check_shots
from symdisc.estimation.estimator import Estimator, Reading
from symdisc.estimation.support import Support
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError


class Strategy(ABC):
    """One target at one accuracy, in one space. Making it checks that the target fits the space."""

    # The round trips that its estimate takes, where they are few.
    rounds = 2

    def __init__(self, space: Space, options: Options) -> None:
        self.space = space
        self.options = options
        self.accuracy = options.accuracy

    @abstractmethod
    def forecast(self, selection: Selection) -> Forecast:
        """The cost under a symmetry, from formulas alone. Out of reach, it may raise."""

    @abstractmethod
    def estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        """The best estimator that the hardware can run, if any. Choosing may take a pilot."""

    @abstractmethod
    def baseline(self, sample: Sample, selection: Selection, reading: Reading) -> Forecast:
        """The cost of the blind method, given what the run has found."""

    def price(self, selection: Selection) -> Forecast:
        """`forecast`, with infinite shots where it is out of reach."""
        try:
            return self.forecast(selection)
        except InputError:
            return OUT_OF_REACH

    def planned(self, hardware: Hardware, selection: Selection, forecast: Forecast) -> Forecast:
        """The selection's forecast, or that of a method which a pilot is expected to prefer."""
        return forecast

    def blind_forecast(self, selection: Selection) -> Forecast:
        """The cost of the blind method before any run, also where it could not be run."""
        return self.forecast(self.blind_selection(selection))

    def blind_estimator(self, sample: Sample, selection: Selection) -> Estimator | None:
        return self.estimator(sample, self.blind_selection(selection))

    def blind_selection(self, selection: Selection) -> Selection:
        return Selection(Trivial(self.space), weak_bias=0.0, purity=selection.purity)

    def least_shots(self) -> float:
        """What the estimate costs under the best of symmetries, unless its outcome is certain."""
        return leak_check_shots(self.accuracy)

    def pricing(self, loop: Loop) -> Callable[[Selection], float]:
        """What each selection would cost on this state, in shots. Setting up may take a pilot."""
        return lambda selection: self.price(selection).shots

    def search_pricing(self, loop: Loop) -> Callable[[Selection], float]:
        """The same where the groups were not named, so that none is tested for its own sake."""
        return self.pricing(loop)

    def allowed_bias(self, selection: Selection) -> float:
        """The bias of the state that keeps the target's within the accuracy; infinite for any."""
        return math.inf if Support.of(selection).is_everything else self.accuracy
