"""What a user asks to have estimated."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cirq
import numpy as np

from symdisc.backends.exact import exact_factor
from symdisc.estimation.parities import check_width
from symdisc.estimation.targets import (
    ChargesTarget,
    CorrelatorsTarget,
    FidelityTarget,
    ObservablesTarget,
    ObservableTarget,
    PurityTarget,
    SpectrumTarget,
    StateTarget,
    Target,
)
from symdisc.groups.group import Group
from symdisc.inputs.observables import Names, adopt_observable, parse_observable, read_observable
from symdisc.inputs.sources import is_path
from symdisc.inputs.states import ReadOptions, read_state
from symdisc.statistics.correlations import MAX_TABLE_QUBITS
from symdisc_devices.errors import InputError, unknown_name

# A name; an observable as a path, as text, or as a sum from Cirq, OpenFermion, Qiskit or
# PennyLane; or a list or a dictionary of observables.
TargetLike = Any

_NAMES = (
    *("state", "charges", "spectrum", "spectrum:schur", "spectrum:tomography"),
    *("correlators", "purity", "renyi"),
)
_WITH_ARGUMENT = ("correlators:ZZ", "fidelity:FILE")
_TERMS = re.compile(r"(?=[^IXYZ]*[IXYZ])[-+*.,()\[\]\sIXYZej0-9]+")
# Single precision leaves a pure state about this much weight on other vectors.
_IMPURITY = 1e-5


def read_target(
    target: TargetLike,
    names: Names,
    num_qubits: int,
    *,
    group: Group | None = None,
    by_sector: bool = False,
    qubit_order: str = "big",
) -> Target:
    """The target. `group` is whose sectors are meant, and `names` are the user's own qubits."""
    is_many = isinstance(target, list | tuple | Mapping) and not hasattr(target, "pauli_rep")
    is_named = isinstance(target, str) and (
        target in _NAMES or target.partition(":")[0] in ("correlators", "fidelity")
    )
    if is_named and target == "charges":
        return ChargesTarget(group=group, resolved=by_sector)
    if by_sector and (is_named or is_many):
        raise InputError("--by-sector goes with --target charges, or with one observable.")
    if is_named:
        return _named(target, num_qubits, qubit_order)
    if is_many:
        return _observables(target, names, num_qubits)
    observable = _observable(target, names, num_qubits)
    if by_sector:
        return ChargesTarget(group=group, observable=observable)
    return ObservableTarget(observable)


def _named(target: str, num_qubits: int, qubit_order: str) -> Target:
    name, colon, argument = target.partition(":")
    if name == "state":
        return StateTarget()
    if name == "spectrum":
        return SpectrumTarget(method=argument or "auto")
    if name == "correlators":
        return _correlators(argument if colon else "XYZ", num_qubits)
    check_width(num_qubits, "Renyi entropy" if name == "renyi" else name)
    if name == "fidelity":
        return _fidelity(argument, num_qubits, qubit_order)
    return PurityTarget(renyi=name == "renyi")


def _correlators(letters: str, num_qubits: int) -> CorrelatorsTarget:
    words = tuple(word.strip() for word in letters.upper().split(","))
    if not all(re.fullmatch("[XYZ]+", word) for word in words):
        raise InputError(
            f"Correlators take the letters X, Y and Z, as in correlators:ZZ or correlators:XX,YY; "
            f"got {letters!r}."
        )
    if num_qubits > MAX_TABLE_QUBITS:
        raise InputError(
            f"Correlators are limited to {MAX_TABLE_QUBITS} qubits. Take some of the "
            f"{num_qubits:,} with --system, or give a list of observables."
        )
    return CorrelatorsTarget(words)


def _fidelity(file: str, num_qubits: int, qubit_order: str) -> FidelityTarget:
    if not file:
        raise InputError("Name the pure state to compare with, as in fidelity:ideal.qasm.")
    state, _ = read_state(Path(file), ReadOptions(qubit_order=qubit_order))
    if state.space.num_qubits != num_qubits:
        raise InputError(
            f"{file} holds a state of {state.space}, but the fidelity is asked of {num_qubits}. "
            "With --system, give the state of those qubits alone."
        )
    factor = exact_factor(state)
    weights = np.linalg.norm(factor, axis=0) ** 2
    if weights.max() < 1 - _IMPURITY:
        raise InputError(
            f"{file} holds a state of purity {weights @ weights:.4g}, and not a pure one."
        )
    return FidelityTarget(factor[:, weights.argmax()] / np.sqrt(weights.max()))


def _observables(given: Any, names: Names, num_qubits: int) -> ObservablesTarget:
    if not given:
        raise InputError("The target holds no observable.")
    observables = []
    for key, each in given.items() if isinstance(given, Mapping) else enumerate(given):
        try:
            if isinstance(each, str) and each in _NAMES:
                raise InputError("that is a target of its own. Ask the result's `data` for it.")
            observables.append(_observable(each, names, num_qubits))
        except InputError as error:
            raise InputError(f"Observable {key!r} of the target: {error}") from None
    return ObservablesTarget(
        tuple(observables), tuple(given) if isinstance(given, Mapping) else None
    )


def _observable(target: TargetLike, names: Names, num_qubits: int) -> cirq.PauliSum:
    if not is_path(target):
        return adopt_observable(target, names, num_qubits)
    # `os.path` says that a name too long for a file is none, where `pathlib` raises.
    if isinstance(target, str) and _TERMS.fullmatch(target) and not os.path.exists(target):  # noqa: PTH110
        return parse_observable(target, num_qubits, names)
    path = Path(target)
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        unknown = unknown_name("target", str(target), (*_NAMES, *_WITH_ARGUMENT))
        raise InputError(f"{unknown} Or give a file of terms.")
    return read_observable(path, num_qubits, names)
