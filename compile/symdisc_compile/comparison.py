"""One circuit compiled for several devices and gates."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any

import cirq

from symdisc_compile.compiler import compile_circuit
from symdisc_compile.report import Report
from symdisc_devices.catalogue import names
from symdisc_devices.device import Device
from symdisc_devices.display import html_table
from symdisc_devices.errors import InputError
from symdisc_devices.loading import DeviceSpec, load
from symdisc_devices.native import gate_name


@dataclass(frozen=True)
class Attempt:
    """The report for one device and gate, or else the reason why there is none."""

    device: str
    gate: str
    report: Report | None = None
    refusal: str | None = None


_Target = tuple[Device, str]
MapFunction = Callable[[Callable[[_Target], Attempt], Sequence[_Target]], Iterable[Attempt]]


@dataclass(frozen=True)
class Comparison:
    """Attempts in the order asked for, at least one with a report, and their devices by name."""

    attempts: tuple[Attempt, ...]
    devices: Mapping[str, Device]

    @property
    def best(self) -> Report:
        """The highest estimated fidelity; among those without one, the fewest two-qubit gates."""
        return max(
            (attempt.report for attempt in self.attempts if attempt.report is not None),
            key=lambda report: (
                -1 if report.estimated_fidelity is None else report.estimated_fidelity,
                -report.two_qubit_gates,
            ),
        )

    def to_dict(self) -> dict[str, Any]:
        """The comparison as JSON."""
        return {
            "format": 1,
            "best": {"device": self.best.device, "gate": self.best.gate},
            "attempts": [
                {
                    "device": attempt.device,
                    "gate": attempt.gate,
                    "report": attempt.report and attempt.report.to_dict(),
                    "refusal": attempt.refusal,
                }
                for attempt in self.attempts
            ],
        }

    def _repr_html_(self) -> str:
        rows = [
            (a.device, a.gate, *(a.report.headlines().values() if a.report else [a.refusal]))
            for a in self.attempts
        ]
        best = self.best
        header = ("device", "gate", *best.headlines())
        return html_table(f"The best is {best.device} with {best.gate}", rows, header)


def compare(
    circuit: cirq.AbstractCircuit,
    devices: DeviceSpec | Iterable[DeviceSpec] | None = None,
    gates: str | Iterable[str] | None = None,
    *,
    map_function: MapFunction = map,
    **options: Any,
) -> Comparison:
    """Compile a circuit for each device and gate.

    Args:
        circuit: As for `compile_circuit`.
        devices: Whatever `symdisc_devices.load` takes; by default the calibrated devices.
        gates: By default, every gate that each device accepts.
        map_function: Runs the compilations and keeps their order, as a process pool's `map` does.
            Everything that it is given can be pickled.
        options: The keywords of `compile_circuit`.

    Raises:
        InputError: A name is unknown, or the circuit compiles for none of the devices.
    """
    specs: DeviceSpec | Iterable[DeviceSpec] = names() if devices is None else devices
    if isinstance(specs, str) or not isinstance(specs, Iterable):
        specs = [specs]
    chips = _by_distinct_names(specs)
    wanted = dict.fromkeys(map(gate_name, [gates] if isinstance(gates, str) else gates or ()))
    targets = [(chip, gate) for chip in chips.values() for gate in wanted or chip.gates]
    # An iterator would be spent by the first compilation.
    settled = {key: list(v) if isinstance(v, Iterator) else v for key, v in options.items()}
    attempts = tuple(map_function(partial(_attempt, circuit, settled), targets))
    if not any(attempt.report for attempt in attempts):
        reasons = dict.fromkeys(attempt.refusal for attempt in attempts if attempt.refusal)
        raise InputError("\n".join(reasons) or "Name at least one device to compare.")
    return Comparison(attempts, chips)


def _by_distinct_names(specs: Iterable[DeviceSpec]) -> dict[str, Device]:
    """Two calibrations of one chip are likely to share its name, so the later gets a number."""
    chips: dict[str, Device] = {}
    for chip in dict.fromkeys(map(load, specs)):
        options = (chip.name if number == 1 else f"{chip.name} ({number})" for number in count(1))
        name = next(option for option in options if option not in chips)
        chips[name] = replace(chip, name=name)
    return chips


def _attempt(circuit: cirq.AbstractCircuit, options: Mapping[str, Any], target: _Target) -> Attempt:
    device, gate = target
    try:
        return Attempt(device.name, gate, compile_circuit(circuit, device, gate, **options).report)
    except InputError as error:
        return Attempt(device.name, gate, refusal=str(error))
