"""The sizes that `--qubits` names."""

import re
from collections.abc import Iterable
from numbers import Integral

from symdisc.inputs.limits import MAX_BITS
from symdisc_devices.errors import InputError

Sizes = int | str | Iterable[int]

_PART = re.compile(r"\s*([0-9]{1,9})\s*(?:\.\.\s*([0-9]{1,9})\s*(?::\s*([0-9]{1,9})\s*)?)?")


def read_sizes(sizes: Sizes) -> int | tuple[int, ...]:
    """One size, or those of a range or list in ascending order: 8, 4..64, 4..64:4 or 4,8,16."""
    if isinstance(sizes, str):
        if sizes.strip().isdecimal():
            return _sizes_in(sizes)[0]
        return tuple(sorted({size for part in sizes.split(",") for size in _sizes_in(part)}))
    if not isinstance(sizes, Iterable):
        return _checked(sizes)
    if not (listed := tuple(sorted(set(map(_checked, sizes))))):
        raise InputError("--qubits names no size.")
    return listed


def _sizes_in(text: str) -> range:
    if not (match := _PART.fullmatch(text)):
        raise InputError(f"--qubits takes sizes as in 8, 4..64, 4..64:4 or 4,8,16; not {text!r}.")
    first, last = (_checked(int(end or match[1])) for end in match.group(1, 2))
    step = int(match[3] or 1)
    if last < first or not step:
        raise InputError(f"The range {text.strip()} of --qubits must ascend by 1 or more.")
    return range(first, last + 1, step)


def _checked(size: object) -> int:
    if not isinstance(size, Integral) or not 1 <= int(size) <= MAX_BITS:
        raise InputError(f"--qubits must be a whole number from 1 to {MAX_BITS}, not {size}.")
    return int(size)
