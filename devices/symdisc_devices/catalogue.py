"""Devices by name: Google's calibrated processors, and ideal lines and grids."""

import re
from collections.abc import Collection
from functools import lru_cache

import cirq

from symdisc_devices.calibration import Coupler
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError, unknown_name
from symdisc_devices.google import PROCESSORS, processor
from symdisc_devices.native import NATIVE_GATES

# Routing keeps the distance between every two qubits.
MAX_QUBITS = 4096

_LATTICE = re.compile(r"line:(\d{1,9})|grid:(\d{1,9})[x\N{MULTIPLICATION SIGN}](\d{1,9})")


def names() -> tuple[str, ...]:
    """The calibrated devices. `line:N` and `grid:RxC` name ideal ones."""
    return PROCESSORS


def is_name(text: str) -> bool:
    """Whether this is meant as a device's name, even if its size is malformed."""
    name = _normalised(text)
    return name in PROCESSORS or name.startswith(("line:", "grid:"))


def named(text: str) -> Device:
    """The device of this name."""
    name = _normalised(text)
    if name in PROCESSORS:
        return processor(name)
    if not is_name(name):
        raise unknown_name("device", text, (*PROCESSORS, "line:N", "grid:RxC"))
    match = _LATTICE.fullmatch(name)
    if match is None:
        raise InputError(f"The device {text!r} has no valid size. Write line:12 or grid:3x4.")
    length, rows, columns = match.groups()
    if length is not None:
        return _lattice(f"line:{int(length)}", 1, int(length))
    return _lattice(f"grid:{int(rows)}x{int(columns)}", int(rows), int(columns))


def neighbouring_pairs(qubits: Collection[cirq.GridQubit]) -> tuple[Coupler, ...]:
    """The couplers of a square lattice on these qubits, sorted."""
    present = set(qubits)
    return tuple(
        (qubit, other)
        for qubit in sorted(present)
        for other in (qubit + cirq.GridQubit(0, 1), qubit + cirq.GridQubit(1, 0))
        if other in present
    )


def _normalised(text: str) -> str:
    return "".join(text.split()).lower().replace("willow-", "willow_")


@lru_cache(maxsize=32)
def _lattice(name: str, rows: int, columns: int) -> Device:
    if not 1 <= rows * columns <= MAX_QUBITS:
        raise InputError(f"The device {name} must have between 1 and {MAX_QUBITS} qubits.")
    qubits = tuple(cirq.GridQubit.rect(rows, columns))
    return Device(name, qubits, neighbouring_pairs(qubits), tuple(NATIVE_GATES))
