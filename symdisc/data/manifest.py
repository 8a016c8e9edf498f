"""What the circuits of a batch measure, and their results as a dataset."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import cirq
import cirq_google
import numpy as np

from symdisc.data.arrays import checked_readout_errors, pauli_bases
from symdisc.data.bases import LETTERS, UNREAD, Bases
from symdisc.data.cirq_results import result_bits, results_in
from symdisc.data.count_tables import CountTable, histograms_in, shortened
from symdisc.data.counts import Integers, Reals, add_counts, tally
from symdisc.data.dataset import Dataset
from symdisc.data.outcomes import ORDER_HINT, packed_outcomes
from symdisc.data.setting import Setting
from symdisc.data.shots import Bits, ProductShots, SettingShots
from symdisc.data.storage import DAMAGE, setting_fields, setting_shots, space_fields, stored_space
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

FORMAT = 1
# What a batch's folder holds.
MANIFEST_FILE, CIRQ_FILE, QASM_FOLDER, RESULTS = "manifest.json", "cirq.json", "circuits", "results"
# The marker's value is a point's number over this, which the engine's float32 holds exactly.
MAX_POINTS = 2**24
_MARKER = "batch_"
_ERROR_FIELDS = ("readout_errors", "parallel_readout_errors")


@dataclass(frozen=True, eq=False)
class Manifest:
    """A batch without its gates. Circuit k reads qubit i of the state into bit i.

    Attributes:
        id: Names the state, the device and the design.
        settings: Pauli bases, or settings with gates of their own.
        shots: [setting].
        points: The setting of each point of Cirq's sweeps, in turn.
        readout_errors: The device's, [1 or setting, qubit, 2], as simulators have them.
        parallel_readout_errors: The same on the chip itself.
    """

    id: str
    space: Space
    settings: Bases | tuple[Setting, ...]
    shots: Integers
    points: Integers
    readout_errors: Reals | None = None
    parallel_readout_errors: Reals | None = None

    @cached_property
    def names(self) -> list[str]:
        """That of each setting's OpenQASM circuit."""
        return [f"{self.id}-{index:05}" for index in range(len(self.shots))]

    def marker(self, points: range) -> cirq.Points:
        """The parameter by which the results of these points are known again."""
        return cirq.Points(_MARKER + self.id, [point / MAX_POINTS for point in points])

    def collect(self, results: Any, qubit_order: str | None = None) -> Dataset:
        """See `Batch.collect`."""
        if isinstance(results, Iterable) and not hasattr(results, "__len__"):
            results = list(results)
        if isinstance(results, Mapping) and _holds_cirq_results(list(results.values())):
            results = list(results.values())
        if _holds_cirq_results(results):
            return self._of_results(list(results_in(results)))
        return self._of_counts(self.table_of(results), qubit_order)

    def table_of(self, results: Any) -> CountTable:
        """Counts by the circuits' names, or those of all the circuits in their order."""
        if isinstance(results, Mapping | CountTable):
            return CountTable.of(results)
        histograms = list(histograms_in(results))
        if not histograms:
            raise InputError("The results hold no shots.")
        if len(histograms) != len(self.shots):
            raise InputError(
                f"There are counts of {len(histograms):,} circuits, and the batch has "
                f"{len(self.shots):,}. For a part of it, give a dictionary by the circuits' names."
            )
        return CountTable.of(histograms, self.names)

    def to_dict(self) -> dict[str, Any]:
        width = self.space.num_qubits
        meanings: list[dict[str, Any]]
        if isinstance(self.settings, Bases):
            letters = np.array(list(LETTERS))[self.settings.codes].tolist()
            meanings = [{"basis": "".join(word)} for word in letters]
        else:
            empty = (SettingShots(setting, add_counts(width, ())) for setting in self.settings)
            meanings = [{"setting": setting_fields(each)} for each in empty]
        rows = zip(self.names, self.shots.tolist(), meanings, strict=True)
        errors = {name: getattr(self, name) for name in _ERROR_FIELDS}
        return {
            "batch_format": FORMAT,
            "id": self.id,
            "qubits": width,
            **space_fields(self.space),
            "circuits": [{"name": name, "shots": shots, **more} for name, shots, more in rows],
            "points": self.points.tolist(),
            **{name: None if table is None else table.tolist() for name, table in errors.items()},
        }

    @classmethod
    def from_dict(cls, fields: Any) -> Self:
        if not isinstance(fields, dict) or "batch_format" not in fields:
            raise InputError("this is not the manifest of a batch.")
        if fields["batch_format"] != FORMAT:
            raise InputError(
                f"the batch has format {shortened(fields['batch_format'])}, and this version of "
                f"symdisc reads format {FORMAT}. Upgrade symdisc."
            )
        try:
            return cls._checked(fields)
        except DAMAGE as error:
            raise InputError(f"the manifest is damaged: {type(error).__name__}: {error}") from None

    @classmethod
    def _checked(cls, fields: dict[str, Any]) -> Self:
        circuits, none = fields["circuits"], np.zeros(0, dtype=np.int64)
        space = stored_space(fields)
        settings: Bases | tuple[Setting, ...]
        if "basis" in circuits[0]:
            settings = pauli_bases([each["basis"] for each in circuits])
            widths = {settings.num_qubits}
        else:
            settings = tuple(setting_shots(e["setting"], none, none).setting for e in circuits)
            widths = {len(setting.measured) for setting in settings}
        errors = [
            None if fields[name] is None else _errors(fields[name], len(circuits), space.num_qubits)
            for name in _ERROR_FIELDS
        ]
        shots = np.array([each["shots"] for each in circuits], dtype=np.int64)
        points = np.arange(len(circuits))[fields["points"]]
        manifest = cls(str(fields["id"]), space, settings, shots, points, *errors)
        if widths != {space.num_qubits} or manifest.names != [each["name"] for each in circuits]:
            raise ValueError("its circuits are not those that were written.")
        return manifest

    def _of_results(self, results: Sequence[cirq.Result]) -> Dataset:
        found: dict[int, Bits] = {}
        for result in results:
            if (point := self._point(result)) in found:
                raise InputError(
                    f"The result of {self.names[self.points[point]]} is there twice. If the batch "
                    "was run twice, collect each run apart and add the datasets."
                )
            found[point] = result_bits(result, "m")
            if found[point].shape[1] != self.space.num_qubits:
                raise InputError(
                    f"A result does not have the batch's {self.space.num_qubits} bits."
                )
        points = sorted(found)
        settings = np.repeat(self.points[points], [len(found[point]) for point in points])
        packed = np.concatenate([np.packbits(found[point], axis=1) for point in points])
        errors = None
        if jobs := [each.job_id for each in results if isinstance(each, cirq_google.EngineResult)]:
            # A real job's id is one segment of a path, and a simulated job's is a whole one.
            errors = self.readout_errors if "/" in jobs[0] else self.parallel_readout_errors
        return self._dataset(settings, packed, np.ones_like(settings), errors)

    def _point(self, result: cirq.Result) -> int:
        values = {str(name): value for name, value in result.params.param_dict.items()}
        others = [name.removeprefix(_MARKER) for name in values if name.startswith(_MARKER)]
        if self.id not in others:
            whose = f"batch {others[0]}" if others else "no batch, or has lost its parameters"
            raise InputError(f"This is batch {self.id}, and a result is of another: of {whose}.")
        point = round(float(np.real(complex(values[_MARKER + self.id]))) * MAX_POINTS)
        if not 0 <= point < len(self.points):
            raise InputError("A result was run with other parameters than the batch's sweeps.")
        return point

    def _of_counts(self, table: CountTable, qubit_order: str | None) -> Dataset:
        places = {name: index for index, name in enumerate(self.names)}
        names = [str(label).removesuffix(".qasm") for label in table.labels]
        for name in (name for name in names if name not in places):
            raise InputError(
                f"The circuit {shortened(name)} is of another batch. This one's are named "
                f"{self.names[0]} to {self.names[-1]}."
            )
        width = self.space.num_qubits
        if qubit_order is None and not table.from_qiskit and width > 1:
            raise InputError(f"The bit order of the counts is ambiguous. {ORDER_HINT}")
        packed = packed_outcomes(table, np.ones((len(names), width), dtype=bool), qubit_order)
        settings = np.array([places[name] for name in names], dtype=np.int64)[table.settings]
        return self._dataset(settings, packed, table.tallies(), None)

    def _dataset(
        self, settings: Integers, packed: Bits, tallies: Integers, errors: Reals | None
    ) -> Dataset:
        if not tallies.any():
            raise InputError("The results hold no shots.")
        sources, width = (f"batch {self.id}",), self.space.num_qubits
        if isinstance(self.settings, Bases):
            order = np.argsort(settings, kind="stable")
            packed = packed & np.packbits(self.settings.codes != UNREAD, axis=1)[settings]
            shots = ProductShots(self.settings, settings[order], packed[order], tallies[order])
            shots = replace(shots, readout_errors=errors).without_empty()
            return Dataset(self.space, (shots,), sources)
        outcomes = np.unpackbits(packed, axis=1, count=width) @ (1 << np.arange(width)[::-1])
        parts = tuple(
            SettingShots(
                setting,
                tally(width, outcomes[rows], tallies[rows]),
                None if errors is None else errors[index % len(errors)],
            )
            for index, setting in enumerate(self.settings)
            if (rows := (settings == index) & (tallies > 0)).any()
        )
        return Dataset(self.space, parts, sources)


def _holds_cirq_results(results: Any) -> bool:
    if isinstance(results, list | tuple):
        return any(map(_holds_cirq_results, results))
    return isinstance(results, cirq.Result)


def _errors(tables: Any, settings: int, num_qubits: int) -> Reals:
    if len(tables) not in (1, settings):
        raise ValueError("the readout errors are not those of its circuits.")
    return np.concatenate([checked_readout_errors(each, num_qubits) for each in tables])
