"""What a compiled circuit costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import cirq
from cirq_google.engine.engine_validator import MAX_MESSAGE_SIZE, MAX_MOMENTS

from symdisc_compile.fidelity import Contributor, estimate_fidelity, fidelity_text
from symdisc_compile.light_cone import light_cone
from symdisc_compile.tally import Tally, tally_circuit
from symdisc_devices.calibration import Coupler
from symdisc_devices.device import Device, positions, qubit_label
from symdisc_devices.display import html_table

# Serializing would take longer than compiling, so the program's size is predicted. The serializer
# stores each distinct operation once, and an index for each use.
_BYTES_PER_DISTINCT_GATE = 30
_BYTES_PER_USE = 3

# None for an idle input that the device had no room for. That is rare, so callers need not check.
Place: TypeAlias = cirq.GridQubit | Any


@dataclass(frozen=True)
class Report:
    """The cost of a compiled circuit. docs/devices.md defines each field."""

    device: str
    gate: str
    qubits: int
    gates: Mapping[str, int]
    two_qubit_gates: int
    two_qubit_depth: int
    depth: int
    swaps: int
    unrouted_two_qubit_gates: int
    blocks: Mapping[str, int]
    couplers: Mapping[Coupler, int]
    duration_ns: float
    estimated_fidelity: float | None
    fidelity_factors: Mapping[str, float]
    largest_errors: tuple[Contributor, ...]
    approximation_error: float
    initial_layout: tuple[Place, ...]
    final_layout: tuple[Place, ...]
    seconds: float
    warnings: tuple[str, ...]
    light_cone_fidelity: float | None = None

    @property
    def routing_overhead(self) -> float | None:
        """Two-qubit gates as a multiple of those needed if every pair of qubits were coupled."""
        if not self.unrouted_two_qubit_gates:
            return None
        return self.two_qubit_gates / self.unrouted_two_qubit_gates

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON, with each qubit as [row, col]."""
        return {
            "format": 1,
            "device": self.device,
            "gate": self.gate,
            "qubits": self.qubits,
            "gates": dict(self.gates),
            "two_qubit_gates": self.two_qubit_gates,
            "two_qubit_depth": self.two_qubit_depth,
            "depth": self.depth,
            "swaps": self.swaps,
            "unrouted_two_qubit_gates": self.unrouted_two_qubit_gates,
            "routing_overhead": self.routing_overhead,
            "blocks": dict(self.blocks),
            "duration_ns": self.duration_ns,
            "estimated_fidelity": self.estimated_fidelity,
            "light_cone_fidelity": self.light_cone_fidelity,
            "fidelity_factors": dict(self.fidelity_factors),
            "largest_errors": [
                {
                    "kind": source.kind,
                    "qubits": positions(source.qubits),
                    "amount": source.amount,
                    "error": source.error,
                }
                for source in self.largest_errors
            ],
            "approximation_error": self.approximation_error,
            "initial_layout": _positions(self.initial_layout),
            "final_layout": _positions(self.final_layout),
            "seconds": self.seconds,
            "warnings": list(self.warnings),
        }

    def headlines(self) -> dict[str, str]:
        """The figures by which compilations are compared, as text."""
        overhead = self.routing_overhead
        return {
            "qubits": f"{self.qubits:,}",
            "two-qubit gates": f"{self.two_qubit_gates:,}",
            "two-qubit depth": f"{self.two_qubit_depth:,}",
            "SWAPs": f"{self.swaps:,}",
            "routing overhead": "none" if overhead is None else f"{overhead:.2f}",
            "duration": f"{self.duration_ns:,.0f} ns",
            "estimated fidelity": fidelity_text(self.estimated_fidelity),
        }

    def _repr_html_(self) -> str:
        rows = list(self.headlines().items())
        if self.light_cone_fidelity not in (None, self.estimated_fidelity):
            rows.append(("in the light cone", fidelity_text(self.light_cone_fidelity)))
        for source in self.largest_errors:
            where = " ".join(map(qubit_label, source.qubits))
            rows.append((f"error of {source.kind} {where}", f"{source.error:.2%}"))
        if len(self.blocks) > 1:
            rows += [(f"two-qubit gates in {name}", f"{n:,}") for name, n in self.blocks.items()]
        if self.approximation_error:
            rows.append(("approximation", f"at most {self.approximation_error:.2g}"))
        rows += [("warning", warning) for warning in self.warnings]
        return html_table(f"Compiled for {self.device}, to {self.gate}", rows)


