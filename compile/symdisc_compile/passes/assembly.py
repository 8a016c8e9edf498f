"""From a routed program to moments of native gates."""

from dataclasses import dataclass

from symdisc_compile.passes.native import Native, to_native
from symdisc_compile.passes.program import Opaque, Program
from symdisc_compile.passes.scheduling import Moments, schedule_between_barriers, shortest_schedule
from symdisc_compile.passes.symbolic.points import Points
from symdisc_devices.calibration import Durations

# Angles that are linear in the user's symbols go to the Quantum Engine with the user's own sweep.
# That is worth this share of the two-qubit gates.
_PRICE_OF_LINEAR_ANGLES = 0.05


@dataclass(frozen=True)
class Assembly:
    """What remains to be done after routing, which a sweep does again for its own points.

    Attributes:
        last_readout: The measurements of the last moment, on the input's wires.
        mixed: Two-qubit gates may share a moment with other operations.
    """

    program: Program
    last_readout: list[Opaque]
    gate: str
    durations: Durations
    keep_moments: bool
    mixed: bool = False

    def natives(self, points: Points | None = None) -> list[Native]:
        """The gates, right for all values of the symbols, or else at these points."""
        steps, width = self.program.steps, self.program.width
        natives = to_native(steps, width, self.gate, points, fuse=True)
        if points is None and self.program.has_symbols:
            apart = to_native(steps, width, self.gate)
            if _couplings(apart) <= (1 + _PRICE_OF_LINEAR_ANGLES) * _couplings(natives):
                return apart
        return natives

    def moments(self, natives: list[Native]) -> Moments:
        """The gates in moments, and then the last readout."""
        if self.keep_moments:
            moments = schedule_between_barriers(natives)
        else:
            moments = shortest_schedule(natives, self.durations, self.gate, mixed=self.mixed)
        outputs = self.program.outputs
        last = [
            Native(step.operation, tuple(outputs[wire] for wire in step.wires), step.block)
            for step in self.last_readout
        ]
        return [*moments, last] if last else moments


def _couplings(natives: list[Native]) -> int:
    return sum(native.couples for native in natives)
