"""The SWAP test of two registers."""

from dataclasses import dataclass

import cirq

from symdisc_compile.gates.elementary import relative_toffoli
from symdisc_compile.gates.structured import Operations, Qubits, StructuredGate, register_symbols


@dataclass(frozen=True, repr=False)
class SwapTest(StructuredGate):
    """Flip a flag, the first qubit, if two registers of `width` qubits are antisymmetric.

    A flag that starts in 0 then reads 0 with probability (1 + Tr[rho sigma]) / 2. Its statistics,
    jointly with every qubit outside the registers, are those of a Hadamard, controlled SWAPs and
    a Hadamard. But the registers are left in the Bell basis, which takes four CZ a pair for seven.
    """

    width: int

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)

    def _wire_symbols(self) -> list[str]:
        registers = register_symbols("rho", self.width) + register_symbols("sigma", self.width)
        return ["SwapTest", *registers]

    def _decompose_(self, qubits: Qubits) -> Operations:
        flag, first, second = qubits[0], qubits[1 : self.width + 1], qubits[self.width + 1 :]
        operations = []
        for a, b in zip(first, second, strict=True):
            # The singlet, the one antisymmetric state of a pair, becomes |11>.
            operations += [cirq.CNOT(a, b), cirq.H(a), *relative_toffoli(a, b, flag)]
        return operations
