"""The circuits of a group that `cost` reports on, by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import cirq

from symdisc.circuits.cheapest import gate_estimate
from symdisc.circuits.paper_test import PaperTest, paper_test
from symdisc.circuits.readout import ChargeReadout
from symdisc.circuits.registry import circuits_for
from symdisc.discovery.prediction import default_test_settings
from symdisc.groups.group import Group, Sector
from symdisc_devices.errors import InputError

Cost = TypeVar("Cost")

NAMES = (
    "basis_change",
    "charge_readout",
    "compression",
    "controlled_action",
    "paper_test",
    "paper_test_as_drawn",
    "paper_test_strong",
    "test",
)
# Of the default test's circuits, so many of the largest are costed to find the costliest.
_TESTS_COSTED = 4
_MEASUREMENT_KEY = "outcome"
_LARGEST_EXACT_ORDER = 2**53


@dataclass(frozen=True)
class GroupCost(Generic[Cost]):
    """The cost of each of a group's circuits, by name. None includes the state's preparation.

    Attributes:
        sector: The one that `compression` packs and `paper_test_strong` post-selects.
        missing: For each circuit that has no cost, the reason.
    """

    group: Group
    sector: Sector | None
    circuits: Mapping[str, Cost]
    missing: Mapping[str, str]

    def subject(self) -> dict[str, Any]:
        """The fields of JSON that say what was costed."""
        return {
            "group": self.group.name,
            "order": self.group.order_up_to(_LARGEST_EXACT_ORDER),
            "qubits": self.group.space.num_qubits,
            "sector": self.sector and self.sector.label,
        }


def cost_each(
    group: Group,
    cost: Callable[[cirq.AbstractCircuit], Cost],
    size: Callable[[Cost], int],
    *,
    sector: Sector | None = None,
    names: Sequence[str] = NAMES,
) -> GroupCost[Cost]:
    """Build and cost the named circuits. An `InputError` from either step is listed as missing.

    Args:
        size: Where a name stands for several circuits, the largest by this measure is kept.
        sector: By default the trivial one, or else the first.
    """
    if sector is not None:
        group.sector_index(sector)

    def chosen() -> Sector:
        return sector or group.trivial_sector or group.sectors[0]

    builders, costs, missing = _builders(group, chosen), {}, {}
    for name in names:
        try:
            costs[name] = max(map(cost, builders[name]()), key=size)
        except InputError as error:
            missing[name] = str(error)
    used = chosen() if costs.keys() & {"compression", "paper_test_strong"} else sector
    return GroupCost(group, used, costs, missing)


def _builders(
    group: Group, sector: Callable[[], Sector]
) -> dict[str, Callable[[], list[cirq.AbstractCircuit]]]:
    """By name, the circuits of which the costliest is reported. Each may raise `InputError`."""
    circuits = circuits_for(group)

    def measured(reading: ChargeReadout | PaperTest) -> list[cirq.AbstractCircuit]:
        return [_with_measurement(reading.circuit, reading.measured)]

    def default_tests() -> list[cirq.AbstractCircuit]:
        tests = [
            _with_measurement(setting.body + setting.tail, setting.measured)
            for setting in default_test_settings(group)
        ]
        return sorted(tests, key=gate_estimate)[-_TESTS_COSTED:]

    return {
        "basis_change": lambda: [circuits.basis_change().circuit],
        "charge_readout": lambda: measured(circuits.charge_readout()),
        "compression": lambda: [circuits.compression_circuit(sector())],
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
