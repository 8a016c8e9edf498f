"""Shots that have been taken, with all that is needed to analyse them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike

from symdisc.data.arrays import checked_readout_errors, shots_from_arrays
from symdisc.data.counts import Counts, add_counts
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots
from symdisc.data.storage import Contents, read_dataset, write_dataset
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
        readout_errors: ArrayLike | None = None,
    ) -> Self:
        """Shots in one-qubit bases.

        Args:
            bits: [setting, shot, qubit]; a list of [shot, qubit] arrays of unequal length; or
                [shot, qubit], with one setting a shot. 0 is the eigenvalue +1.
            bases: [setting, qubit], with 0, 1, 2 for X, Y, Z; or words such as "XZY".
            unitaries: In place of `bases`: [setting, qubit, 2, 2], applied before Z is read.
            qubit_order: "little" reverses the qubits of the bits and of the bases.
            readout_errors: P(1|0) and P(0|1), for all qubits or for each from qubit 0 on.
        """
        shots = shots_from_arrays(bits, bases, unitaries, qubit_order)
        if readout_errors is not None:
            errors = checked_readout_errors(readout_errors, shots.num_qubits)
            shots = replace(shots, readout_errors=errors)
        return cls(Space.of_qubits(shots.num_qubits), (shots,), ("arrays of bits",))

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
