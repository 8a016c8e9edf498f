"""What has been measured on a device: how long its operations take, and how often they fail."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import cirq

Coupler = tuple[cirq.GridQubit, cirq.GridQubit]


def coupler(a: cirq.GridQubit, b: cirq.GridQubit) -> Coupler:
    """The one spelling of the coupler between two qubits: the smaller first."""
    return (a, b) if (a.row, a.col) <= (b.row, b.col) else (b, a)


@dataclass(frozen=True)
class Durations:
    """Nanoseconds for each operation. The defaults are those of Google's devices."""

    one_qubit: float = 25.0
    cz: float = 42.0
    syc: float = 12.0
    sqrt_iswap: float = 32.0
    measurement: float = 600.0
    reset: float = 160.0

    def two_qubit(self, gate: str) -> float:
        """The duration of the native gate of this name."""
        return {"cz": self.cz, "syc": self.syc, "sqrt-iswap": self.sqrt_iswap}[gate]


class AngleErrors(NamedTuple):
    """The coherent part of a gate's error: the angles of a `cirq.PhasedFSimGate` after it."""

    theta: float
    zeta: float
    chi: float
    gamma: float
    phi: float


@dataclass(frozen=True)
class Calibration:
    """Error rates by qubit and by coupler. A table is either empty or complete.

    Gate errors are Pauli errors (one minus the process fidelity), and include the decoherence
    and the angle errors of the gate. Readout errors are (P(1|0), P(0|1)): `readout` of a qubit
    that is read alone, which is what simulators use, and `parallel_readout` when all are read.

    Google's two-qubit errors are those of an XEB cycle, and so include two one-qubit gates (27% to
    39% of them). These are then counted twice, as the Quantum Virtual Machine counts them.
    """

    one_qubit: Mapping[cirq.GridQubit, float] = field(default_factory=dict)
    readout: Mapping[cirq.GridQubit, tuple[float, float]] = field(default_factory=dict)
    t1_ns: Mapping[cirq.GridQubit, float] = field(default_factory=dict)
    tphi_ns: Mapping[cirq.GridQubit, float] = field(default_factory=dict)
    two_qubit: Mapping[str, Mapping[Coupler, float]] = field(default_factory=dict)
    angles: Mapping[str, Mapping[Coupler, AngleErrors]] = field(default_factory=dict)
    parallel_readout: Mapping[cirq.GridQubit, tuple[float, float]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any((self.one_qubit, self.readout, self.t1_ns, self.tphi_ns, self.two_qubit))

    def restricted(self, qubits: Collection[cirq.Qid], couplers: Collection[Coupler]) -> Self:
        """The entries for these qubits and couplers alone."""
        return type(self)(
            one_qubit={q: value for q, value in self.one_qubit.items() if q in qubits},
            readout={q: value for q, value in self.readout.items() if q in qubits},
            parallel_readout={q: e for q, e in self.parallel_readout.items() if q in qubits},
            t1_ns={q: value for q, value in self.t1_ns.items() if q in qubits},
            tphi_ns={q: value for q, value in self.tphi_ns.items() if q in qubits},
            two_qubit={
                gate: {pair: value for pair, value in table.items() if pair in couplers}
                for gate, table in self.two_qubit.items()
            },
            angles={
                gate: {pair: value for pair, value in table.items() if pair in couplers}
                for gate, table in self.angles.items()
            },
        )
