"""One way in for every kind of device."""

from os import PathLike
from pathlib import Path

import cirq_google

from symdisc_devices import catalogue
from symdisc_devices.device import Device
from symdisc_devices.device_file import read_device
from symdisc_devices.errors import InputError
from symdisc_devices.google import from_grid_device, with_calibration

DeviceSpec = str | PathLike[str] | cirq_google.GridDevice | Device


def load(spec: DeviceSpec, *, calibration: cirq_google.Calibration | None = None) -> Device:
    """The device that a name, a device file or a `cirq_google.GridDevice` describes.

    The names are `rainbow`, `weber`, `willow_pink`, `line:N` and `grid:RxC`. A name wins over a
    file that is called the same; write `./weber` for the file.

    A `calibration` from the Quantum Engine replaces the device's errors, and the qubits and
    couplers that it leaves out are marked dead.
    """
    if calibration is not None:
        return with_calibration(load(spec), calibration)
    if isinstance(spec, Device):
        return spec
    if isinstance(spec, cirq_google.GridDevice):
        return from_grid_device(spec)
    if isinstance(spec, str) and (catalogue.is_name(spec) or not _is_path(spec)):
        return catalogue.named(spec)
    if isinstance(spec, str | PathLike):
        return read_device(Path(spec))
    raise InputError(
        f"A device is a name, a path or a cirq_google.GridDevice, not {type(spec).__name__}."
    )


def _is_path(text: str) -> bool:
    try:
        return any(mark in text for mark in "./\\") or Path(text).is_file()
    except OSError:
        return False
