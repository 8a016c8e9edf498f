"""Reading a user's device file. docs/devices.md describes the format."""

import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import cirq

from symdisc_devices import catalogue
from symdisc_devices.calibration import AngleErrors, Calibration, Coupler, Durations, coupler
from symdisc_devices.device import FILE_FORMAT, Device, coupler_label, qubit_label
from symdisc_devices.errors import InputError, unknown_name
from symdisc_devices.files import read_text
from symdisc_devices.native import NATIVE_GATES, gate_name

_Site = TypeVar("_Site", cirq.GridQubit, Coupler)
_Value = TypeVar("_Value")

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
_QUBIT_ERROR_KEYS = ("one_qubit", "readout", "t1_ns", "tphi_ns")

# A qubit with this Pauli error comes out fully mixed. A larger figure is a mistake.
_WORST_ERROR = 0.75

# A minus sign after a digit separates two qubits, as in "1,0-1,1".
_INTEGER = re.compile(r"(?<!\d)-?\d{1,9}")


def read_device(path: Path) -> Device:
    """The device that a JSON file describes."""
    text = read_text(path)
    with _within(str(path)):
        try:
            document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole)
            return _device(document, path.stem)
        except json.JSONDecodeError as error:
            raise InputError(
                f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
                "JSON has no comments, and no comma after the last entry."
            ) from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply.") from None


def _device(document: object, default_name: str) -> Device:
    fields = _fields(document)
    _check_format(fields.get("format"))
    _check_keys(fields, _KEYS)
    device = _layout(fields)
    with _within("name"):
        device = replace(device, name=_text(fields.get("name", default_name)))
    if "gates" in fields:
        with _within("gates"):
            device = replace(device, gates=_gates(fields["gates"]))
    if not isinstance(reset := fields.get("reset", device.supports_reset), bool):
        raise InputError(f"reset: expected true or false, found {_shown(reset)}.")
    with _within("durations_ns"):
        durations = _durations(fields.get("durations_ns", {}), device.durations)
    with _within("dead_qubits"):
        device = device.without(qubits=map(_qubit, _list(fields.get("dead_qubits", []))))
    with _within("dead_couplers"):
        device = device.without(couplers=map(_coupler, _list(fields.get("dead_couplers", []))))
    with _within("errors"):
        calibration = _calibration(fields.get("errors", {}), device)
    return replace(device, supports_reset=reset, durations=durations, calibration=calibration)


def _check_format(version: object) -> None:
    if version is None:
        raise InputError(f'a device file starts with "format": {FILE_FORMAT}.')
    if isinstance(version, bool) or version != FILE_FORMAT:
        raise InputError(
            f'this version of symdisc reads "format": {FILE_FORMAT}, not {_shown(version)}.'
        )


def _layout(fields: Mapping[str, object]) -> Device:
    """The qubits and couplers, from a named device or from lists."""
    if "base" in fields:
        if "qubits" in fields or "couplers" in fields:
            raise InputError('give either "base", or "qubits" and "couplers", not both.')
        with _within("base"):
            return catalogue.named(_text(fields["base"]))
    with _within("couplers"):
        couplers = {_coupler(entry) for entry in _list(fields.get("couplers", []))}
    joined = {qubit for pair in couplers for qubit in pair}
    with _within("qubits"):
        qubits = set(map(_qubit, _list(fields["qubits"]))) if "qubits" in fields else joined
    if not qubits:
        raise InputError('the device has no qubits. Give "base", "qubits" or "couplers".')
    if len(qubits) > catalogue.MAX_QUBITS:
        raise InputError(f"a device has at most {catalogue.MAX_QUBITS} qubits.")
    if strangers := joined - qubits:
        raise InputError(f'couplers: the qubit {qubit_label(min(strangers))} is not in "qubits".')
    pairs = sorted(couplers) if "couplers" in fields else catalogue.neighbouring_pairs(qubits)
    return Device("", tuple(sorted(qubits)), tuple(pairs), ("cz",))


def _gates(value: object) -> tuple[str, ...]:
    entries = [value] if isinstance(value, str) else _list(value)
    if not entries:
        raise InputError(f"name at least one of {', '.join(NATIVE_GATES)}.")
    return tuple(dict.fromkeys(gate_name(_text(entry)) for entry in entries))


def _durations(value: object, defaults: Durations) -> Durations:
    fields = _fields(value)
    _check_keys(fields, _DURATION_KEYS)
    changes = {}
    for key, entry in fields.items():
        with _within(key):
            changes[key.replace("-", "_")] = _time(entry)
    return replace(defaults, **changes)


