"""What a group's circuits cost on a device. They are compiled, and nothing runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cirq

from symdisc.circuits.cheapest import gate_estimate
from symdisc.circuits.paper_test import PaperTest, paper_test
from symdisc.circuits.readout import ChargeReadout, circuit_width
from symdisc.circuits.registry import circuits_for
from symdisc.discovery.prediction import default_test_experiments
from symdisc.groups.group import Group, Sector
from symdisc_compile.compiler import Compiled, compile_circuit
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

# Past this many two-qubit gates before routing, compiling takes minutes and no device could run
# the result.
MAX_COMPILED_GATES = 20_000
# Of the default test's circuits, so many of the largest are routed to find the costliest.
_TESTS_ROUTED = 4
_MEASUREMENT_KEY = "outcome"
_LARGEST_EXACT_ORDER = 2**53


@dataclass(frozen=True)
class GroupCost:
    """A group's compiled circuits, by name. None includes the state's preparation.

    Attributes:
        sector: The one that `compression` packs and `paper_test_strong` post-selects.
        missing: For each circuit that cannot be built or does not fit the device, the reason.
    """

    group: Group
    sector: Sector | None
    device: Device
    gate: str
    circuits: Mapping[str, Compiled]
    missing: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The costs as JSON."""
        return {
            "format": 1,
            "group": self.group.name,
            "order": self.group.order_up_to(_LARGEST_EXACT_ORDER),
            "qubits": self.group.space.num_qubits,
            "sector": self.sector and self.sector.label,
            "device": self.device.name,
            "gate": self.gate,
            "circuits": {name: each.report.to_dict() for name, each in self.circuits.items()},
            "missing": dict(self.missing),
        }


def cost_group(
    group: Group,
    device: Device,
    gate: str | None = None,
    *,
    sector: Sector | None = None,
    seed: int = 0,
) -> GroupCost:
    """Compile each of the group's circuits for the device.

    Input qubit i of each report's layouts is line qubit i of the circuit: the state comes first,
    then a test's second copy, then controls and ancillas.

    Args:
        sector: By default the trivial one, or else the first.

    Raises:
        InputError: The state itself does not fit the device, or the sector is not the group's.
    """
    gate, n = device.resolve_gate(gate), group.space.num_qubits
    if n > len(device.qubits):
        raise InputError(
            f"The state has {n} qubits, and the device {device.name} has {len(device.qubits)}. "
            "Use fewer qubits or a larger device."
        )
    if sector is not None:
        group.sector_index(sector)

    def chosen() -> Sector:
        return sector or group.trivial_sector or group.sectors[0]

    compiled, missing = {}, {}
    for name, build in _builders(group, chosen).items():
        try:
            options = (_compiled(circuit, n, device, gate, seed) for circuit in build())
            compiled[name] = max(options, key=lambda each: each.report.two_qubit_gates)
        except InputError as error:
            missing[name] = str(error)
    used = chosen() if compiled.keys() & {"compression", "paper_test_strong"} else sector
    return GroupCost(group, used, device, gate, compiled, missing)


def _builders(
    group: Group, sector: Callable[[], Sector]
) -> dict[str, Callable[[], list[cirq.AbstractCircuit]]]:
    """By name, the circuits of which the costliest is reported. Each may raise `InputError`."""
    circuits = circuits_for(group)

    def measured(reading: ChargeReadout | PaperTest) -> list[cirq.AbstractCircuit]:
        return [_with_measurement(reading.circuit, reading.measured)]

    def default_tests() -> list[cirq.AbstractCircuit]:
        tests = [
            _with_measurement(experiment.body + experiment.tail, experiment.measured)
            for experiment in default_test_experiments(group)
        ]
        return sorted(tests, key=gate_estimate)[-_TESTS_ROUTED:]

    return {
        "basis_change": lambda: [circuits.basis_change().circuit],
        "charge_readout": lambda: measured(circuits.charge_readout()),
        "compression": lambda: [circuits.compression(sector()).circuit],
        "controlled_action": lambda: [circuits.controlled_action().circuit],
        "paper_test": lambda: measured(paper_test(group)),
        "paper_test_as_drawn": lambda: measured(paper_test(group, as_drawn=True)),
        "paper_test_strong": lambda: measured(paper_test(group, sector())),
        "test": default_tests,
    }


def _with_measurement(circuit: cirq.AbstractCircuit, read: tuple[int, ...]) -> cirq.AbstractCircuit:
    if not read:
        return circuit
    measurement = cirq.measure(*map(cirq.LineQubit, read), key=_MEASUREMENT_KEY)
    return cirq.Circuit.from_moments(*circuit.moments, measurement)


def _compiled(
    circuit: cirq.AbstractCircuit, num_qubits: int, device: Device, gate: str, seed: int
) -> Compiled:
    width = circuit_width(circuit, num_qubits)
    if width > len(device.qubits):
        raise InputError(f"It needs {width} qubits, and {device.name} has {len(device.qubits)}.")
    if (gates := gate_estimate(circuit)) > MAX_COMPILED_GATES:
        raise InputError(
            f"It is predicted to take {gates:,} two-qubit gates before routing, and only circuits "
            f"of up to {MAX_COMPILED_GATES:,} are compiled here."
        )
    return compile_circuit(
        circuit, device, gate, qubit_order=cirq.LineQubit.range(width), seed=seed
    )
