"""A device: its live qubits and couplers, its gates, and what is known of their errors."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, lru_cache
from statistics import median
from typing import Any, Self

import cirq
import cirq_google
from cirq_google.api import v2

from symdisc_devices.calibration import Calibration, Coupler, Durations, coupler
from symdisc_devices.display import html_table
from symdisc_devices.errors import InputError
from symdisc_devices.native import gate_name
from symdisc_devices.noise import calibrated_noise

FILE_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """A chip to compile for. Get one from `symdisc_devices.load`.

    Attributes:
        name: What reports call it.
        qubits: The live qubits, sorted.
        couplers: The live couplers, sorted, each with its smaller qubit first.
        gates: The two-qubit gates that it accepts, the default first.
        supports_reset: Whether it accepts `cirq.reset`.
        durations: Nanoseconds for each kind of operation.
        calibration: Its error rates; empty for an ideal device.
        dead_qubits: Qubits that are on the chip and must not be used.
        dead_couplers: Likewise, including the couplers of dead qubits.
    """

    name: str
    qubits: tuple[cirq.GridQubit, ...]
    couplers: tuple[Coupler, ...]
    gates: tuple[str, ...]
    supports_reset: bool = True
    durations: Durations = field(default_factory=Durations)
    calibration: Calibration = field(default_factory=Calibration)
    dead_qubits: tuple[cirq.GridQubit, ...] = ()
    dead_couplers: tuple[Coupler, ...] = ()

    @property
    def default_gate(self) -> str:
        """The two-qubit gate used when none is asked for."""
        return self.gates[0]

    def resolve_gate(self, gate: str | None) -> str:
        """The name of the two-qubit gate to compile to, if this device accepts it."""
        if gate is None:
            return self.default_gate
        name = gate_name(gate)
        if name not in self.gates:
            raise InputError(
                f"The device {self.name} does not run the gate {name}. "
                f"Choose from: {', '.join(self.gates)}."
            )
        return name

    def is_calibrated(self, gate: str) -> bool:
        """Whether the errors of this two-qubit gate are known."""
        return gate in self.calibration.two_qubit

    def two_qubit_error(self, gate: str, a: cirq.GridQubit, b: cirq.GridQubit) -> float | None:
        """The Pauli error of the gate on a coupler, or None if it is not known."""
        return self.calibration.two_qubit.get(gate, {}).get(coupler(a, b))

    def one_qubit_error(self, qubit: cirq.GridQubit) -> float | None:
        """The Pauli error of a one-qubit gate, or None if it is not known."""
        return self.calibration.one_qubit.get(qubit)

    def readout_error(self, qubit: cirq.GridQubit) -> tuple[float, float] | None:
        """P(1|0) and P(0|1), or None if they are not known."""
        return self.calibration.readout.get(qubit)

    def readout_errors(
        self, qubits: Sequence[cirq.Qid], *, parallel: bool
    ) -> list[tuple[float, float]] | None:
        """Of qubits that are read together: on the chip itself if `parallel`, or simulated."""
        known = self.calibration
        table = (known.parallel_readout if parallel and len(qubits) > 1 else {}) or known.readout
        return [table[q] for q in qubits if isinstance(q, cirq.GridQubit)] if table else None

    def without(
        self, *, qubits: Iterable[cirq.GridQubit] = (), couplers: Iterable[Coupler] = ()
    ) -> Self:
        """This device with some more qubits and couplers marked dead."""
        dead = {*self.dead_qubits, *qubits}
        cut = {*self.dead_couplers, *(coupler(a, b) for a, b in couplers)}
        if strangers := dead - {*self.qubits, *self.dead_qubits}:
            raise InputError(f"{self.name} has no qubit {qubit_label(min(strangers))}.")
        if unknown := cut - {*self.couplers, *self.dead_couplers}:
            raise InputError(f"{self.name} has no coupler {coupler_label(min(unknown))}.")
        cut.update(pair for pair in self.couplers if not dead.isdisjoint(pair))
        live = tuple(qubit for qubit in self.qubits if qubit not in dead)
        if not live:
            raise InputError(f"Every qubit of {self.name} is dead.")
        joined = tuple(pair for pair in self.couplers if pair not in cut)
        return replace(
            self,
            qubits=live,
            couplers=joined,
            calibration=self.calibration.restricted(set(live), set(joined)),
            dead_qubits=tuple(sorted(dead)),
            dead_couplers=tuple(sorted(cut)),
        )

    @property
    def grid_device(self) -> cirq_google.GridDevice:
        """The same qubits, couplers and gates as cirq-google's own class."""
        return _grid_device(self)

    def validate(self, circuit: cirq.AbstractCircuit) -> None:
        """Raise `InputError` unless cirq-google's validation accepts the circuit."""
        try:
            self.grid_device.validate_circuit(circuit)
        except ValueError as error:
            raise InputError(f"{self.name} cannot run the circuit: {error}") from None

    def noise_model(
        self, qubits: Iterable[cirq.Qid], *, gate: str | None = None
    ) -> cirq.NoiseModel:
        """The Quantum Virtual Machine's noise model, for circuits on these qubits.

        Args:
            qubits: Applying a model takes time in proportion to the qubits that it covers.
            gate: The two-qubit gate of the circuits. If it is given and has no calibration,
                this raises `InputError`, since the gate would be simulated as perfect.
        """
        if not self.calibration:
            raise InputError(
                f"The device {self.name} has no calibration, so it has no noise to simulate. "
                "Use rainbow, weber, willow_pink, or a device file with errors."
            )
        if gate is not None and not self.is_calibrated(self.resolve_gate(gate)):
            known = " or ".join(name for name in self.gates if self.is_calibrated(name))
            raise InputError(
                f"The device {self.name} has no calibration for {gate}, which would be simulated "
                f"as perfect. {f'Use {known}.' if known else 'Give its errors in a device file.'}"
            )
        used = frozenset(qubits)
        if strangers := used.difference(self.qubits):
            raise InputError(f"{min(strangers)} is not a live qubit of {self.name}.")
        return _noise_model(self, used)

    def to_dict(self) -> dict[str, Any]:
        """The content of a device file that describes this device."""
        known = self.calibration
        by_qubit: dict[str, Mapping[cirq.GridQubit, Any]] = {
            "one_qubit": known.one_qubit,
            "readout": known.readout,
            "parallel_readout": known.parallel_readout,
            "t1_ns": known.t1_ns,
            "tphi_ns": known.tphi_ns,
        }
        by_coupler: dict[str, Mapping[Coupler, Any]] = {
            **known.two_qubit,
            **{f"{gate}_angles": table for gate, table in known.angles.items()},
        }
        errors = {
            key: {qubit_label(qubit): _plain(value) for qubit, value in sorted(table.items())}
            for key, table in by_qubit.items()
            if table
        } | {
            key: {coupler_label(pair): _plain(value) for pair, value in sorted(table.items())}
            for key, table in by_coupler.items()
        }
        durations = asdict(self.durations)
        durations["sqrt-iswap"] = durations.pop("sqrt_iswap")
        return {
            "format": FILE_FORMAT,
            "name": self.name,
            "gates": list(self.gates),
            "reset": self.supports_reset,
            "qubits": positions(sorted(self.qubits + self.dead_qubits)),
            "couplers": [positions(pair) for pair in sorted(self.couplers + self.dead_couplers)],
            "dead_qubits": positions(self.dead_qubits),
            "dead_couplers": [positions(pair) for pair in self.dead_couplers],
            "durations_ns": {
                key: float(durations[key])
                for key in ("one_qubit", *self.gates, "measurement", "reset")
            },
            "errors": errors,
        }

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that compiled and simulated circuits depend on. Journals store it."""
        content: dict[str, Any] = self.to_dict() | {"name": None}
        content["errors"].pop("parallel_readout", None)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Device):
            return NotImplemented
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        size = f"{len(self.qubits)} qubits, {len(self.couplers)} couplers"
        return f"<Device {self.name}: {size}, {'/'.join(self.gates)}>"

    def _repr_html_(self) -> str:
        rows = []
        for gate in self.gates:
            errors = self.calibration.two_qubit.get(gate, {}).values()
            typical = f"{median(errors):.2%}" if errors else "no calibration"
            rows.append((gate, f"{self.durations.two_qubit(gate):g} ns", typical))
        caption = f"{self.name}: {len(self.qubits)} qubits, {len(self.couplers)} couplers"
        return html_table(caption, rows, ("gate", "duration", "median error"))


def qubit_label(qubit: cirq.GridQubit) -> str:
    """How device files and reports name a qubit: "4,5"."""
    return f"{qubit.row},{qubit.col}"


def coupler_label(pair: Coupler) -> str:
    """How device files and reports name a coupler: "4,5 4,6"."""
    return " ".join(map(qubit_label, pair))


def positions(qubits: Iterable[cirq.GridQubit]) -> list[list[int]]:
    """Qubits as JSON: [[row, col], ...]."""
    return [[qubit.row, qubit.col] for qubit in qubits]


def _plain(value: float | tuple[float, ...]) -> float | list[float]:
    return [float(part) for part in value] if isinstance(value, tuple) else float(value)


@lru_cache(maxsize=32)
def _grid_device(device: Device) -> cirq_google.GridDevice:
    specification = v2.device_pb2.DeviceSpecification()
    specification.valid_qubits.extend(map(v2.qubit_to_proto_id, device.qubits))
    pairs = specification.valid_targets.add(
        name="2_qubit_targets", target_ordering=v2.device_pb2.TargetSet.SYMMETRIC
    )
    for pair in device.couplers:
        pairs.targets.add().ids.extend(map(v2.qubit_to_proto_id, pair))
    durations = device.durations
    nanoseconds = {
        "phased_xz": durations.one_qubit,
        "physical_zpow": durations.one_qubit,
        "virtual_zpow": 0.0,
        "wait": 0.0,
        "meas": durations.measurement,
        **({"reset": durations.reset} if device.supports_reset else {}),
        **{gate.replace("-", "_"): durations.two_qubit(gate) for gate in device.gates},
    }
    for kind, duration in nanoseconds.items():
        entry = specification.valid_gates.add(gate_duration_picos=round(1000 * duration))
        getattr(entry, kind).SetInParent()
    return cirq_google.GridDevice.from_proto(specification)


@lru_cache(maxsize=64)
def _noise_model(device: Device, qubits: frozenset[cirq.Qid]) -> cirq.NoiseModel:
    couplers = {pair for pair in device.couplers if qubits.issuperset(pair)}
    calibration = device.calibration.restricted(qubits, couplers)
    live = [qubit for qubit in device.qubits if qubit in qubits]
    return calibrated_noise(live, calibration, device.durations)
