"""Datasets on disk, as plain arrays in a .npz file. docs/formats.md describes the format."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from symdisc.data.bases import Bases
from symdisc.data.counts import MAX_MEASURED_QUBITS, Counts
from symdisc.data.setting import Setting, StoredSetting
from symdisc.data.shots import ProductShots, SettingShots
from symdisc.data.variant import Variant
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from symdisc_devices.files import write_whole

FORMAT = 1
MAX_DATASET_BYTES = 2**31
MAX_QUBITS = 4096

Arrays = Mapping[str, NDArray[Any]]
# What a damaged or foreign file makes NumPy, zipfile and our own checks raise.
DAMAGE = (
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


class Contents(NamedTuple):
    """The fields of a `Dataset`."""

    space: Space
    parts: tuple[SettingShots | ProductShots, ...]
    sources: tuple[str, ...]
    findings: Mapping[str, Any] | None


def write_dataset(contents: Contents, path: Path) -> None:
    if path.suffix.lower() != ".npz":
        raise InputError(f"{path}: a dataset's name must end in .npz.")
    arrays: dict[str, Any] = {}
    entries: list[dict[str, Any] | None] = []
    histograms = [np.zeros((2, 0), dtype=np.int64)]
    for index, part in enumerate(contents.parts):
        if isinstance(part, ProductShots):
            arrays |= {f"{name}_{index}": array for name, array in product_arrays(part).items()}
            entries.append(None)
        else:
            histograms.append(np.stack([part.counts.outcomes, part.counts.tallies]))
            entries.append(setting_fields(part) | {"outcomes": len(part.counts.outcomes)})
    header = {
        **space_fields(contents.space),
        "sources": contents.sources,
        "findings": contents.findings,
        "parts": entries,
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    arrays |= {"dataset_format": np.array(FORMAT), "histograms": np.concatenate(histograms, axis=1)}
    if sum(array.nbytes for array in arrays.values()) > MAX_DATASET_BYTES:
        raise InputError(f"{path}: a dataset's file holds at most {MAX_DATASET_BYTES >> 30} GiB.")
    write_whole(path, zipped(arrays))


def read_dataset(path: Path) -> Contents:
    try:
        with unzipped(path, path) as arrays:
            if "dataset_format" not in arrays:
                raise InputError(f"{path}: this .npz file is not a dataset that symdisc saved.")
            if (version := int(arrays["dataset_format"])) != FORMAT:
                raise InputError(
                    f"{path}: the dataset has format {version}, and this version of symdisc "
                    f"reads format {FORMAT}. Upgrade symdisc."
                )
            return _contents(arrays)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None
    except DAMAGE as error:
        raise InputError(f"{path}: the dataset is damaged: {error}") from None


def unzipped(file: Path | io.BytesIO, name: Path) -> np.lib.npyio.NpzFile:
    """The arrays of a .npz file, unless they would unpack past the limit."""
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_DATASET_BYTES + 2**24:
            raise InputError(
                f"{name}: unpacked, it is past the limit of {MAX_DATASET_BYTES >> 30} GiB."
            )
    return np.lib.npyio.NpzFile(file, allow_pickle=False)  # type: ignore[arg-type]


def zipped(arrays: Arrays) -> bytes:
    """A .npz file. Random bits do not compress, so the quickest level serves."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return content.getvalue()


def space_fields(space: Space) -> dict[str, Any]:
    lattice = space.lattice and asdict(space.lattice)
    return {"levels": hex(space.levels), "registers": space.registers, "lattice": lattice}


def stored_space(fields: Mapping[str, Any]) -> Space:
    """The inverse of `space_fields`."""
    space = Space(int(fields["levels"], 16), int(fields["registers"]))
    _require(space.num_qubits <= MAX_QUBITS, "the number of qubits")
    if lattice := fields.get("lattice"):
        places = tuple((int(row), int(column)) for row, column in lattice["places"])
        fits = len(set(places)) == len(places) == space.num_qubits
        _require(fits and 0 <= np.min(places) <= np.max(places) <= MAX_QUBITS, "the lattice")
        space = replace(space, lattice=Lattice(places, bool(lattice["periodic"])))
    return space


def setting_fields(part: SettingShots) -> dict[str, Any]:
    """All but the counts, as JSON."""
    setting, errors = part.setting, part.readout_errors
    return {
        "key": setting.key,
        "name": setting.name,
        "measured": [int(qubit) for qubit in setting.measured],
        "copies": int(setting.copies),
        "uses": int(part.uses),
        "axes": None if setting.axes is None else setting.axes.tolist(),
        "paulis": None if setting.paulis is None else list(map(str, setting.paulis)),
        "readout_errors": None if errors is None else errors.tolist(),
        **({} if setting.variant is None else {"variant": asdict(setting.variant)}),
    }


