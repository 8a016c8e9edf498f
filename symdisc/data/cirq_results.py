"""The bits in Cirq's results."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from symdisc.data.count_tables import shortened
from symdisc.data.shots import Bits
from symdisc_devices.errors import InputError

_NUMBER = re.compile(r"(-?\d+)")


def results_in(results: Any) -> Iterator[cirq.Result]:
    """Each result of one, of a sweep or of a batch."""
    if isinstance(results, cirq.Result):
        yield results
    elif isinstance(results, Iterable) and not isinstance(results, str | bytes):
        for each in results:
            yield from results_in(each)
    else:
        raise InputError(f"Expected a cirq.Result, not {shortened(results)}.")


def result_bits(result: cirq.Result, keys: str | Sequence[str] | None = None) -> Bits:
    """[shot, bit], with the bits of each key in turn."""
    records, columns = result.records, []
    for key in _ordered(list(records)) if keys is None else [keys] if type(keys) is str else keys:
        if key not in records:
            raise InputError(f"A result lacks the measurement key {key!r}; it has {list(records)}.")
        record = np.asarray(records[key])
        if record.ndim != 3 or record.shape[1] != 1:
            raise InputError(f"The key {key!r} must be measured once in each repetition.")
        if record.size and not 0 <= record.min() <= record.max() <= 1:
            raise InputError(f"The key {key!r} holds other values than 0 and 1.")
        columns.append(record[:, 0].astype(np.uint8, copy=False))
    if not columns:
        raise InputError("A result holds no measurement.")
    return columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1)


def _ordered(keys: list[str]) -> list[str]:
    """Keys that differ only in their numbers, as `q(0)` or `c_10`, have the order of those."""
    if len({_NUMBER.sub("", key) for key in keys}) > 1:
        raise InputError(
            f"The order of the measurement keys {shortened(keys)} is ambiguous. Give `keys`, from "
            "that of qubit 0 on."
        )
    return sorted(keys, key=lambda key: list(map(int, _NUMBER.findall(key))))
