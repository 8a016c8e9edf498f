"""Observables: sums of Pauli terms, from files or from objects, on the state's line qubits."""

import cmath
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cirq

from symdisc.inputs.cirq_circuits import load_cirq_json
from symdisc.inputs.notices import warn
from symdisc.inputs.numbering import QubitNames
from symdisc.inputs.pauli_sums.expressions import parse_terms
from symdisc.inputs.pauli_sums.literals import is_literal, literal_terms
from symdisc.inputs.pauli_sums.objects import object_terms
from symdisc.inputs.pauli_sums.terms import PauliTerm, fault
from symdisc.inputs.sources import blaming
from symdisc_devices.errors import InputError
from symdisc_devices.files import read_text

# A plain sequence stands for the qubits of a Cirq circuit.
Names = QubitNames | Sequence[cirq.Qid]

_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
# Chemistry packages leave imaginary parts of about this size, relative to the real part or to 1.
_ROUNDING = 1e-9


def read_observable(path: Path, num_qubits: int, names: Names = ()) -> cirq.PauliSum:
    text = read_text(path)
    with blaming(path):
        return parse_observable(text, num_qubits, names)


def parse_observable(text: str, num_qubits: int, names: Names = ()) -> cirq.PauliSum:
    """The sum that the text holds, in any of the forms that the manual lists."""
    names = _names(names)
    if '"cirq_type"' in text[:1000]:
        content = load_cirq_json(text)
        if (terms := object_terms(content)) is None:
            raise InputError(f"the JSON holds a {type(content).__name__}, not a cirq.PauliSum.")
    elif is_literal(text):
        terms = literal_terms(text, order_is_given=names.label_order is not None)
    else:
        terms = parse_terms(text)
    if not terms:
        raise InputError("the file holds no terms.")
    return _on_line_qubits(terms, names, num_qubits)


def adopt_observable(observable: Any, names: Names, num_qubits: int) -> cirq.PauliSum:
    """An operator of Cirq, OpenFermion, Qiskit or PennyLane, moved onto the state's qubits."""
    try:
        if (terms := object_terms(observable)) is not None:
            return _on_line_qubits(terms, _names(names), num_qubits)
    except InputError as error:
        raise InputError(f"The observable: {error}") from None
    raise InputError(f"A {type(observable).__name__} is no target: give a name, a file or a sum.")


def _names(names: Names) -> QubitNames:
    return names if isinstance(names, QubitNames) else QubitNames(names)


def _on_line_qubits(terms: Sequence[PauliTerm], names: QubitNames, count: int) -> cirq.PauliSum:
    terms = [_in_big_order(term, names, count) for term in terms]
    written = {qubit for term in terms for qubit, letter in term.factors if letter != "I"}
    numbers = [qubit for qubit in written if isinstance(qubit, int)]
    places: dict[Any, int] = dict(names.by_number(numbers, count, "the observable"))
    places |= names.by_qubit([qubit for qubit in written if not isinstance(qubit, int)], count)
    sums: dict[frozenset[tuple[int, str]], PauliTerm] = {}
    for term in terms:
        try:
            key = _letters(term, places, names, count)
        except InputError as error:
            raise fault(term.line, error) from None
        if not cmath.isfinite(term.coefficient):
            raise fault(term.line, "the coefficient is not finite.")
        if first := sums.get(key):
            # Imaginary parts may cancel. If they do not, the larger one has the line to show.
            blamed = max(first, term, key=lambda each: abs(each.coefficient.imag))
            term = replace(blamed, coefficient=first.coefficient + term.coefficient)
        sums[key] = term
    return cirq.PauliSum.from_pauli_strings(
        [
            cirq.PauliString(
                {cirq.LineQubit(place): _PAULIS[letter] for place, letter in sorted(key)},
                coefficient=_real(term),
            )
            for key, term in sums.items()
        ]
    )


def _in_big_order(term: PauliTerm, names: QubitNames, count: int) -> PauliTerm:
    """The term with letter i of its label, if it has one, for qubit i of the state."""
    if not term.label.strip("I"):
        return term
    order = term.order or names.label_order
    if order is None and names.array_order == "little" and term.label != term.label[::-1]:
        warn(
            "--qubit-order applies to arrays, and the observable's labels are read with qubit 0 "
            "first. Give --label-order little if they are Qiskit's, or else big."
        )
    label = term.label[::-1] if order == "little" else term.label
    if len(label) == count:
        return replace(term, label=label)
    if not names.physical or len(label) <= max(names.physical):
        message = f"{term.label} has {len(label)} letters; the state has {count} qubits."
        raise fault(term.line, message)
    # The label spans the whole chip, as Qiskit's does once it has a layout.
    for number, letter in enumerate(label):
        if letter != "I" and number not in names.physical:
            raise fault(term.line, names.no_such_qubit(number, count))
    return replace(term, label="".join(label[number] for number in names.physical))


def _letters(
    term: PauliTerm, places: dict[Any, int], names: QubitNames, count: int
) -> frozenset[tuple[int, str]]:
    letters = dict(enumerate(term.label))
    for qubit, letter in term.factors:
        if qubit not in places:
            if letter == "I" and names.physical:
                continue
            if isinstance(qubit, int):
                raise names.no_such_qubit(qubit, count)
            raise InputError(f"{qubit} is not a qubit of the state.")
        if places[qubit] in letters:
            raise InputError(f"the term names qubit {qubit} twice.")
        letters[places[qubit]] = letter
    return frozenset(pair for pair in letters.items() if pair[1] != "I")


def _real(term: PauliTerm) -> float:
    value = term.coefficient
    if abs(value.imag) > _ROUNDING * max(1, abs(value.real)):
        message = f"the coefficient {value} is not real, so the observable is not Hermitian."
        raise fault(term.line, message)
    return float(value.real)