def _calibration(value: object, device: Device) -> Calibration:
    """The base device's tables, overridden by those of the file."""
    fields = _fields(value)
    if stray := [gate for gate in NATIVE_GATES if gate in fields and gate not in device.gates]:
        raise InputError(f'{stray[0]} is not among the device\'s "gates".')
    _check_keys(
        fields, (*_QUBIT_ERROR_KEYS, *device.gates, *(f"{gate}_angles" for gate in device.gates))
    )
    base = device.calibration

    def by_qubit(
        key: str, read: Callable[[object], _Value], inherited: Mapping[cirq.GridQubit, _Value]
    ) -> Mapping[cirq.GridQubit, _Value]:
        if key not in fields:
            return inherited
        sites = {qubit: qubit_label(qubit) for qubit in device.qubits}
        with _within(key):
            return _table(fields[key], read, inherited, sites, device.dead_qubits, _qubit)

    def by_coupler(
        suffix: str,
        read: Callable[[object], _Value],
        inherited: Mapping[str, Mapping[Coupler, _Value]],
    ) -> Mapping[str, Mapping[Coupler, _Value]]:
        tables = {gate: inherited[gate] for gate in device.gates if gate in inherited}
        sites = {pair: coupler_label(pair) for pair in device.couplers}
        for gate in device.gates:
            if (key := gate + suffix) in fields:
                with _within(key):
                    known = tables.get(gate, {})
                    dead = device.dead_couplers
                    tables[gate] = _table(fields[key], read, known, sites, dead, _coupler)
        return tables

    return Calibration(
        one_qubit=by_qubit("one_qubit", _probability, base.one_qubit),
        readout=by_qubit("readout", _readout, base.readout),
        t1_ns=by_qubit("t1_ns", _time, base.t1_ns),
        tphi_ns=by_qubit("tphi_ns", _time, base.tphi_ns),
        two_qubit=by_coupler("", _probability, base.two_qubit),
        angles=by_coupler("_angles", _angles, base.angles),
    )


def _table(
    value: object,
    read: Callable[[object], _Value],
    inherited: Mapping[_Site, _Value],
    labels: Mapping[_Site, str],
    dead: Collection[_Site],
    read_site: Callable[[object], _Site],
) -> dict[_Site, _Value]:
    """A value for each live site, from one value or from an object of sites and a default."""
    entries = dict(value) if isinstance(value, dict) else {"default": value}
    table = dict(inherited)
    if "default" in entries:
        table = dict.fromkeys(labels, read(entries.pop("default")))
    seen = set()
    for key, entry in entries.items():
        if not _INTEGER.search(key):
            raise unknown_name("key", key, ("default", *list(labels.values())[:1]))
        site = read_site(key)
        with _within(key):
            if site in seen:
                raise InputError("given twice.")
            seen.add(site)
            if site in labels:
                table[site] = read(entry)
            elif site not in dead:
                raise InputError("not on the device.")
    if missing := [label for site, label in labels.items() if site not in table]:
        raise InputError(f'no value for "{missing[0]}". Give one, or a "default".')
    return table


def _qubit(value: object) -> cirq.GridQubit:
    numbers = _integers(value)
    if len(numbers) != 2:
        raise InputError(f'expected a qubit, as [4, 5] or "4,5", found {_shown(value)}.')
    return cirq.GridQubit(*numbers)


def _coupler(value: object) -> Coupler:
    numbers = _integers(value)
    if len(numbers) != 4 or numbers[:2] == numbers[2:]:
        raise InputError(
            f'expected two qubits, as [[4, 5], [4, 6]] or "4,5 4,6", found {_shown(value)}.'
        )
    return coupler(cirq.GridQubit(*numbers[:2]), cirq.GridQubit(*numbers[2:]))


def _integers(value: object) -> list[int]:
    """The whole numbers in a string or in nested lists; none if it holds anything else."""
    if isinstance(value, str):
        return [] if "." in value else [int(match) for match in _INTEGER.findall(value)]
    if isinstance(value, list):
        parts = [_integers(entry) for entry in value]
        return [number for part in parts for number in part] if all(parts) else []
    if isinstance(value, int | float) and not isinstance(value, bool):
        return [int(value)] if abs(value) < 2**31 and value == int(value) else []
    return []


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"expected a number, found {_shown(value)}.")
    return float(value)


def _time(value: object) -> float:
    if not 0 < (time := _number(value)) <= 1e15:
        raise InputError(f"expected a positive number of nanoseconds, found {_shown(value)}.")
    return time


def _probability(value: object) -> float:
    if not 0 <= (probability := _number(value)) < 1:
        raise InputError(f"expected a probability (0.005 for 0.5%), found {_shown(value)}.")
    if probability > _WORST_ERROR:
        raise InputError(f"expected an error, not a fidelity, found {_shown(value)}.")
    return probability


def _readout(value: object) -> tuple[float, float]:
    entries = value if isinstance(value, list) else [value, value]
    if len(entries) != 2:
        raise InputError(f"expected one probability or [P(1|0), P(0|1)], found {_shown(value)}.")
    up, down = map(_probability, entries)
    if up + down >= 1:
        raise InputError(f"{_shown(value)} is no better than a coin. Mark the qubit dead.")
    return up, down


def _angles(value: object) -> AngleErrors:
    angles = [_number(entry) for entry in _list(value)]
    if len(angles) != len(AngleErrors._fields) or max(map(abs, angles)) > 2 * math.pi:
        raise InputError(
            f"expected [{', '.join(AngleErrors._fields)}] in radians, found {_shown(value)}."
        )
    return AngleErrors(*angles)


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected a name, found {_shown(value)}.")
    return value.strip()


def _list(value: object) -> list[object]:
    if not isinstance(value, list):
        raise InputError(f"expected a list, found {_shown(value)}.")
    return value


def _fields(value: object) -> dict[str, object]:
    """The entries of an object, but for those that are null."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object in braces, found {_shown(value)}.")
    return {key: entry for key, entry in value.items() if entry is not None}


def _check_keys(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise unknown_name("key", key, known)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"the key {key!r} is given twice.")
        entries[key] = value
    return entries


def _whole(digits: str) -> int:
    if len(digits) > 18:
        raise InputError(f"the number {digits[:18]}... is too large.")
    return int(digits)


def _shown(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Put the name of a file or a key in front of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
