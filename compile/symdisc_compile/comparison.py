"""One circuit compiled for several devices and gates."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cirq

from symdisc_compile.compiler import compile_circuit
from symdisc_compile.report import Report
from symdisc_devices.catalogue import names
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


@dataclass(frozen=True)
class Comparison:
    """Attempts in the order asked for. At least one of them has a report."""

    attempts: tuple[Attempt, ...]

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


def compare(
    circuit: cirq.AbstractCircuit,
    devices: Iterable[DeviceSpec] | None = None,
    gates: Iterable[str] | None = None,
    **options: Any,
) -> Comparison:
    """Compile a circuit for each device and gate.

    Args:
        circuit: As for `compile_circuit`.
        devices: Whatever `symdisc_devices.load` takes; by default the calibrated devices.
        gates: By default, every gate that each device accepts.
        options: The keywords of `compile_circuit`.

    Raises:
        InputError: A name is unknown, or the circuit compiles for none of the devices.
    """
    specs = [devices] if isinstance(devices, str) else names() if devices is None else devices
    chosen = [gates] if isinstance(gates, str) else gates or ()
    wanted = tuple(dict.fromkeys(map(gate_name, chosen)))
    attempts = []
    for device in dict.fromkeys(map(load, specs)):
        for gate in wanted or device.gates:
            try:
                report = compile_circuit(circuit, device, gate, **options).report
            except InputError as error:
                attempts.append(Attempt(device.name, gate, refusal=str(error)))
            else:
                attempts.append(Attempt(device.name, gate, report))
    if not any(attempt.report for attempt in attempts):
        reasons = dict.fromkeys(attempt.refusal for attempt in attempts if attempt.refusal)
        raise InputError("\n".join(reasons) or "Name at least one device to compare.")
    return Comparison(tuple(attempts))
