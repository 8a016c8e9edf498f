"""Exact expectation values of Pauli strings, from the whole state or from their light cones."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from math import prod

import cirq
import numpy as np

from symdisc.backends.simulation.engine import MAX_DENSITY_QUBITS, VECTOR_QUBITS
from symdisc.backends.simulation.final_state import initial_density, precision
from symdisc.backends.simulation.states.evolution import advance, forecast, shapes_of
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.translation.clifford import PAULIS
from symdisc.backends.simulation.translation.fusion import fuse_unitaries
from symdisc.backends.simulation.translation.ordering import by_light_cones, lines
from symdisc.backends.simulation.translation.steps import (
    Linear,
    Step,
    has_channels,
    light_cone,
    widest,
    wires_of,
    with_discards,
)
from symdisc.backends.simulation.wide import NoMethodError, WideCircuit
from symdisc_devices.errors import InputError

# A Pauli string, as 1, 2, 3 for X, Y, Z on each of its qubits.
Letters = Mapping[cirq.Qid, int]
_Evaluate = Callable[[Letters], float]

_LETTERS: dict[cirq.Gate, int] = {cirq.X: 1, cirq.Y: 2, cirq.Z: 3}
_ACTIONS = list(map(Linear, PAULIS))
# Up to this size one state serves all the strings, with no look at their light cones.
_WHOLE_QUBITS = 20


def expectation_values(
    start: Sequence[Register], steps: list[Step], observables: Sequence[cirq.PauliSum], noisy: bool
) -> list[complex]:
    """Raises `InputError` if no method holds what some string depends on."""
    terms = [
        (index, term.coefficient, {qubit: _LETTERS[pauli] for qubit, pauli in term.items()})
        for index, observable in enumerate(observables)
        for term in observable
    ]
    state, values = _State(start, steps, noisy), [0j] * len(observables)
    for index, coefficient, letters in sorted(terms, key=lambda term: sorted(term[2])):
        values[index] += coefficient * (state.value(letters) if letters else 1)
    return values


class _State:
    def __init__(self, start: Sequence[Register], steps: list[Step], noisy: bool) -> None:
        self._start = start
        self._steps = steps
        self._wide = WideCircuit(steps, noisy=noisy)
        self._cone: tuple[set[cirq.Qid], _Evaluate] | None = None

    def value(self, letters: Letters) -> float:
        if self._whole is not None:
            return self._whole(letters)
        try:
            stabilizers = self._wide.stabilizers
            if stabilizers and (value := stabilizers.expectation(letters)) is not None:
                return value
            if self._cone is None or self._cone[0] != set(letters):
                self._cone = set(letters), self._in_light_cone(set(letters)) or self._on_a_line
        except NoMethodError as error:
            raise InputError(
                f"The value on {', '.join(map(str, letters))} has no exact method. The circuit "
                f"is not a noiseless Clifford one, its light cone is too wide, and it is {error}."
            ) from None
        return self._cone[1](letters)

    @cached_property
    def _whole(self) -> _Evaluate | None:
        start, steps = self._start, self._steps
        if has_channels(steps):
            qubits = 2 * widest(start[0].wires if start else (), steps)
            return _by_density(start, steps, qubits) if start or qubits <= _WHOLE_QUBITS else None
        qubits = forecast(shapes_of(start), steps)[1]
        return _by_vectors(start, steps, qubits) if start or qubits <= _WHOLE_QUBITS else None

    def _in_light_cone(self, support: set[cirq.Qid]) -> _Evaluate | None:
        cone = light_cone(self._wide.steps, support)
        if not has_channels(cone):
            qubits = forecast({}, cone)[1]
            if qubits > VECTOR_QUBITS or memory_refusal(2**qubits):
                return None
            is_most = qubits + 2 >= self._qubits and not has_channels(self._steps)
            return self._all_vectors if is_most else _by_vectors((), cone, qubits)
        others = [wire for wire in wires_of(cone) if wire not in support]
        orders = (with_discards(by_light_cones(cone, line), others) for line in lines(cone))
        cone = min(orders, key=partial(widest, ()))
        if (width := widest((), cone)) > MAX_DENSITY_QUBITS:
            return None
        return _by_density((), cone, 2 * width)

    @cached_property
    def _qubits(self) -> int:
        return forecast({}, self._steps)[1]

    @cached_property
    def _all_vectors(self) -> _Evaluate:
        return _by_vectors((), self._steps, self._qubits)

    @cached_property
    def _on_a_line(self) -> _Evaluate:
        if self._wide.has_channels:
            raise NoMethodError("mixed, which a matrix product state cannot be")
        try:
            state = self._wide.line(exact=True)
        except NoMethodError:
            state = self._wide.line(exact=False)
        if note := state.note():
            warnings.warn(note, stacklevel=2)
        return lambda letters: state.expectation({q: PAULIS[p] for q, p in letters.items()})


def _by_vectors(start: Sequence[Register], steps: list[Step], qubits: int) -> _Evaluate:
    dtype = precision(qubits)
    start = [Register(each.wires, each.rows.astype(dtype)) for each in start]
    registers = advance(start, fuse_unitaries(steps), dtype)
    held = {wire for register in registers for wire in register.wires}

    def part(register: Register, letters: Letters) -> float:
        paulis = [Step(_ACTIONS[letters[w]], (w,)) for w in register.wires if w in letters]
        if not paulis:
            return 1.0
        products = register.rows.conj() * register.evolved(paulis).rows
        return float(products.real.sum(dtype=np.float64))

    def value(letters: Letters) -> float:
        idle = all(letter == 3 for wire, letter in letters.items() if wire not in held)
        return prod(part(register, letters) for register in registers) if idle else 0.0

    return value


def _by_density(start: Sequence[Register], steps: list[Step], qubits: int) -> _Evaluate:
    density = initial_density(start, precision(qubits)).evolved(steps)
    return lambda letters: density.expectation({q: PAULIS[p] for q, p in letters.items()})
