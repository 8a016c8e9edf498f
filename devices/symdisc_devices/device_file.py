"""Reading a user's device file. docs/devices.md describes the format."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic, TypeVar

import cirq

from symdisc_devices import catalogue, entries
from symdisc_devices.calibration import Calibration, Coupler, Durations
from symdisc_devices.device import FILE_FORMAT, Device
from symdisc_devices.entries import Sites, within
from symdisc_devices.errors import InputError, unknown_name
from symdisc_devices.files import decode_text, read_bytes
from symdisc_devices.native import NATIVE_GATES, gate_name

_Site = TypeVar("_Site", cirq.GridQubit, Coupler)
_Value = TypeVar("_Value")

# The largest device, with every table in full, takes a third of this.
_MAX_BYTES = 32 * 2**20

_KEYS = (
    "format",
    "name",
    "description",
    "base",
    "qubits",
    "couplers",
    "gates",
    "reset",
    "dead_qubits",
    "dead_couplers",
    "durations_ns",
    "errors",
)
_DURATION_KEYS = ("one_qubit", *NATIVE_GATES, "measurement", "reset")
_COUPLER_ERROR_KEYS = {gate + suffix: gate for suffix in ("", "_angles") for gate in NATIVE_GATES}
_ERROR_KEYS = ("one_qubit", "readout", "parallel_readout", "t1_ns", "tphi_ns", *_COUPLER_ERROR_KEYS)


def read_device(path: Path) -> Device:
    """The device that a JSON file describes."""
    text = decode_text(read_bytes(path, _MAX_BYTES), str(path))
    with within(str(path)):
        try:
            return _device(entries.parse(text), path.stem)
        except RecursionError:
            raise InputError("the JSON is nested too deeply.") from None


def _device(document: object, default_name: str) -> Device:
    if isinstance(document, dict):
        _check_format(document)
    fields = entries.fields(document, _KEYS)
    sites = _sites(fields)
    device = _layout(fields, sites)
    with within("name"):
        device = replace(device, name=entries.name(fields.get("name", default_name)))
    with within("gates"):
        device = replace(device, gates=_gates(fields.get("gates", list(device.gates))))
    with within("reset"):
        if not isinstance(reset := fields.get("reset", device.supports_reset), bool):
            raise entries.mismatch("true or false", reset)
    with within("durations_ns"):
        durations = _durations(fields.get("durations_ns", {}), device.durations)
    with within("dead_qubits"):
        dead = entries.items(fields.get("dead_qubits", []))
        device = device.without(qubits=map(sites.qubit, dead))
    with within("dead_couplers"):
        dead = entries.items(fields.get("dead_couplers", []))
        device = device.without(couplers=map(sites.coupler, dead))
    with within("errors"):
        calibration = _calibration(fields.get("errors", {}), device, sites)
    return replace(device, supports_reset=reset, durations=durations, calibration=calibration)


def _check_format(document: Mapping[str, object]) -> None:
    """This comes before the keys are checked, since a later format may have others."""
    if "cirq_type" in document:
        raise InputError(
            "this is Cirq JSON, not a device file. `symdisc devices NAME --json` prints one."
        )
    version = next((value for key, value in document.items() if key.lower() == "format"), None)
    if version is not None and entries.integers(version) != [FILE_FORMAT]:
        raise entries.mismatch(f'"format": {FILE_FORMAT}, which this symdisc reads', version)


def _sites(fields: Mapping[str, object]) -> Sites:
    """The file's first qubit, or else its first coupler, shows how it names qubits."""
    qubits, couplers = fields.get("qubits"), fields.get("couplers")
    if qubits:
        first = qubits[0] if isinstance(qubits, list) else qubits
        return Sites(numbered=len(entries.integers(first)) == 1)
    first = couplers[0] if couplers and isinstance(couplers, list) else None
    return Sites(numbered=len(entries.integers(first)) == 2)


def _layout(fields: Mapping[str, object], sites: Sites) -> Device:
    """The qubits and couplers, from a named device or from lists."""
    if "base" in fields:
        if "qubits" in fields or "couplers" in fields:
            raise InputError('give either "base", or "qubits" and "couplers", not both.')
        with within("base"):
            return catalogue.named(entries.name(fields["base"]))
    if sites.numbered and "couplers" not in fields:
        raise InputError('qubits that have numbers, and no row and column, need "couplers".')
    with within("couplers"):
        couplers = set(map(sites.coupler, entries.items(fields.get("couplers", []))))
    joined = {qubit for pair in couplers for qubit in pair}
    with within("qubits"):
        qubits = _qubits(fields["qubits"], sites) if "qubits" in fields else joined
    if not qubits:
        raise InputError('the device has no qubits. Give "base", "qubits" or "couplers".')
    if len(qubits) > catalogue.MAX_QUBITS:
        raise InputError(f"a device has at most {catalogue.MAX_QUBITS} qubits.")
    if strangers := joined - qubits:
        raise InputError(f'couplers: the qubit {sites.label(min(strangers))} is not in "qubits".')
    pairs = sorted(couplers) if "couplers" in fields else catalogue.neighbouring_pairs(qubits)
    return Device("", tuple(sorted(qubits)), tuple(pairs), ("cz",))


