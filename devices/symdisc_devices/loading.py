"""One way in for every kind of device."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import cirq_google
from cirq_google.engine import ProcessorConfig

from symdisc_devices import catalogue
from symdisc_devices.device import Device
from symdisc_devices.device_file import read_device
from symdisc_devices.errors import InputError
from symdisc_devices.google import from_grid_device, with_calibration

DeviceSpec = str | PathLike[str] | cirq_google.GridDevice | ProcessorConfig | Device


def load(spec: DeviceSpec, *, calibration: cirq_google.Calibration | None = None) -> Device:
    """The device that a name, a device file, a `GridDevice` or a `ProcessorConfig` describes.

    The names are `rainbow`, `weber`, `willow_pink`, `line:N` and `grid:RxC`. A name wins over a
    file that is called the same; write `./weber` for the file.

    A `calibration` from the Quantum Engine replaces the device's errors, and the qubits and
    couplers that it lacks a figure for are marked dead. A `ProcessorConfig` brings its own.
    """
    if isinstance(spec, ProcessorConfig):
        assert isinstance(spec.effective_device, cirq_google.GridDevice)
        device = replace(from_grid_device(spec.effective_device), name=spec.processor_id)
        metrics = spec.calibration if calibration is None else calibration
        return with_calibration(device, metrics) if metrics else device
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
