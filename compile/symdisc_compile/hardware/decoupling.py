"""Echoes on idle qubits, which undo a detuning that is steady while they wait.

Each idle stretch gets X and then -X, half its length apart, in moments that are there already.
`cirq.add_dynamical_decoupling` counts moments and not nanoseconds, so it leaves waits and
readouts, the longest stretches, without an echo.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise

import cirq
import numpy as np

from symdisc_compile.hardware.slots import is_rotation
from symdisc_compile.passes.structure import flat_moments, two_qubit_name
from symdisc_compile.tally import kind_of, wait_ns
from symdisc_devices.calibration import Durations

# Opposite axes, so that an error in the pulses' strength cancels too.
_PULSES = [cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=a) for a in (0, -1)]
# Two pulses have errors of their own. They must save the phase of this many pulses' time.
_LEAST_GAIN = 4

_Row = dict[cirq.Qid, cirq.Operation]


def decoupled(circuit: cirq.AbstractCircuit, durations: Durations) -> cirq.Circuit:
    """A native circuit with echoes, as long as before and with the same action."""
    moments = [part for m in flat_moments(circuit) for part in _with_room(m, durations)]
    lengths = [_length(moment, durations) for moment in moments]
    times = np.array([0.0, *accumulate(lengths)])
    has_room = np.array(
        [
            length >= durations.one_qubit and not any(map(_couples, moment))
            for moment, length in zip(moments, lengths, strict=True)
        ]
    )
    pulses: dict[int, _Row] = defaultdict(dict)
    for qubit, start, stop in _idle_stretches(moments):
        options = [
            index
            for index in range(start, stop)
            if has_room[index] and _is_free(moments[index].operation_at(qubit), durations)
        ]
        if (pair := _best_pair(times, options, start, stop, durations.one_qubit)) is not None:
            for index, pulse in zip(pair, _PULSES, strict=True):
                pulses[index][qubit] = pulse.on(qubit)
    for index, row in pulses.items():
        others = [op for op in moments[index] if op.qubits[0] not in row]
        moments[index] = cirq.Moment(others, row.values(), tags=moments[index].tags)
    return cirq.Circuit.from_moments(*moments, tags=circuit.tags)


def _couples(operation: cirq.Operation) -> bool:
    is_slow = isinstance(operation.gate, cirq.MeasurementGate | cirq.WaitGate)
    return len(operation.qubits) == 2 and not is_slow


def _length(moment: cirq.Moment, durations: Durations) -> float:
    lengths = (kind_of(op, durations, two_qubit_name(op.gate) or "cz")[1] for op in moment)
    return max(lengths, default=0.0)


def _plain_wait(operation: cirq.Operation) -> float | None:
    """The length of a wait that may be echoed: one with no tag and no symbol."""
    gate = operation.gate
    return wait_ns(gate) if type(gate) is cirq.WaitGate and not operation.tags else None


def _is_free(operation: cirq.Operation | None, durations: Durations) -> bool:
    """A pulse may take the place of a wait that is just as long."""
    if operation is None:
        return True
    return len(operation.qubits) == 1 and _plain_wait(operation) == durations.one_qubit


def _with_room(moment: cirq.Moment, durations: Durations) -> list[cirq.Moment]:
    """A moment of long waits, cut so that a pulse fits in its middle and at its end."""
    pulse = durations.one_qubit
    waits = {op: length for op in moment if (length := _plain_wait(op)) and length >= 2 * pulse}
    others = cirq.Moment(op for op in moment if op not in waits)
    longest = max(waits.values(), default=0.0)
    if longest < _LEAST_GAIN * pulse or _length(others, durations) > longest / 2 - pulse:
        return [moment]
    if any(map(cirq.is_parameterized, (op for op in others if not is_rotation(op)))):
        return [moment]
    halves = [cirq.wait(*op.qubits, nanos=length / 2 - pulse) for op, length in waits.items()]
    room = cirq.Moment(cirq.wait(qubit, nanos=pulse) for op in waits for qubit in op.qubits)
    return [cirq.Moment(others, halves, tags=moment.tags), room, cirq.Moment(halves), room]


def _idle_stretches(moments: list[cirq.Moment]) -> Iterator[tuple[cirq.Qid, int, int]]:
    """Each qubit's ranges of moments between gates, where its phase matters.

    It does not matter before the first gate, nor next to a measurement or a reset.
    """
    lines: dict[cirq.Qid, list[tuple[int, bool]]] = defaultdict(list)
    for index, moment in enumerate(moments):
        for operation in moment:
            if _plain_wait(operation) is None:
                is_coherent = not isinstance(
                    operation.gate, cirq.MeasurementGate | cirq.ResetChannel
                )
                for qubit in operation.qubits:
                    lines[qubit].append((index, is_coherent))
    # A circuit that measures nothing is followed by something that may see any phase.
    is_open = not any(map(cirq.is_measurement, moments[-1] if moments else ()))
    for qubit, line in lines.items():
        for (start, opens), (stop, closes) in pairwise([*line, (len(moments), is_open)]):
            if opens and closes and stop - start > 2:
                yield qubit, start + 1, stop


def _best_pair(
    times: np.ndarray, options: list[int], start: int, stop: int, pulse: float
) -> tuple[int, int] | None:
    """The two moments whose pulses leave the least phase, and of those the most central."""
    if len(options) < 2:
        return None
    total, moments = times[stop] - times[start], times[options]
    following = np.searchsorted(moments, moments + total / 2)
    first = np.tile(np.arange(len(options)), 2)
    second = np.concatenate([following - 1, following]).clip(max=len(options) - 1)
    left = np.abs(total - 2 * (moments[second] - moments[first]))
    best = np.lexsort([np.abs(moments[first] - times[start] - total / 4), left.round(6)])[0]
    if total - left[best] < _LEAST_GAIN * pulse:
        return None
    return options[first[best]], options[second[best]]
