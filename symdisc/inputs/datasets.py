"""Shots that were already taken, in any form, told apart by their content."""

import os
import sys
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from symdisc.data.dataset import Dataset
from symdisc.data.journal import Journal
from symdisc.data.manifest import MANIFEST_FILE
from symdisc.data.outcomes import check_order
from symdisc.inputs.batch_folders import read_results
from symdisc.inputs.count_files import CountFile, counts_in, read_counts
from symdisc.inputs.sources import Source, blaming, is_path, label
from symdisc_devices.errors import InputError
from symdisc_devices.files import MAX_TEXT_BYTES, decode_text, read_text

_ZIP, _NPY, _PICKLE = b"PK\x03\x04", b"\x93NUMPY", b"\x80"


def read_dataset(
    source: Source, *, qubit_order: str | None = None, calibration: Any = None
) -> Dataset:
    """The shots in a saved dataset, a journal, a batch's folder, or counts in any form.

    Args:
        qubit_order: That of counts, and of the calibration: see `Dataset.from_counts`.
        calibration: The counts of a readout calibration, or their file. It replaces the data's own.
    """
    check_order(qubit_order)
    data = _read(source, qubit_order)
    if not is_path(calibration):
        return data.calibrated(calibration, None, qubit_order)
    file = _count_file(calibration)
    with blaming(calibration):
        return data.calibrated(file.table, None, file.order(qubit_order))


def _read(source: Source, qubit_order: str | None) -> Dataset:
    if isinstance(source, Dataset):
        return source
    if isinstance(source, Mapping):
        return _from_counts(counts_in(source), qubit_order)
    if not is_path(source):
        raise InputError(
            f"Expected a Dataset, a dictionary of counts or a path, not {type(source).__name__}. "
            "For other forms, see Dataset.from_counts, from_shots and from_results."
        )
    if os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return read_results(Path(source), qubit_order)
    if Path(source).name == MANIFEST_FILE:
        return read_results(Path(source).parent, qubit_order)
    start = _first_bytes(source)
    if start.startswith(_ZIP):
        if Path(source).suffix.lower() in (".xlsx", ".ods"):
            raise InputError(f"{source}: this is a workbook. Save the counts as CSV.")
        return Dataset.load(Path(source))
    if start.startswith(b"SQLite format 3"):
        with closing(Journal(Path(source), read_only=True)) as journal:
            return journal.dataset()
    if start.startswith(_NPY):
        raise InputError(f"{source}: an array does not say its bases. Use Dataset.from_shots.")
    if start.startswith(_PICKLE):
        raise InputError(f"{source}: this is a pickle, which is never opened. Save counts as JSON.")
    file = _count_file(source)
    with blaming(source):
        return replace(_from_counts(file, qubit_order), sources=(Path(label(source)).name,))


def _first_bytes(source: Source) -> bytes:
    """None of a pipe, which can be read only once. What fails here is reported on reading."""
    try:
        if source == "-" or not Path(source).is_file():
            return b""
        with Path(source).open("rb") as file:
            return file.read(16)
    except OSError:
        return b""


def _count_file(source: Source) -> CountFile:
    if source != "-":
        text = read_text(Path(source))
    elif len(data := sys.stdin.buffer.read(MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        raise InputError(f"standard input is past the limit of {MAX_TEXT_BYTES >> 20} MiB.")
    else:
        text = decode_text(data, label(source))
    with blaming(source):
        return read_counts(text)


def _from_counts(file: CountFile, qubit_order: str | None) -> Dataset:
    return Dataset.from_counts(
        file.table,
        qubit_order=file.order(qubit_order),
        shots=file.shots,
        calibration=file.calibration,
        readout_errors=file.readout_errors,
    )
