"""Shots that have been taken, with all that is needed to analyse them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from symdisc.data.arrays import checked_readout_errors, shots_from_arrays
from symdisc.data.cirq_results import result_bits, results_in
from symdisc.data.count_tables import CountTable
from symdisc.data.counts import Counts, Reals, add_counts
from symdisc.data.from_counts import readout_errors_from, shots_from_counts
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots
from symdisc.data.storage import MAX_QUBITS, Contents, read_dataset, write_dataset
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Shots of one state. Datasets are frozen, can be added, and save themselves.

    Attributes:
        parts: The shots, in their order of arrival.
        sources: Where they came from, in words.
        findings: The verdicts of the run that took them, as plain JSON. A sequential test's
            verdict depends on where it stopped, so it cannot be had from the counts alone.
    """

    space: Space
    parts: tuple[SettingShots | ProductShots, ...] = ()
    sources: tuple[str, ...] = ()
    findings: Mapping[str, Any] | None = None

    @classmethod
    def from_shots(
        cls,
        bits: ArrayLike,
        bases: ArrayLike | None = None,
        *,
        unitaries: ArrayLike | None = None,
        qubit_order: str = "big",
        calibration: Any = None,
        readout_errors: ArrayLike | None = None,
    ) -> Self:
        """Shots in one-qubit bases.

        Args:
            bits: [setting, shot, qubit]; a list of [shot, qubit] arrays of unequal length; or
                [shot, qubit], with one setting a shot. 0 is the eigenvalue +1.
            bases: [setting, qubit], with 0, 1, 2 for X, Y, Z; or words such as "XZY".
            unitaries: In place of `bases`: [setting, qubit, 2, 2], applied before Z is read.
            qubit_order: "little" reverses the qubits of the bits and of the bases.
            calibration: The counts of prepared strings of bits: {"00": {"00": 990, ...}, ...}.
            readout_errors: In its place: P(1|0) and P(0|1), for all qubits or for each from
                qubit 0 on.
        """
        shots = shots_from_arrays(bits, bases, unitaries, qubit_order)
        return cls._of(shots, "arrays of bits").calibrated(calibration, readout_errors, qubit_order)

    @classmethod
    def from_counts(
        cls,
        counts: Any,
        bases: Any = None,
        *,
        qubit_order: str | None = None,
        shots: Any = None,
        calibration: Any = None,
        readout_errors: ArrayLike | None = None,
    ) -> Self:
        """Counts in Pauli bases, as in {"XZY": {"010": 12, "111": 3}, "ZZI": {"00": 15}}.

        Args:
            counts: A histogram for each basis. With `bases`: a list of histograms, or a result of
                Qiskit's. Qiskit's own objects are always read with qubit 0 as the last bit.
            qubit_order: "big" if letter i and bit i are qubit i, and "little" if both are reversed.
                With None it is "big", and counts that suggest otherwise are refused.
            shots: For probabilities: the shots of every basis, or of each.
            calibration: As for `from_shots`, and so is `readout_errors`.
        """
        read = shots_from_counts(CountTable.of(counts, bases), qubit_order, shots)
        return cls._of(read, "counts").calibrated(calibration, readout_errors, qubit_order)

    @classmethod
    def from_results(
        cls,
        results: Any,
        bases: ArrayLike | None = None,
        *,
        unitaries: ArrayLike | None = None,
        keys: str | Sequence[str] | None = None,
        calibration: Any = None,
        readout_errors: ArrayLike | None = None,
    ) -> Self:
        """`cirq.Result`s, one for each basis. The rest is as for `from_shots`.

        Args:
            results: One result, a list or lists of them, or a dictionary from bases to results.
            keys: The measurement keys, from that of qubit 0 on. They may be left out if there is
                one, or if they differ only in their numbers.
        """
        if isinstance(results, Mapping) and bases is None and unitaries is None:
            results, bases = results.values(), list(results)
        bits = [result_bits(result, keys) for result in results_in(results)]
        shots = shots_from_arrays(bits, bases, unitaries, "big")
        return cls._of(shots, "Cirq's results").calibrated(calibration, readout_errors)

    @classmethod
    def _of(cls, shots: ProductShots, source: str) -> Self:
        if shots.num_qubits > MAX_QUBITS:
            raise InputError(f"The shots have more than the limit of {MAX_QUBITS:,} qubits.")
        return cls(Space.of_qubits(shots.num_qubits), (shots,), (source,))

    def calibrated(
        self,
        calibration: Any,
        readout_errors: ArrayLike | None = None,
        qubit_order: str | None = None,
    ) -> Self:
        """With these readout errors in place of its own, wherever only the state was read."""
        if calibration is not None and readout_errors is not None:
            raise InputError("Give either the calibration's counts or the readout errors.")
        if calibration is not None:
            errors = readout_errors_from(calibration, self.num_qubits, qubit_order)
        elif readout_errors is not None:
            errors = checked_readout_errors(readout_errors, self.num_qubits)
        else:
            return self

        def changed(part: SettingShots | ProductShots) -> SettingShots | ProductShots:
            if isinstance(part, ProductShots):
                return replace(part, readout_errors=errors)
            measured = list(part.setting.measured)
            known = part.setting.copies == 1 and max(measured, default=0) < self.num_qubits
            return replace(part, readout_errors=errors[0, measured]) if known else part

        return replace(self, parts=tuple(map(changed, self.parts)))

    @property
    def num_qubits(self) -> int:
        return self.space.num_qubits

    @property
    def shots(self) -> int:
        """The preparations of the state."""
        return sum(part.shots for part in self.parts)

    def __add__(self, other: "Dataset") -> "Dataset":
        if not isinstance(other, Dataset):
            return NotImplemented
        if other.space != self.space:
            raise InputError(f"Shots of {self.space} cannot be added to shots of {other.space}.")
        sources = tuple(dict.fromkeys(self.sources + other.sources))
        findings = self.findings or other.findings
        return Dataset(self.space, self.parts + other.parts, sources, findings)

    def __radd__(self, other: object) -> "Dataset":
        """So that `sum` works."""
        return self if other == 0 else NotImplemented

    def __repr__(self) -> str:
        return f"<Dataset: {self.shots:,} shots of {self.space}>"

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .npz file, which `symdisc.load_dataset` reads."""
        write_dataset(Contents(self.space, self.parts, self.sources, self.findings), Path(path))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(*read_dataset(path))

    @property
    def histograms(self) -> list[SettingShots]:
        """The parts that are of one setting each. A design's come in the order of its requests."""
        return [part for part in self.parts if isinstance(part, SettingShots)]

    @property
    def counts(self) -> list[Counts]:
        return [part.counts for part in self.histograms]

    @property
    def readout_errors(self) -> Reals | None:
        """[histogram, bit, (P(1|0), P(0|1))] for histograms of one width, if all are calibrated."""
        errors = [part.readout_errors for part in self.histograms]
        known = [each for each in errors if each is not None and each.size]
        return np.stack(known) if known and len(known) == len(errors) else None

    @cached_property
    def product_shots(self) -> ProductShots | None:
        """All shots that read the qubits in one-qubit bases, whatever they were taken for."""
        parts = [part for part in self.parts if isinstance(part, ProductShots)]
        rows = (ProductShots.of_setting(each, self.num_qubits) for each in self.pooled().histograms)
        parts += [each for each in rows if each is not None and each.shots]
        return ProductShots.joined(parts) if parts else None

    def pooled(self, settings: Iterable[Setting] | None = None) -> "Dataset":
        """One histogram for each of these settings, perhaps empty; by default, for each held."""
        held = self._by_setting
        if settings is None:
            settings = (parts[0].setting for parts in held.values())
        pooled = []
        for setting in settings:
            parts = held.get(setting.key, [])
            counts = add_counts(len(setting.measured), (part.counts for part in parts))
            last = parts[-1] if parts else SettingShots(setting, counts)
            pooled.append(replace(last, setting=setting, counts=counts))
        return replace(self, parts=tuple(pooled))

    def of_qubits(self, qubits: Sequence[int]) -> "Dataset":
        """The shots that read a subsystem in one-qubit bases, with its qubits renumbered from 0."""
        shots = self.product_shots
        parts = () if shots is None else (shots.of_qubits(qubits),)
        return Dataset(Space.of_qubits(len(qubits)), parts, self.sources)

    @cached_property
    def _by_setting(self) -> dict[str, list[SettingShots]]:
        parts = defaultdict(list)
        for part in self.histograms:
            parts[part.setting.key].append(part)
        return dict(parts)