def setting_shots(fields: Mapping[str, Any], outcomes: Any, tallies: Any) -> SettingShots:
    """The inverse of `setting_fields`."""
    measured = tuple(map(int, fields["measured"]))
    width, paulis = len(measured), fields["paulis"]
    axes, errors = (
        None if fields[name] is None else np.array(fields[name], dtype=float).reshape(width, size)
        for name, size in (("axes", 3), ("readout_errors", 2))
    )
    _require(width <= MAX_MEASURED_QUBITS and not np.any(outcomes >> width), "an outcome")
    _require(np.all(tallies >= 0) and np.all(np.diff(outcomes) > 0), "a histogram")
    setting: Setting = StoredSetting(
        str(fields["name"]),
        measured,
        copies=int(fields["copies"]),
        variant=Variant.from_dict(fields["variant"]) if "variant" in fields else None,
        key=str(fields["key"]),
        axes=axes,
        paulis=None if paulis is None else tuple(map(stim.PauliString, paulis)),
    )
    return SettingShots(setting, Counts(width, outcomes, tallies), errors, int(fields["uses"]))


def product_arrays(part: ProductShots) -> dict[str, NDArray[Any]]:
    codes = part.bases.codes
    depth = max(int(codes.max(initial=0)).bit_length(), 1)
    arrays: dict[str, NDArray[Any]] = {
        "axes": part.bases.axes,
        "code_bits": np.stack([np.packbits(codes >> bit & 1, axis=1) for bit in range(depth)]),
        # Differences repeat, and so compress.
        "setting_steps": np.diff(part.settings, prepend=0),
        "bits": part.packed,
        "tallies": part.tallies,
    }
    return arrays if part.readout_errors is None else arrays | {"readout": part.readout_errors}


def product_shots(arrays: Arrays, num_qubits: int, suffix: str = "") -> ProductShots:
    """The inverse of `product_arrays`."""
    axes, planes, steps, packed, tallies = (
        arrays[name + suffix] for name in ("axes", "code_bits", "setting_steps", "bits", "tallies")
    )
    size, kind = -(-num_qubits // 8), np.min_scalar_type(len(axes) - 1)
    _require(planes.shape[2:] == (size,) and len(planes) <= 8 * kind.itemsize, "the bases")
    codes = np.zeros((planes.shape[1], num_qubits), dtype=kind)
    for plane in planes[::-1]:
        codes <<= 1
        codes |= np.unpackbits(plane, axis=1, count=num_qubits)
    pauli = Bases.pauli(codes[:0]).axes
    _require(np.array_equal(axes[: len(pauli)], pauli), "the axes")
    _require(np.allclose(np.linalg.norm(axes[len(pauli) :], axis=1), 1), "the axes")
    _require(codes.max(initial=0) < len(axes), "a basis")
    settings, tallies = np.cumsum(steps, dtype=np.int64), tallies.astype(np.int64, casting="safe")
    _require(np.all((settings >= 0) & (settings < len(codes))), "a setting")
    _require(packed.shape == (len(settings), size) and packed.dtype == np.uint8, "the bits")
    _require(tallies.shape == settings.shape and np.all(tallies >= 0), "the tallies")
    errors = arrays.get("readout" + suffix)
    if errors is not None:
        shapes = (1, num_qubits, 2), (len(codes), num_qubits, 2)
        _require(errors.shape in shapes and np.all((errors >= 0) & (errors < 1)), "the calibration")
    return ProductShots(Bases(codes, axes), settings, packed, tallies, errors)


def _contents(arrays: Arrays) -> Contents:
    header = json.loads(arrays["header"].tobytes())
    space = stored_space(header)
    histograms, start = arrays["histograms"].astype(np.int64, casting="safe"), 0
    parts: list[SettingShots | ProductShots] = []
    for index, entry in enumerate(header["parts"]):
        if entry is None:
            parts.append(product_shots(arrays, space.num_qubits, f"_{index}"))
        else:
            parts.append(setting_shots(entry, *histograms[:, start : start + entry["outcomes"]]))
            start += entry["outcomes"]
    _require(start == histograms.shape[1], "the number of outcomes")
    return Contents(space, tuple(parts), tuple(map(str, header["sources"])), header["findings"])


def _require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(f"it is wrong about {what}.")