def build_report(
    circuit: cirq.AbstractCircuit,
    device: Device,
    gate: str,
    *,
    initial_layout: Sequence[Place],
    final_layout: Sequence[Place],
    swaps: int,
    seconds: float,
    unrouted_two_qubit_gates: int,
    blocks: Mapping[str, int],
    approximation_error: float,
) -> Report:
    """Count a compiled circuit. The keywords are what only the compiler knows."""
    tally = tally_circuit(circuit, device.durations, gate)
    fidelity = estimate_fidelity(tally, device, gate)
    return Report(
        device=device.name,
        gate=gate,
        qubits=len(tally.qubits.union(filter(None, (*initial_layout, *final_layout)))),
        gates=dict(sorted(tally.kinds.items())),
        two_qubit_gates=tally.kinds.get(gate, 0),
        two_qubit_depth=tally.two_qubit_depth,
        depth=len(circuit),
        swaps=int(swaps),
        unrouted_two_qubit_gates=int(unrouted_two_qubit_gates),
        blocks={name: int(count) for name, count in blocks.items()},
        couplers=tally.two_qubit_gates,
        duration_ns=tally.duration_ns,
        estimated_fidelity=fidelity.value,
        fidelity_factors=fidelity.factors,
        largest_errors=fidelity.contributors,
        approximation_error=float(approximation_error),
        initial_layout=tuple(initial_layout),
        final_layout=tuple(final_layout),
        seconds=seconds,
        warnings=(*fidelity.warnings, *_unknowns(tally), *_passed_limits(circuit, tally)),
        light_cone_fidelity=_light_cone_fidelity(circuit, tally, fidelity.value, device, gate),
    )


def _light_cone_fidelity(
    circuit: cirq.AbstractCircuit, tally: Tally, whole: float | None, device: Device, gate: str
) -> float | None:
    if whole is None or not tally.measurements:
        return None
    last = [op for op in circuit[-1] if cirq.is_measurement(op)]
    if "reset" not in tally.kinds and sum(len(op.qubits) for op in last) == len(tally.qubits):
        return whole
    inside = tally_circuit(circuit, device.durations, gate, light_cone(circuit))
    return estimate_fidelity(inside, device, gate).value


def _positions(layout: Sequence[Place]) -> list[list[int] | None]:
    return [None if qubit is None else [qubit.row, qubit.col] for qubit in layout]


def _unknowns(tally: Tally) -> Iterator[str]:
    if tally.symbolic_waits:
        yield "A wait's length is a symbol: the duration leaves it out, and the fidelity is null."


def predicted_bytes(circuit: cirq.AbstractCircuit) -> int:
    """About how large cirq-google's serializer makes a circuit of native operations."""
    operations = list(circuit.all_operations())
    return _BYTES_PER_DISTINCT_GATE * len(set(operations)) + _BYTES_PER_USE * len(operations)


def _passed_limits(circuit: cirq.AbstractCircuit, tally: Tally) -> Iterator[str]:
    """The reasons why Google's Quantum Engine would refuse the circuit."""
    if len(circuit) > MAX_MOMENTS:
        yield f"The circuit has {len(circuit):,} moments; the Quantum Engine takes {MAX_MOMENTS:,}."
    most_bytes = (_BYTES_PER_DISTINCT_GATE + _BYTES_PER_USE) * sum(tally.kinds.values())
    if most_bytes > MAX_MESSAGE_SIZE and (size := predicted_bytes(circuit)) > MAX_MESSAGE_SIZE:
        yield (
            f"The program takes about {size / 1e6:.0f} MB; "
            f"the Quantum Engine takes {MAX_MESSAGE_SIZE / 1e6:.0f} MB."
        )
    if tally.derived_gates:
        yield (
            "Some angles are not linear in the circuit's symbols. Cirq resolves them; for the "
            "Quantum Engine, send the circuit and the sweep from `compiled.sweep(params)`."
        )
    if tally.conditional:
        yield "The circuit has classical control, which simulators run and Google's devices refuse."
