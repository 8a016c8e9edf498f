"""The predicted resources of reading a pure state's score by amplitude estimation."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

import cirq
import numpy as np

from symdisc.circuits.paper_test import paper_test
from symdisc.circuits.readout import circuit_width
from symdisc.groups.group import Group, Sector
from symdisc_compile.gates.amplitude_estimation import IterativeEstimation
from symdisc_compile.gates.reflections import RegionReflection
from symdisc_compile.logical.counting import logical_counts
from symdisc_compile.logical.counts import LogicalCounts
from symdisc_devices.errors import InputError

AMPLITUDE = "amplitude_estimation"
_FINEST_ACCURACY = 1e-6
# The schedule depends on the score, which is not known. The costliest of these is reported.
_SCORES = np.linspace(0, 1, 21)


class _Batch(NamedTuple):
    rounds: int
    shots: int


@dataclass(frozen=True)
class AmplitudeSchedule:
    """What iterative amplitude estimation would run, which does not depend on the state's size.

    Attributes:
        accuracy: Half the width of the score's interval.
        deepest_rounds: Of amplification, in the deepest circuit.
        rounds: The same in all runs together.
        runs: Of all circuits together.
        preparations: Uses of the state's preparation or its inverse, in all runs.
    """

    accuracy: float
    confidence: float
    deepest_rounds: int
    rounds: int
    runs: int
    preparations: int


def amplitude_schedule(accuracy: float, confidence: float) -> AmplitudeSchedule:
    """The schedule of the score that takes the most preparations."""
    if not (isinstance(accuracy, Real) and _FINEST_ACCURACY <= accuracy < 1):
        raise InputError(
            f"--accuracy must be at least {_FINEST_ACCURACY:g} and below 1, not {accuracy}."
        )
    batches = max((list(_batches(s, accuracy, confidence)) for s in _SCORES), key=_preparations)
    return AmplitudeSchedule(
        float(accuracy),
        float(confidence),
        deepest_rounds=max(batch.rounds for batch in batches),
        rounds=sum(batch.rounds * batch.shots for batch in batches),
        runs=sum(batch.shots for batch in batches),
        preparations=_preparations(batches),
    )


def amplitude_counts(
    group: Group, schedule: AmplitudeSchedule, preparation: LogicalCounts, sector: Sector | None
) -> dict[str, LogicalCounts]:
    """The deepest circuit, and all runs added up: for the weak score, or a sector's strong score.

    Raises:
        InputError: The group has no such test.
    """
    start, each_round = amplification_counts(group, preparation, sector)
    nothing = LogicalCounts(start.qubits, predicted=True)
    return {
        AMPLITUDE: nothing.then(start).then(each_round, schedule.deepest_rounds),
        "amplitude_total": nothing.then(start, schedule.runs).then(each_round, schedule.rounds),
    }


def amplification_counts(
    group: Group, preparation: LogicalCounts, sector: Sector | None = None
) -> tuple[LogicalCounts, LogicalCounts]:
    """Two copies and the test, and one round of amplifying them. The reflections have an ancilla.

    Where the strong test's post-selection fails, a fair coin decides whether the outcome is good.
    That is a Z on the coin, and a sign on two states of the coin and the measured qubits.
    """
    test = paper_test(group, sector)
    read = len(test.measured)
    own_ancillas = preparation.qubits - group.space.num_qubits
    width = circuit_width(test.circuit) + 2 * own_ancillas + (read > 1)
    beside = replace(preparation, depth=0, non_clifford_depth=0)
    start = LogicalCounts(width + 1).then(preparation).then(beside)
    start = start.then(logical_counts(test.circuit))
    marking = _reflection(read + 1) if read > 1 else LogicalCounts(0)
    return start, _reflection(width).then(start, 2).then(marking, 2)


def _reflection(width: int) -> LogicalCounts:
    """A sign on one basis state."""
    gate = RegionReflection(width, [0], ancilla=True)
    return logical_counts(cirq.Circuit(gate.on(*cirq.LineQubit.range(width + 1))))


def _preparations(batches: Iterable[_Batch]) -> int:
    """Each run makes two copies of the state, and undoes and remakes them in each round."""
    return sum(2 * (2 * batch.rounds + 1) * batch.shots for batch in batches)


def _batches(score: float, accuracy: float, confidence: float) -> Iterator[_Batch]:
    """The batches if each gave its expected hits. Outcomes are good with chance (1 - score) / 2."""
    angle = math.asin(math.sqrt((1 - score) / 2))
    estimation = IterativeEstimation(accuracy / 2, confidence=confidence)
    while not estimation.done:
        batch = _Batch(estimation.rounds, estimation.repetitions)
        yield batch
        chance = math.sin((2 * batch.rounds + 1) * angle) ** 2
        estimation = estimation.record(round(batch.shots * chance))
