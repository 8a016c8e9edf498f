"""Scores from the paper's circuit, read by amplitude estimation.

The error then falls as 1 / shots instead of 1 / sqrt(shots). In return the preparation must be
unitary, for it also runs backwards, and the circuits grow as deep as 1 / accuracy.
"""

import math
from dataclasses import dataclass

import cirq

from symdisc.circuits.paper_test import PaperTest
from symdisc.circuits.readout import circuit_width, frozen, lines
from symdisc.data.dataset import Dataset
from symdisc.data.design import Design
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.groups.group import Group, Sector
from symdisc_compile.gates.amplification import AmplitudeProblem
from symdisc_compile.gates.amplitude_estimation import AmplitudeEstimate, IterativeEstimation
from symdisc_devices.errors import InputError

# The deepest circuit has about 1 / (accuracy * purity) rounds, each with the whole test twice.
FINEST_ACCURACY = 1e-4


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


class SignalEstimation:
    """The mean signal of one arm of the test. `gate` stands for the preparation."""

    def __init__(self, hardware: Hardware, gate: cirq.Gate, test: PaperTest) -> None:
        self._problem = _amplitude_problem(hardware, gate, test)

    def start(self, accuracy: float, alpha: float) -> None:
        self._estimation = IterativeEstimation(accuracy / 2, confidence=1 - alpha)

    @property
    def signal(self) -> AmplitudeEstimate:
        return self._estimation.estimate.rescaled(-2, 1)

    @property
    def next_shots(self) -> float:
        """The preparations that the next design takes; infinite once the accuracy is reached."""
        state = self._estimation
        return math.inf if state.done else 2 * (2 * state.rounds + 1) * state.repetitions

    def design(self) -> Design:
        state = self._estimation
        return Design.of([_setting(self._problem, state.rounds)], state.repetitions)

    def analyze(self, data: Dataset) -> None:
        (counts,) = data.counts
        hits = self._problem.hits(counts.outcomes.repeat(counts.tallies))
        self._estimation = self._estimation.record(hits)


def _setting(problem: AmplitudeProblem, rounds: int) -> Setting:
    moments = [*problem.preparation.moments, *list(frozen(problem.round_ops())) * rounds]
    circuit = cirq.FrozenCircuit.from_moments(*moments)
    return Setting("amplitude", lines(problem.qubits), circuit, copies=0)


def _amplitude_problem(hardware: Hardware, gate: cirq.Gate, test: PaperTest) -> AmplitudeProblem:
    """Two copies and the test, with outcomes that are good with chance (1 - signal) / 2.

    Where post-selection fails the signal is 0, so a fair coin decides there.
    """
    n = hardware.space.num_qubits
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
        _require_room(hardware, Setting("amplitude", lines(read), test.circuit, copies=2))
        good += [outcomes + 1, *range(outcomes + 2, 2 * outcomes)]
    # An ancilla shortens the reflections on a device, but doubles a simulation.
    ancilla = None if hardware.max_qubits is None else cirq.LineQubit(free)
    problem = AmplitudeProblem(frozen(operations, test.circuit), read, good, ancilla=ancilla)
    _require_room(hardware, _setting(problem, 1))
    return problem


def score_of(
    group: Group,
    sector: Sector | None,
    overlap: AmplitudeEstimate,
    purity: AmplitudeEstimate,
    accuracy: float,
) -> AmplitudeScore:
    """The ratio of the two arms' signals."""
    least_purity = 1 / group.space.dimension
    pairs = (overlap.low, purity.high), (overlap.value, purity.value), (overlap.high, purity.low)
    low, value, high = (min(max(a / max(b, least_purity), 0.0), 1.0) for a, b in pairs)
    found = min(max(purity.value, least_purity), 1.0)
    return AmplitudeScore(group, sector, value, (low, high), found, high - low <= 2 * accuracy)


def check_amplitude(hardware: Hardware, group: Group, accuracy: float) -> None:
    if group.space != hardware.space:
        raise InputError(
            f"{group.name} acts on {group.space}, but the state is on {hardware.space}."
        )
    if not FINEST_ACCURACY <= accuracy < 1:
        raise InputError(
            f"The accuracy of a score must be at least {FINEST_ACCURACY} and below 1, not "
            f"{accuracy}. The circuits grow as deep as 1 / accuracy."
        )
    if hardware.noisy:
        raise InputError(
            "Amplitude estimation multiplies every gate's error by its depth, and its interval "
            "would not hold under noise. Leave out the noise, or use discover."
        )


def _require_room(hardware: Hardware, setting: Setting) -> None:
    if refusal := hardware.refusal(setting):
        raise InputError(
            f"Amplitude estimation cannot run here. {refusal} It holds two copies and a control "
            "register; discover needs neither."
        )
