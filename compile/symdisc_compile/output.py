"""Writing a compiled circuit to a file."""

from os import PathLike
from pathlib import Path
from typing import Any

import cirq
from cirq.protocols.json_serialization import CirqEncoder

from symdisc_compile.qasm import to_qasm
from symdisc_compile.report import Report
from symdisc_devices.errors import InputError
from symdisc_devices.files import write_whole


def write_circuit(
    circuit: cirq.AbstractCircuit, path: str | PathLike[str], *, report: Report | None = None
) -> None:
    """Write Cirq JSON (`.json`) or OpenQASM 2 (`.qasm`), by the file's extension.

    Args:
        circuit: A compiled circuit.
        path: The file. It is written whole or not at all.
        report: The circuit's report. With it, OpenQASM's q[i] starts as input qubit i, and a
            comment says where each input qubit ends. Without it the qubits are sorted.
    """
    file = Path(path)
    extension = file.suffix.lower()
    if extension not in (".json", ".qasm"):
        raise InputError(f"{file}: a circuit's file must end in .json (Cirq) or .qasm (OpenQASM).")
    write_whole(file, _to_json(circuit) if extension == ".json" else to_qasm(circuit, report))


class _Encoder(CirqEncoder):
    """Cirq's JSON forgets which measurement of a key a `KeyCondition` reads, so it is respelt."""

    def default(self, o: object) -> Any:
        if isinstance(o, cirq.KeyCondition) and o.index != -1:
            return cirq.BitMaskKeyCondition(o.key, index=o.index)
        return super().default(o)


def _to_json(circuit: cirq.AbstractCircuit) -> str:
    try:
        return cirq.to_json(circuit, indent=None, cls=_Encoder)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot write the circuit as Cirq JSON: {error}. Give its symbols values, or "
            "replace their expressions with `cirq.flatten`."
        ) from None
