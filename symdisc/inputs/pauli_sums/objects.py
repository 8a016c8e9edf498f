"""Other packages' operators, known by what they offer, so that none has to be installed."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import cirq

from symdisc.inputs.pauli_sums.expressions import parse_terms
from symdisc.inputs.pauli_sums.terms import PauliTerm
from symdisc_devices.errors import InputError


def object_terms(operator: Any) -> list[PauliTerm] | None:
    """The terms of a sum from Cirq, OpenFermion, Qiskit or PennyLane, or else None."""
    kinds = {kind.__name__ for kind in type(operator).__mro__}
    if isinstance(operator, cirq.DensePauliString):
        operator = operator.on(*cirq.LineQubit.range(len(operator)))
    if isinstance(operator, cirq.PauliSum | cirq.PauliString):
        return [_term(term.items(), term.coefficient) for term in cirq.PauliSum.wrap(operator)]
    if kinds & {"QubitOperator", "IsingOperator"}:
        if not hasattr(operator, "terms"):
            return parse_terms(str(operator))
        return [_term(*term) for term in sorted(operator.terms.items())]
    if "SparsePauliOp" in kinds:
        return [_qiskit_term(*term) for term in operator.to_list()]
    if "SparseObservable" in kinds:
        terms = operator.as_paulis().to_sparse_list()
        return [_term(zip(on, letters, strict=True), value) for letters, on, value in terms]
    if "Pauli" in kinds and hasattr(operator, "to_label"):
        return [_qiskit_term(operator.to_label().lstrip("-i"), (-1j) ** int(operator.phase))]
    if (sentence := getattr(operator, "pauli_rep", None)) is not None:
        return [_term(word.items(), value) for word, value in sentence.items()]
    return None


def _term(factors: Iterable[tuple[Any, Any]], coefficient: Any) -> PauliTerm:
    named = tuple((_qubit(qubit), str(letter)) for qubit, letter in factors)
    return PauliTerm(_number(coefficient), named)


def _qiskit_term(label: str, coefficient: Any) -> PauliTerm:
    return PauliTerm(_number(coefficient), label=label, order="little")


def _qubit(qubit: Any) -> int | cirq.Qid:
    if isinstance(qubit, cirq.Qid):
        return qubit
    return int(qubit) if isinstance(qubit, Integral) else cirq.NamedQubit(str(qubit))


def _number(coefficient: Any) -> complex:
    try:
        return complex(coefficient)
    except (TypeError, RuntimeError):
        raise InputError(f"the coefficient {coefficient} has a free parameter.") from None
