"""Histograms as users and other packages hold them, laid out as one table."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from symdisc.data.counts import Integers
from symdisc_devices.errors import InputError

# Tallies are summed as floats, which are exact up to here.
MAX_SHOTS = 2**53
# Probabilities that were printed with three decimals still add up to 1 within this.
_ROUNDING = 0.01


@dataclass(frozen=True, eq=False)
class CountTable:
    """Rows of an outcome and its count, as they were written.

    Attributes:
        labels: What each histogram is of: a basis, a prepared state or a circuit.
        settings: [row], each a place in `labels`.
        from_qiskit: The outcomes came in Qiskit's own objects, so the last bit is qubit 0.
        from_spreadsheet: The outcomes may have been taken for numbers, and lost leading zeros.
    """

    labels: Sequence[Any]
    settings: Integers
    outcomes: Sequence[Any]
    counts: Sequence[Any]
    from_qiskit: bool = False
    from_spreadsheet: bool = False

    @classmethod
    def of(cls, counts: Any, labels: Any = None) -> Self:
        """From a dictionary of histograms, or from histograms and as many labels."""
        if isinstance(counts, cls):
            return counts
        if labels is None:
            kinds = set(map(type, counts.values())) if isinstance(counts, Mapping) else {int}
            if any(issubclass(kind, Real) for kind in kinds):
                raise InputError(
                    "These counts do not say in which basis they were taken. Give a dictionary "
                    'such as {"XZ": {"01": 12, "11": 3}}, or give the bases beside them.'
                )
            labels, histograms = list(counts), list(counts.values())
        else:
            histograms = list(histograms_in(counts))
            labels = [labels] if isinstance(labels, str) else list(labels)
            if len(labels) != len(histograms):
                raise InputError(
                    f"There are counts of {len(histograms):,} settings, and {len(labels):,} bases."
                )
        origins = set(map(_is_qiskits, set(map(type, histograms))))
        if len(origins) > 1:
            raise InputError(
                "The counts mix Qiskit's objects with others, whose bit order may differ. Read "
                "them apart and add the datasets."
            )
        mappings = list(map(_mapping, histograms, labels))
        return cls(
            labels,
            np.repeat(np.arange(len(labels)), list(map(len, mappings))),
            list(chain.from_iterable(mappings)),
            list(chain.from_iterable(each.values() for each in mappings)),
            from_qiskit=True in origins,
        )

    def place(self, row: int) -> str:
        """A row, for a message."""
        label = self.labels[self.settings[row]]
        return f"outcome {shortened(self.outcomes[row])} of {shortened(label)}"

    def tallies(self, shots: Any = None) -> Integers:
        """The whole counts [row]. Probabilities need `shots`: one number, or one for each label."""
        values = self._values()
        totals = np.bincount(self.settings, values, len(self.labels))
        if shots is not None:
            return self._scaled(values, totals, shots)
        # A certain outcome has the probability 1.0, which is no count of one shot.
        certain = bool(len(values)) and all(isinstance(count, float) for count in self.counts)
        if np.any(values != values.round()) or (certain and np.all(totals == 1)):
            row = int(np.argmax(values != values.round()))
            raise InputError(
                f"The count of {self.place(row)} is {values[row]}, not a whole number of shots. "
                "Probabilities need the shot count of each basis, as `shots`."
            )
        return values.astype(np.int64)

    def _values(self) -> np.typing.NDArray[np.float64]:
        if odd := {k for k in set(map(type, self.counts)) if k is bool or not issubclass(k, Real)}:
            row = next(row for row, count in enumerate(self.counts) if type(count) in odd)
            raise InputError(
                f"The count of {self.place(row)} is {shortened(self.counts[row])}, not a number."
            )
        try:
            values = np.array(self.counts, dtype=np.float64)
        except OverflowError:
            values = np.array([np.inf])
        for row in np.flatnonzero(values < 0).tolist():
            raise InputError(
                f"The count of {self.place(row)} is negative: {self.counts[row]}. Give the raw "
                "counts, from before any mitigation."
            )
        for row in np.flatnonzero(np.isnan(values)).tolist():
            raise InputError(f"The count of {self.place(row)} is not a number.")
        if values.sum() > MAX_SHOTS:
            raise InputError(f"The counts add up to more than the limit of {MAX_SHOTS:.0e} shots.")
        return values

    def _scaled(self, values: Any, totals: Any, shots: Any) -> Integers:
        given = [shots.get(label) for label in self.labels] if isinstance(shots, Mapping) else shots
        numbers = list(given) if isinstance(given, Iterable) else [given] * len(self.labels)
        if len(numbers) != len(self.labels) or not all(
            isinstance(number, Integral) and 0 < int(number) < MAX_SHOTS for number in numbers
        ):
            raise InputError("`shots` is a positive whole number, or one for each basis.")
        each = np.array(numbers, dtype=np.int64)
        for setting in np.flatnonzero((totals != each) & (np.abs(totals - 1) > _ROUNDING)).tolist():
            raise InputError(
                f"The values of {shortened(self.labels[setting])} add up to {totals[setting]:g}: "
                f"neither to 1, as probabilities do, nor to its {each[setting]:,} shots."
            )
        # Rounding the running sum keeps each basis's total exact.
        order = np.argsort(self.settings, kind="stable")
        running = np.cumsum((values * (each / totals)[self.settings])[order]).round()
        tallies = np.empty(len(values), dtype=np.int64)
        tallies[order] = np.diff(running, prepend=0)
        return tallies


def histograms_in(counts: Any) -> Iterator[Any]:
    """Each histogram of one, of a list of them, or of a result of Qiskit's."""
    if isinstance(counts, Mapping):
        yield counts
    elif hasattr(counts, "join_data"):
        yield from histograms_in(counts.join_data())
    elif hasattr(counts, "get_bitstrings"):
        # With no index, a BitArray pools the points of its sweep.
        yield from (counts[index] if index else counts for index in np.ndindex(counts.shape))
    elif hasattr(counts, "get_counts"):
        yield from histograms_in(counts.get_counts())
    elif isinstance(counts, str | bytes) or not _is_sequence(counts):
        raise InputError(f"Expected counts, such as {{'01': 12}}, not {shortened(counts)}.")
    elif len(counts) and isinstance(counts[0], str):
        yield counts
    else:
        for each in counts:
            yield from histograms_in(each)


def shortened(value: object) -> str:
    """The value as a message quotes it."""
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= 48 else f"{text[:32]}...{text[-12:]}"


def _is_sequence(value: object) -> bool:
    return hasattr(value, "__len__") and hasattr(value, "__getitem__")


def _is_qiskits(kind: type) -> bool:
    return kind.__module__.startswith("qiskit")


def _mapping(histogram: Any, label: object) -> Mapping[Any, Any]:
    if type(histogram) is dict:
        return histogram
    found = list(histograms_in(histogram)) if _is_qiskits(type(histogram)) else [histogram]
    one = found[0].get_counts() if found and hasattr(found[0], "get_bitstrings") else found[0]
    if isinstance(one, list | tuple) and all(isinstance(outcome, str) for outcome in one):
        return Counter(one)
    if len(found) > 1 or not isinstance(one, Mapping):
        raise InputError(
            f"The counts of {shortened(label)} must be one dictionary from outcomes to counts, "
            f"not {shortened(histogram)}."
        )
    return one
