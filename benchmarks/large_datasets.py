"""A million shots of 100 qubits: load, save and load again, each form in a process of its own.

Run as `python -m benchmarks.large_datasets [FORM ...]`. The seconds are CPU time. The memory is the
peak of the whole process, with Cirq and the user's own arrays.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import row, table

SHOTS, QUBITS = 10**6, 100
# The number of distinct bases, and how they come.
FORMS = {
    "arrays": (1000, "arrays"),
    "arrays-each": (SHOTS, "arrays"),
    "unitaries": (10_000, "unitaries"),
    "json": (1000, "json"),
    "json-each": (SHOTS, "json"),
    "csv": (1000, "csv"),
    "csv-each": (SHOTS, "csv"),
}


def drawn(settings):
    rng = np.random.default_rng(settings)
    bits = rng.integers(2, size=(settings, SHOTS // settings, QUBITS), dtype=np.uint8)
    return bits, rng.integers(3, size=(settings, QUBITS), dtype=np.uint8)


def write_counts(path, settings):
    def words(codes, zero):
        return ((row + ord(zero)).tobytes().decode() for row in codes)

    bits, bases = drawn(settings)
    with path.open("w") as file:
        for index, (basis, rows) in enumerate(zip(words(bases, "X"), bits, strict=True)):
            if path.suffix == ".csv":
                file.writelines(f"{basis},{outcome},1\n" for outcome in words(rows, "0"))
            else:
                histogram = json.dumps(dict.fromkeys(words(rows, "0"), 1))
                file.write(f'{"," if index else "{"}"{basis}":{histogram}')
        file.write("}" if path.suffix == ".json" else "")


def measure(form, folder):
    from symdisc import Dataset, load_dataset

    settings, kind = FORMS[form]
    if kind in ("arrays", "unitaries"):
        bits, bases = drawn(settings)
        given = {"bases": bases}
        if kind == "unitaries":
            normal = np.random.default_rng(0).normal(size=(settings, QUBITS, 2, 2, 2))
            given = {"unitaries": np.linalg.qr(normal @ [1, 1j]).Q}
    start = time.process_time()
    if kind in ("json", "csv"):
        data = load_dataset(folder / f"counts.{kind}")
    else:
        data = Dataset.from_shots(bits, **given)
    data.save(folder / "data.npz")
    again = load_dataset(folder / "data.npz")
    seconds = time.process_time() - start
    # Unlike getrusage, this does not count the parent's memory.
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    assert np.array_equal(again.product_shots.bits(), drawn(settings)[0].reshape(SHOTS, QUBITS))
    print(json.dumps([seconds, peak, (folder / "data.npz").stat().st_size]))


def cells(form):
    settings, kind = FORMS[form]
    with tempfile.TemporaryDirectory() as folder:
        if kind in ("json", "csv"):
            write_counts(Path(folder) / f"counts.{kind}", settings)
        command = [sys.executable, "-m", __spec__.name, form, "--measure-in", folder]
        seconds, peak, size = json.loads(subprocess.check_output(command))
    return form, f"{settings:,}", f"{seconds:.1f}", f"{peak / 1e6:.0f}", f"{size / 1e6:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=list(FORMS), help=", ".join(FORMS))
    parser.add_argument("--measure-in", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure_in:
        measure(arguments.forms[0], arguments.measure_in)
    else:
        table("form", "bases", "seconds", "peak MB", "file MB")
        for form in arguments.forms:
            row(*cells(form))


if __name__ == "__main__":
    main()
