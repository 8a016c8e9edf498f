"""A batch's folder: its manifest, its circuits, and the results that were put beside them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cirq

from symdisc.backends.batches import BatchCircuits
from symdisc.data.cirq_results import results_in
from symdisc.data.dataset import Dataset
from symdisc.data.manifest import CIRQ_FILE, MANIFEST_FILE, RESULTS, Manifest
from symdisc.data.shots import ProductShots
from symdisc.inputs.count_files import CountFile, counts_in, is_json, read_counts, read_json
from symdisc.inputs.sources import blaming
from symdisc_devices.errors import InputError
from symdisc_devices.files import read_text

_SUFFIXES = (".json", ".csv", ".tsv", ".txt")


def read_manifest(folder: Path) -> tuple[Manifest, dict[str, Any]]:
    """With all the fields of its file."""
    if not (path := folder / MANIFEST_FILE).exists():
        raise InputError(f"{folder}: this is not a batch's folder, for it has no {MANIFEST_FILE}.")
    text = read_text(path)
    with blaming(path):
        fields = read_json(text)
        return Manifest.from_dict(fields), fields


def read_circuits(folder: Path, manifest: Manifest) -> BatchCircuits:
    text = read_text(path := folder / CIRQ_FILE)
    with blaming(path):
        content = _cirq_json(text)
        try:
            batch = BatchCircuits(manifest, **content)
            marked = all(manifest.marker(range(0)).key in sweep.keys for sweep in batch.sweeps)
        except (AttributeError, TypeError):
            marked = False
        if not marked or sum(map(len, batch.sweeps)) != len(manifest.points):
            raise InputError(f"these are not the circuits of batch {manifest.id}.")
    return batch


def read_results(folder: Path, qubit_order: str | None) -> Dataset:
    """The shots in all of a folder's results, which may be a part of the batch's."""
    manifest, _ = read_manifest(folder)
    results: list[cirq.Result] = []
    datasets, holders = [], dict[str, Path]()
    for path in _result_files(folder):
        text = read_text(path)
        with blaming(path):
            if is_json(text) and '"cirq_type"' in text:
                results += results_in(_cirq_json(text))
                continue
            file = _counts(text, path.stem, manifest)
            for name in map(str, file.table.labels):
                if holders.setdefault(name.removesuffix(".qasm"), path) != path:
                    raise InputError(f"the counts of {name} are in another file too.")
            order = file.order(qubit_order)
            table = replace(file.table, counts=file.table.tallies(file.shots).tolist())
            if any(table.counts):
                data = manifest.collect(table, order)
                datasets.append(data.calibrated(file.calibration, file.readout_errors, order))
    if results:
        with blaming(folder):
            datasets.append(manifest.collect(results))
    if not datasets:
        raise InputError(
            f"{folder}: the batch has no results yet. Put them in {RESULTS}.json, {RESULTS}.csv or "
            f"the folder {RESULTS}."
        )
    parts = tuple(part for data in datasets for part in data.parts)
    if products := [part for part in parts if isinstance(part, ProductShots)]:
        parts = (ProductShots.joined(products),)
    return replace(datasets[0], parts=parts)


def _result_files(folder: Path) -> Iterator[Path]:
    beside = (path for path in folder.glob(f"{RESULTS}*") if path.suffix.lower() in _SUFFIXES)
    for path in sorted([*beside, *(folder / RESULTS).glob("*")]):
        # Editors and file managers leave files of their own.
        if not path.name.startswith((".", "~")) and path.name not in ("Thumbs.db", "desktop.ini"):
            yield path


def _counts(text: str, stem: str, manifest: Manifest) -> CountFile:
    """Counts by the circuits' names; in their order; or of the circuit that names the file."""
    if not is_json(text):
        return read_counts(text)
    content = read_json(text)
    wrapper = content if isinstance(content, dict) and "counts" in content else {"counts": content}
    counts = wrapper["counts"]
    if _is_histogram(counts):
        counts = {stem: counts}
    elif isinstance(counts, list) and all(map(_is_histogram, counts)):
        counts = manifest.table_of(counts)
    return counts_in(wrapper | {"counts": counts})


def _is_histogram(counts: Any) -> bool:
    return isinstance(counts, dict) and all(
        isinstance(count, int | float) for count in counts.values()
    )


def _cirq_json(text: str) -> Any:
    try:
        return cirq.read_json(json_text=text)
    except Exception as error:  # Cirq passes on whatever a constructor raises.
        raise InputError(f"not valid Cirq JSON: {type(error).__name__}: {error}") from None
