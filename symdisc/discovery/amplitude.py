"""Scores from the paper's circuit, read by amplitude estimation.

The error then falls as 1 / shots instead of 1 / sqrt(shots). In return the preparation must be
unitary, for it also runs backwards, and the circuits grow as deep as 1 / accuracy.
"""

import math
from dataclasses import dataclass

import cirq

from symdisc.backends.experiment import Experiment, Lab
from symdisc.circuits.paper_test import PaperTest, paper_test, purity_test
from symdisc.circuits.readout import circuit_width, frozen, lines
from symdisc.groups.group import Group, Sector
from symdisc.options import Options
from symdisc_compile.gates.amplification import AmplitudeProblem
from symdisc_compile.gates.amplitude_estimation import AmplitudeEstimate, IterativeEstimation
from symdisc_devices.errors import InputError

# The deepest circuit has about 1 / (accuracy * purity) rounds, each with the whole test twice.
FINEST_ACCURACY = 1e-4
# The first look at the purity ends once its interval's lower end is this share of the upper one.
_ROUGH_RATIO = 0.6


@dataclass(frozen=True, eq=False, repr=False)
class AmplitudeScore:
    """A weak score, or with a sector its strong score.

    Attributes:
        interval: Holds the score at the confidence that was asked for.
        purity: Tr[rho^2]. It is 1, with no shot spent, if the preparation traces nothing out.
        converged: Whether the interval is as narrow as was asked. If not, the budget ran out.
    """

    group: Group
    sector: Sector | None
    score: float
    interval: tuple[float, float]
    purity: float
    converged: bool


def estimate_score(
    lab: Lab,
    group: Group,
    *,
    sector: Sector | None = None,
    accuracy: float = 0.02,
    confidence: float = 0.95,
    max_shots: int | None = None,
) -> AmplitudeScore:
    """Estimate Tr[T(rho) rho] and the purity until their ratio is known to +- `accuracy`."""
    alpha = Options(confidence=confidence, max_shots=max_shots).alpha
    _check(lab, group, accuracy)
    start = lab.shots
    limit = math.inf if max_shots is None else start + max_shots
    twirled = _amplitude_problem(lab, paper_test(group, sector))
    is_pure = cirq.num_qubits(lab.preparation_gate()) == lab.space.num_qubits
    if is_pure:
        arms = [_Arm(lab, twirled, accuracy, alpha)]
    else:
        untwirled = _amplitude_problem(lab, purity_test(lab.space))
        # The ratio's error is at most twice that of either arm over the purity.
        each = accuracy * _rough_purity(lab, untwirled, limit) / (2 + 2 * accuracy)
        arms = [_Arm(lab, problem, each, alpha / 2) for problem in (twirled, untwirled)]

    while True:
        overlap = arms[0].signal
        purity = AmplitudeEstimate(1, 1, 1, 1, 0) if is_pure else arms[1].signal
        low, score, high = _ratio(overlap, purity, 1 / lab.space.dimension)
        converged = high - low <= 2 * accuracy
        unfinished = [arm for arm in arms if arm.can_advance(limit)]
        if converged or not unfinished:
            break
        max(unfinished, key=lambda arm: arm.signal.high - arm.signal.low).advance()
    found_purity = min(max(purity.value, 1 / lab.space.dimension), 1.0)
    return AmplitudeScore(group, sector, score, (low, high), found_purity, converged)


class _Arm:
    """The mean signal of one arm of the test, to within `accuracy`."""

    def __init__(self, lab: Lab, problem: AmplitudeProblem, accuracy: float, alpha: float) -> None:
        self._lab, self._problem = lab, problem
        self._estimation = IterativeEstimation(accuracy / 2, confidence=1 - alpha)

    @property
    def signal(self) -> AmplitudeEstimate:
        return self._estimation.estimate.rescaled(-2, 1)

    def can_advance(self, limit: float) -> bool:
        """Whether there is more to do, and the lab's shots would stay within the limit."""
        estimation = self._estimation
        price = 2 * (2 * estimation.rounds + 1) * estimation.repetitions
        return not estimation.done and self._lab.shots + price <= limit

    def advance(self) -> None:
        estimation = self._estimation
        experiment = _experiment(self._problem, estimation.rounds, estimation.repetitions)
        (counts,) = self._lab.run([experiment])
        hits = self._problem.hits(counts.outcomes.repeat(counts.tallies))
        self._estimation = estimation.record(hits)


