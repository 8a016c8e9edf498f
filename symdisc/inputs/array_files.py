"""Arrays from `.npy`, `.npz`, text and CSV files. Nothing is unpickled."""

import io
import re
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisc.inputs.limits import MAX_ARRAY_BYTES
from symdisc.inputs.text_lines import content_lines, refuse_bracketed_real
from symdisc_devices.errors import InputError

_NPY, _NPZ = b"\x93NUMPY", b"PK\x03\x04"
_STATE_NAMES = ("state", "psi", "rho", "statevector", "density_matrix")
_LOOSE_IMAGINARY = re.compile(r"[\d.] +[+-] *[\d.]+(?:e[+-]?\d+)?[ij]", re.IGNORECASE)


def is_binary_array(data: bytes) -> bool:
    return data.startswith((_NPY, _NPZ))


def read_binary_array(data: bytes) -> NDArray[Any]:
    try:
        if data.startswith(_NPZ):
            data = _only_array(zipfile.ZipFile(io.BytesIO(data)))
        array: NDArray[Any] = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error) as e:
        if "allow_pickle" in str(e):
            raise InputError("it holds pickled objects. Save an array of numbers.") from None
        raise InputError(f"the array file is damaged: {e}.") from None
    return array


def _only_array(archive: zipfile.ZipFile) -> bytes:
    members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
    names = list(members) if len(members) == 1 else [n for n in members if n in _STATE_NAMES]
    if len(names) != 1:
        raise InputError(
            f"the archive must hold one array, or one named 'state'; it holds {list(members)}."
        )
    if members[names[0]].file_size > MAX_ARRAY_BYTES:
        raise InputError(f"the array is larger than the limit of {MAX_ARRAY_BYTES >> 20} MiB.")
    return archive.read(members[names[0]])


def read_text_array(text: str) -> NDArray[np.complex128]:
    """Rows of numbers parted by commas, semicolons, tabs or spaces, with `#` comments."""
    # A nested list on one line, as Python and JSON write it, has a row in each inner list.
    text = re.sub(r"\][ \t]*,?[ \t]*\[", "]\n[", text)
    lines = list(content_lines(text))
    if not lines:
        raise InputError("the file holds no numbers.")
    # Where semicolons or tabs part the cells, a comma is a decimal mark.
    delimiter = next((d for d in ";\t," if any(d in line.strip(" \t,") for _, line in lines)), None)
    rows = []
    for number, line in lines:
        cells = _cells(line, delimiter)
        if delimiter is None and _LOOSE_IMAGINARY.search(line):
            raise InputError(
                f"line {number}: a space before a signed imaginary number could part two entries "
                "or the two parts of one. Separate the entries with commas."
            )
        try:
            rows.append([_number(cell) for cell in cells])
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        if len(cells) != len(rows[0]):
            raise InputError(
                f"line {number} has {len(cells)} numbers, but the first has {len(rows[0])}."
            )
    return np.array(rows, dtype=np.complex128)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return re.sub(r"[\[\]]", "", line).strip().rstrip(",;").split(delimiter)


def _number(cell: str) -> complex:
    refuse_bracketed_real(cell)
    plain = re.sub(r"\s*([+-])\s*", r"\1", cell.strip()).replace(",", ".")
    try:
        return complex(re.sub(r"[iI](\)?)$", r"j\1", plain).replace("+-", "-"))
    except ValueError:
        raise InputError(
            f"{cell.strip()[:40]!r} is not a number. Expected OpenQASM, Cirq JSON or "
            "an array, one row a line, with no headings."
        ) from None
