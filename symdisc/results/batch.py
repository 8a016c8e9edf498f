"""One batch of circuits, which depends on no result."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import cirq
from numpy.typing import ArrayLike

from symdisc.backends.batches import BatchCircuits
from symdisc.data.counts import Reals
from symdisc.data.dataset import Dataset
from symdisc.data.manifest import CIRQ_FILE, MANIFEST_FILE, QASM_FOLDER, RESULTS
from symdisc.reports.hardware import circuits_section
from symdisc.reports.sections import Section, count
from symdisc.results.result import Result
from symdisc_compile.report import Report
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError

MAX_QASM_BYTES = 2**31


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Batch(Result):
    """Run it as `sampler.run_batch(batch.circuits, batch.sweeps, batch.repetitions)`.

    Attributes:
        target: What it was designed for, in words.
        hardware: The device, and the cost of the costliest circuit without its last layer. A batch
            that was loaded has none.
        folder: Where `design` saved it, or where it was loaded from.
    """

    title: str
    content: BatchCircuits
    target: str
    seed: int
    device: str | None
    hardware: tuple[Device, Report] | None = None
    folder: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        return self.content.manifest.id

    @property
    def circuits(self) -> list[cirq.Circuit]:
        return self.content.circuits

    @property
    def sweeps(self) -> list[cirq.Sweep]:
        return self.content.sweeps

    @property
    def repetitions(self) -> list[int]:
        return self.content.repetitions

    @property
    def shots(self) -> int:
        return int(self.content.manifest.shots.sum())

    @property
    def readout_errors(self) -> Reals | None:
        """The device's [P(1|0), P(0|1)] for each qubit, if all circuits read the same ones."""
        errors = self.content.manifest.readout_errors
        return None if errors is None or (errors != errors[0]).any() else errors[0]

    def qasm(self) -> Iterator[tuple[str, str, int]]:
        """The name, the OpenQASM 2 and the shots of each basis. Bit m[i] is qubit i."""
        manifest = self.content.manifest
        shots = dict(zip(manifest.names, manifest.shots.tolist(), strict=True))
        return ((name, text, shots[name]) for name, text in self.content.qasm())

    def collect(
        self,
        results: Any,
        *,
        qubit_order: str | None = None,
        calibration: Any = None,
        readout_errors: ArrayLike | None = None,
    ) -> Dataset:
        """The shots in any of this batch's results, in any order.

        Args:
            results: `cirq.Result`s, in lists or not; or counts by the names of `qasm`.
            qubit_order: That of counts: "big" if m[0] comes first, and "little" if last.
            calibration: As for `Dataset.from_shots`, and so is `readout_errors`. With neither,
                results of Google's engine or of a noisy `Simulator` get the device's errors.
        """
        data = self.content.manifest.collect(results, qubit_order)
        return data.calibrated(calibration, readout_errors, qubit_order)

    def save(self, folder: str | PathLike[str], *, qasm: bool = True) -> None:
        """Write a new folder, whole or not at all, which `symdisc.load_batch` reads."""
        check_new_folder(Path(folder))
        target = Path(os.path.realpath(folder))
        partial = target.parent / f".{secrets.token_hex(8)}.partial"
        try:
            (partial / RESULTS).mkdir(parents=True)
            self._write(partial, qasm)
            if not target.exists():
                partial.replace(target)
            for entry in partial.glob("*"):
                entry.replace(target / entry.name)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
        finally:
            shutil.rmtree(partial, ignore_errors=True)

    def _write(self, folder: Path, qasm: bool) -> None:
        manifest = self.content.manifest
        fields = manifest.to_dict()
        fields.update(target=self.target, seed=self.seed, device=self.device)
        (folder / CIRQ_FILE).write_bytes(self.content.to_json().encode())
        if qasm:
            (folder / QASM_FOLDER).mkdir()
            for name, text in self.content.qasm():
                if len(text) * len(manifest.shots) > MAX_QASM_BYTES:
                    raise InputError(
                        f"The OpenQASM files would pass the limit of {MAX_QASM_BYTES >> 30} GiB. "
                        "Leave them out with --no-qasm (qasm=False)."
                    )
                (folder / QASM_FOLDER / f"{name}.qasm").write_bytes(text.encode())
            for entry in fields["circuits"]:
                entry["file"] = f"{QASM_FOLDER}/{entry['name']}.qasm"
        (folder / MANIFEST_FILE).write_bytes(json.dumps(fields).encode())

    def _fields(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "target": self.target,
            "qubits": self.content.manifest.space.num_qubits,
            "shots": self.shots,
            "bases": len(self.content.manifest.shots),
            "swept_circuits": len(self.circuits),
            "seed": self.seed,
            "device": self.device,
            "hardware": None if self.hardware is None else self.hardware[1].to_dict(),
            "folder": self.folder,
        }

    def _sections(self) -> list[Section]:
        manifest = self.content.manifest
        fewest, most = count(manifest.shots.min()), count(manifest.shots.max())
        each = fewest if fewest == most else f"{fewest} to {most}"
        facts = [
            ("target", f"{self.target}, on {manifest.space}"),
            ("shots", f"{count(self.shots)}, in {count(len(manifest.shots))} bases of {each}"),
            ("swept circuits", count(len(self.circuits))),
            ("seed", str(self.seed)),
        ]
        if self.folder is not None:
            facts.append(("results go in", os.fspath(Path(self.folder) / RESULTS)))
        sections = [Section(f"Batch {self.id}", facts=facts)]
        if self.hardware is not None:
            device, report = self.hardware
            sections.append(circuits_section({"costliest": report}, device))
        return sections


def check_new_folder(folder: Path) -> None:
    """A folder that holds anything may hold results, which have been paid for."""
    try:
        taken = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    if taken:
        raise InputError(f"{folder}: this exists already. A batch needs a new or empty folder.")
