"""A term as it was written, before its qubits are looked up in the state."""

from dataclasses import dataclass

import cirq

from symdisc_devices.errors import InputError

Factors = tuple[tuple[int | cirq.Qid, str], ...]


@dataclass(frozen=True)
class PauliTerm:
    """A coefficient times either `factors` or `label`.

    Attributes:
        factors: Each qubit, as a number or a Cirq qubit, with its letter.
        label: One letter a qubit.
        order: That of the label, "big" or "little", where its source knows it.
        line: Its line in a file, or 0.
    """

    coefficient: complex
    factors: Factors = ()
    label: str = ""
    order: str | None = None
    line: int = 0


def fault(line: int, message: object) -> InputError:
    return InputError(f"line {line}: {message}" if line else str(message))