def _qubits(value: object, sites: Sites) -> set[cirq.GridQubit]:
    """From a list, or from how many there are."""
    if sites.numbered and not isinstance(value, list):
        value = list(range(min(*entries.integers(value), catalogue.MAX_QUBITS + 1)))
    return set(map(sites.qubit, entries.items(value)))


def _gates(value: object) -> tuple[str, ...]:
    listed = value.split(",") if isinstance(value, str) else entries.items(value)
    if not listed:
        raise InputError(f"name at least one of {', '.join(NATIVE_GATES)}.")
    return tuple(dict.fromkeys(gate_name(entries.name(entry)) for entry in listed))


def _durations(value: object, defaults: Durations) -> Durations:
    changes = {}
    for key, entry in entries.fields(value, _DURATION_KEYS).items():
        with within(key):
            changes[key.replace("-", "_")] = entries.duration(entry)
    return replace(defaults, **changes)


@dataclass(frozen=True)
class _Tables(Generic[_Site]):
    """The tables under "errors" that go by qubit, or those that go by coupler."""

    fields: Mapping[str, object]
    labels: Mapping[_Site, str]
    dead: Collection[_Site]
    read_site: Callable[[object], _Site]

    def read(
        self, key: str, read_value: Callable[[object], _Value], inherited: Mapping[_Site, _Value]
    ) -> Mapping[_Site, _Value]:
        """A value for each live site, from one value or from an object of sites and a default."""
        if key not in self.fields:
            return inherited
        value = self.fields[key]
        table, given = dict(inherited), dict[_Site, _Value]()
        with within(key):
            for label, entry in value.items() if isinstance(value, dict) else [("default", value)]:
                if label.strip().lower() == "default":
                    table = dict.fromkeys(self.labels, read_value(entry))
                elif (site := self._site(label)) in self.labels:
                    with within(label):
                        if given.setdefault(site, read_value(entry)) != read_value(entry):
                            raise InputError("given twice, with different values.")
            table |= given
            if missing := [label for site, label in self.labels.items() if site not in table]:
                raise InputError(f'no value for "{missing[0]}". Give one, or a "default".')
        return table

    def _site(self, label: str) -> _Site:
        if not any(map(str.isdigit, label)):
            raise unknown_name("key", label, ("default", *list(self.labels.values())[:1]))
        site = self.read_site(label)
        if site not in self.labels and site not in self.dead:
            raise InputError(f"{label}: not on the device.")
        return site


def _calibration(value: object, device: Device, sites: Sites) -> Calibration:
    """The base device's tables, overridden by those of the file."""
    fields = entries.fields(value, _ERROR_KEYS)
    for key, gate in _COUPLER_ERROR_KEYS.items():
        if key in fields and gate not in device.gates:
            raise InputError(f'{gate} is not among the device\'s "gates".')
    qubits = {qubit: sites.label(qubit) for qubit in device.qubits}
    couplers = {pair: sites.label(*pair) for pair in device.couplers}
    by_qubit = _Tables(fields, qubits, device.dead_qubits, sites.qubit)
    by_coupler = _Tables(fields, couplers, device.dead_couplers, sites.coupler)

    def by_gate(
        suffix: str,
        read_value: Callable[[object], _Value],
        inherited: Mapping[str, Mapping[Coupler, _Value]],
    ) -> dict[str, Mapping[Coupler, _Value]]:
        return {
            gate: by_coupler.read(gate + suffix, read_value, inherited.get(gate, {}))
            for gate in device.gates
            if gate in inherited or gate + suffix in fields
        }

    base = device.calibration
    # A file's own readout errors must not give way to its base's.
    parallel = {} if "readout" in fields else base.parallel_readout
    return Calibration(
        one_qubit=by_qubit.read("one_qubit", entries.probability, base.one_qubit),
        readout=by_qubit.read("readout", entries.readout, base.readout),
        parallel_readout=by_qubit.read("parallel_readout", entries.readout, parallel),
        t1_ns=by_qubit.read("t1_ns", entries.lifetime, base.t1_ns),
        tphi_ns=by_qubit.read("tphi_ns", entries.lifetime, base.tphi_ns),
        two_qubit=by_gate("", entries.probability, base.two_qubit),
        angles=by_gate("_angles", entries.angles, base.angles),
    )
