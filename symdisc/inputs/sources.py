"""Whatever a user hands in, told apart by its content: a circuit or an array."""

import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.inputs.array_files import is_binary_array, read_binary_array, read_text_array
from symdisc.inputs.cirq_circuits import from_cirq, read_cirq_json
from symdisc.inputs.limits import MAX_ARRAY_BYTES
from symdisc.inputs.notices import warn
from symdisc.inputs.program import ParsedCircuit
from symdisc.inputs.qasm import is_qasm, read_qasm
from symdisc_devices.errors import InputError
from symdisc_devices.files import MAX_TEXT_BYTES, decode_text, read_bytes

# A Cirq or Qiskit circuit, an array, a path, or "-" for standard input.
Source = Any


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def label(source: Source) -> str:
    """What to call the source in a message."""
    if not is_path(source):
        return "The input"
    return "standard input" if source == "-" else os.fspath(source)


@contextmanager
def blaming(source: Source) -> Iterator[None]:
    """Put the source's name in front of the errors that reading it raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label(source)}: {error}") from None


def knows_its_order(source: Source) -> bool:
    """Whether it is one of Qiskit's arrays, such as a `Statevector` or a `DensityMatrix`."""
    return hasattr(source, "reverse_qargs") and hasattr(source, "__array__")


def checked_parameters(given: Any) -> dict[str, float]:
    """The values by name, from a dictionary or a `cirq.ParamResolver`."""
    if isinstance(given, cirq.ParamResolver):
        given = given.param_dict
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"param takes one value for each name, as in {{'t': 0.5}}; not a "
            f"{type(given).__name__}."
        )
    for name, value in (given or {}).items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The parameter {str(name)!r} must be a finite number, not {value!r}.")
    return {str(name): value for name, value in (given or {}).items()}


def read_source(
    source: Source, parameters: Mapping[str, float] | None
) -> ParsedCircuit | NDArray[Any]:
    """The circuit, with the given parameters bound, or the array."""
    parameters = checked_parameters(parameters)
    content = (_read_file if is_path(source) else _read_object)(source, parameters)
    if parameters and not isinstance(content, ParsedCircuit):
        raise InputError(f"{label(source)}: an array has no parameters to bind.")
    return content


def read_program(source: Source, parameters: Mapping[str, float] | None) -> ParsedCircuit:
    content = read_source(source, parameters)
    if not isinstance(content, ParsedCircuit):
        raise InputError(f"{label(source)}: this is an array, and a circuit is needed.")
    if not content.qubits:
        raise InputError(f"{label(source)}: the circuit has no qubits.")
    for warning in (*content.timing_warnings, *content.circuit_warnings):
        warn(warning)
    return content


def _read_object(source: Source, parameters: Mapping[str, float]) -> ParsedCircuit | NDArray[Any]:
    with blaming(source):
        if isinstance(source, cirq.AbstractCircuit):
            return from_cirq(source).bound(parameters)
        if type(source).__name__ == "StabilizerState":
            source = source.clifford.to_circuit()
        # Whoever has a Qiskit circuit has imported Qiskit; nobody else should wait for it.
        if "qiskit" in sys.modules and isinstance(source, sys.modules["qiskit"].QuantumCircuit):
            from symdisc.inputs.qiskit_circuits import from_qiskit

            return from_qiskit(source).bound(parameters)
        if knows_its_order(source):
            return np.asarray(source.reverse_qargs())
        if isinstance(source, list | tuple) or hasattr(source, "__array__"):
            try:
                return np.asarray(source)
            except ValueError:
                raise InputError("the rows of the array differ in length.") from None
        raise InputError(f"a {type(source).__name__} is not a circuit, an array or a path.")


def _read_file(source: Source, parameters: Mapping[str, float]) -> ParsedCircuit | NDArray[Any]:
    path = Path(source)
    if source == "-":
        data = sys.stdin.buffer.read(MAX_TEXT_BYTES + 1)
        if len(data) > MAX_TEXT_BYTES:
            raise InputError(f"standard input is past the limit of {MAX_TEXT_BYTES >> 20} MiB.")
    else:
        is_array = path.suffix.lower() in (".npy", ".npz")
        data = read_bytes(path, MAX_ARRAY_BYTES if is_array else MAX_TEXT_BYTES)
    if is_binary_array(data):
        with blaming(source):
            return read_binary_array(data)
    if path.suffix.lower() in (".npy", ".npz") and b"\0" in data[:256]:
        raise InputError(f"{path}: this is not a NumPy array file. Pickles are never loaded.")
    text = decode_text(data, label(source))
    with blaming(source):
        if text.lstrip().startswith("{") or '"cirq_type"' in text[:1000]:
            return read_cirq_json(text).bound(parameters)
        if path.suffix.lower().startswith(".qasm") or is_qasm(text):
            return read_qasm(text, path.parent, parameters)
        return read_text_array(text)
