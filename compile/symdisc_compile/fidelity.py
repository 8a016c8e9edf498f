"""The chance that a circuit runs without an error, and what lowers it most."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import cirq

from symdisc_compile.tally import Tally
from symdisc_devices.device import Device

_CONTRIBUTORS_SHOWN = 5
# Below this, a floating-point number soon has no digits left.
_SMALLEST = 1e-300


@dataclass(frozen=True)
class Contributor:
    """One source of error at one place.

    Attributes:
        kind: "two_qubit", "one_qubit", "idle" or "readout".
        qubits: Where.
        amount: How many gates or measurements; for "idle", how many nanoseconds.
        loss: Minus the logarithm of its factor in the fidelity. Losses add up.
    """

    kind: str
    qubits: tuple[cirq.GridQubit, ...]
    amount: float
    loss: float

    @property
    def error(self) -> float:
        """The chance of at least one error from this source."""
        return -math.expm1(-self.loss)


@dataclass(frozen=True)
class Fidelity:
    """A prediction from the calibration. `value` is the product of the `factors`, one a kind."""

    value: float | None
    factors: Mapping[str, float]
    contributors: tuple[Contributor, ...]
    warnings: tuple[str, ...]


def estimate_fidelity(tally: Tally, device: Device, gate: str) -> Fidelity:
    """Multiply the chances that each gate, wait and measurement goes right."""
    if not device.is_calibrated(gate):
        known = [name for name in device.gates if device.is_calibrated(name)]
        hint = f" It has one for {' and '.join(known)}." if known else ""
        warning = f"{device.name} has no calibration for {gate}, so no fidelity is estimated.{hint}"
        return Fidelity(None, {}, (), (warning,))
    if tally.symbolic_waits:
        return Fidelity(None, {}, (), ())
    sources = sorted(_sources(tally, device, gate), key=lambda source: -source.loss)
    losses: dict[str, float] = {}
    for source in sources:
        losses[source.kind] = losses.get(source.kind, 0.0) + source.loss
    calibration = device.calibration
    unknown = [
        name
        for name, used, table in (
            ("one-qubit gates", tally.one_qubit_gates, calibration.one_qubit),
            ("idling", tally.idle_ns, calibration.t1_ns or calibration.tphi_ns),
            ("readout", tally.measurements, calibration.readout),
        )
        if used and not table
    ]
    warnings = []
    if unknown:
        warnings.append(
            f"The fidelity leaves out what {device.name} has no errors for: {', '.join(unknown)}."
        )
    return Fidelity(
        value=None if unknown and not sources else math.exp(-sum(losses.values())),
        factors={kind: math.exp(-loss) for kind, loss in losses.items()},
        contributors=tuple(source for source in sources[:_CONTRIBUTORS_SHOWN] if source.loss),
        warnings=tuple(warnings),
    )


def _sources(tally: Tally, device: Device, gate: str) -> Iterator[Contributor]:
    lifetimes = [table for table in (device.calibration.t1_ns, device.calibration.tphi_ns) if table]

    def decoherence(nanoseconds: float, *qubits: cirq.GridQubit) -> float:
        """Decay and dephasing make Pauli errors at the rates 1 / (2 T1) and 1 / (2 Tphi)."""
        return sum(0.5 * nanoseconds / table[qubit] for table in lifetimes for qubit in qubits)

    # A gate's error includes its decoherence. Where it is smaller, the noise model ignores it.
    for pair, count in tally.two_qubit_gates.items():
        if (error := device.two_qubit_error(gate, *pair)) is not None:
            loss = max(-math.log1p(-error), decoherence(device.durations.two_qubit(gate), *pair))
            yield Contributor("two_qubit", pair, count, count * loss)
    for qubit, count in tally.one_qubit_gates.items():
        if (error := device.one_qubit_error(qubit)) is not None:
            loss = max(-math.log1p(-error), decoherence(device.durations.one_qubit, qubit))
            yield Contributor("one_qubit", (qubit,), count, count * loss)
    for qubit, count in tally.measurements.items():
        if (errors := device.readout_error(qubit)) is not None:
            yield Contributor("readout", (qubit,), count, -count * math.log1p(-sum(errors) / 2))
    if lifetimes:
        for qubit, waited in tally.idle_ns.items():
            yield Contributor("idle", (qubit,), waited, decoherence(waited, qubit))


def fidelity_text(value: float | None, digits: int = 3) -> str:
    """A fidelity to some significant digits, however small it is."""
    if value is None:
        return "unknown"
    return f"{value:#.{digits}g}" if value >= _SMALLEST else f"< {_SMALLEST:g}"