def _experiment(problem: AmplitudeProblem, rounds: int, repetitions: int) -> Experiment:
    moments = [*problem.preparation.moments, *list(frozen(problem.round_ops())) * rounds]
    circuit = cirq.FrozenCircuit.from_moments(*moments)
    return Experiment("amplitude", lines(problem.qubits), repetitions, circuit, copies=0)


def _amplitude_problem(lab: Lab, test: PaperTest) -> AmplitudeProblem:
    """Two copies and the test, with outcomes that are good with chance (1 - signal) / 2.

    Where post-selection fails the signal is 0, so a fair coin decides there.
    """
    gate, n = lab.preparation_gate(), lab.space.num_qubits
    traced = cirq.num_qubits(gate) - n
    free = circuit_width(test.circuit)
    operations = []
    for copy in range(2):
        own = cirq.LineQubit.range(copy * n, (copy + 1) * n)
        operations.append(gate.on(*own, *cirq.LineQubit.range(free, free + traced)))
        free += traced
    read, good = [cirq.LineQubit(line) for line in test.measured], [1]
    if len(read) > 1:
        coin, outcomes = cirq.LineQubit(free), 2 ** len(read)
        operations.append(cirq.H(coin))
        read, free = [coin, *read], free + 1
        _require_room(lab, Experiment("amplitude", lines(read), 1, test.circuit, copies=2))
        good += [outcomes + 1, *range(outcomes + 2, 2 * outcomes)]
    # An ancilla shortens the reflections on a device, but doubles a simulation.
    ancilla = None if lab.max_qubits is None else cirq.LineQubit(free)
    problem = AmplitudeProblem(frozen(operations, test.circuit), read, good, ancilla=ancilla)
    _require_room(lab, _experiment(problem, 1, 1))
    return problem


def _rough_purity(lab: Lab, problem: AmplitudeProblem, limit: float) -> float:
    """A likely lower bound. It only sizes the estimation, so it takes no share of the alpha."""
    least = 1 / lab.space.dimension
    arm = _Arm(lab, problem, least / 4, alpha=0.1)
    # Most of a budget is kept for the estimation itself.
    limit = lab.shots + (limit - lab.shots) / 4
    while max(arm.signal.low, least) < _ROUGH_RATIO * arm.signal.high and arm.can_advance(limit):
        arm.advance()
    return max(arm.signal.low, least)


def _ratio(
    overlap: AmplitudeEstimate, purity: AmplitudeEstimate, least_purity: float
) -> tuple[float, float, float]:
    """The score's lower bound, estimate and upper bound."""
    pairs = (overlap.low, purity.high), (overlap.value, purity.value), (overlap.high, purity.low)
    low, value, high = (min(max(a / max(b, least_purity), 0.0), 1.0) for a, b in pairs)
    return low, value, high


def _check(lab: Lab, group: Group, accuracy: float) -> None:
    if group.space != lab.space:
        raise InputError(f"{group.name} acts on {group.space}, but the state is on {lab.space}.")
    if not FINEST_ACCURACY <= accuracy < 1:
        raise InputError(
            f"The accuracy of a score must be at least {FINEST_ACCURACY} and below 1, not "
            f"{accuracy}. The circuits grow as deep as 1 / accuracy."
        )
    if lab.noisy:
        raise InputError(
            "Amplitude estimation multiplies every gate's error by its depth, and its interval "
            "would not hold under noise. Leave out the noise, or use discover."
        )


def _require_room(lab: Lab, experiment: Experiment) -> None:
    if refusal := lab.refusal(experiment):
        raise InputError(
            f"Amplitude estimation cannot run here. {refusal} It holds two copies and a control "
            "register; discover needs neither."
        )
