"""What a user asks to have estimated."""

from pathlib import Path
from typing import Any

import cirq

from symdisc.estimation.targets import (
    ChargesTarget,
    ObservableTarget,
    SpectrumTarget,
    StateTarget,
    Target,
)
from symdisc.groups.group import Group
from symdisc.inputs.observables import Names, adopt_observable, read_observable
from symdisc.inputs.sources import is_path
from symdisc_devices.errors import InputError, unknown_name

# A name, the path of an observable, or a sum from Cirq, OpenFermion, Qiskit or PennyLane.
TargetLike = Any

_NAMES = ("state", "charges", "spectrum", "spectrum:schur", "spectrum:tomography")


def read_target(
    target: TargetLike,
    names: Names,
    num_qubits: int,
    *,
    group: Group | None = None,
    by_sector: bool = False,
) -> Target:
    """The target. `group` is whose sectors are meant, and `names` are the user's own qubits."""
    name = target if isinstance(target, str) and target in _NAMES else None
    if name == "charges":
        return ChargesTarget(group=group, resolved=by_sector)
    if name is not None and by_sector:
        raise InputError("--by-sector goes with --target charges, or with an observable.")
    if name == "state":
        return StateTarget()
    if name is not None:
        return SpectrumTarget(method=name.partition(":")[2] or "auto")
    observable = _observable(target, names, num_qubits)
    if by_sector:
        return ChargesTarget(group=group, observable=observable)
    return ObservableTarget(observable)


def _observable(target: TargetLike, names: Names, num_qubits: int) -> cirq.PauliSum:
    if not is_path(target):
        return adopt_observable(target, names, num_qubits)
    path = Path(target)
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise InputError(f"{unknown_name('target', str(target), _NAMES)} Or give a file of terms.")
    return read_observable(path, num_qubits, names)
