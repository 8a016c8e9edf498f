"""A mark in a circuit that no gate may cross."""

from typing import Any, Self

import cirq

from symdisc_compile.gates.structured import Operations, Qubits, StructuredGate, whole_number


@cirq.value_equality
class Barrier(StructuredGate):
    """The identity, across which the compiler neither merges nor moves gates on its qubits."""

    def __init__(self, num_qubits: int) -> None:
        self._width = whole_number(num_qubits, "num_qubits", least=1)

    def _fields(self) -> dict[str, Any]:
        return {"num_qubits": self._width}

    def _value_equality_values_(self) -> int:
        return self._width

    def _wire_symbols(self) -> list[str]:
        return ["barrier"] * self._width

    def _decompose_(self, qubits: Qubits) -> Operations:
        return list(cirq.I.on_each(qubits))

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        return args.target_tensor

    def _act_on_(self, sim_state: object, qubits: Qubits) -> bool:
        return True

    def _has_stabilizer_effect_(self) -> bool:
        return True

    def __pow__(self, exponent: Any) -> Self:
        return self
