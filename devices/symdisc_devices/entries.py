"""JSON as people type it, and the spellings of each kind of value in a device file."""

import json
import math
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import cirq

from symdisc_devices.calibration import AngleErrors, Coupler, coupler
from symdisc_devices.device import qubit_label
from symdisc_devices.errors import InputError, unknown_name

# Strings come first in both, so that nothing inside one is touched. An unclosed string or comment
# runs to the end, which keeps the search linear.
_STRING = r'("(?:[^"\\]|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|(?://|#|```)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*+[\]}])", re.DOTALL)

# A minus sign after a digit separates two qubits, as in "1,0-1,1".
_INTEGER = re.compile(r"(?<!\d)-?\d+")
_QUANTITY = re.compile(r"([-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,3})?) *(\D*)")

_NANOSECONDS = {"ns": 0, "us": 3, "\N{GREEK SMALL LETTER MU}s": 3, "ms": 6, "s": 9}

# Beyond these, a figure is in other units than the file takes. A qubit with a Pauli error of 0.75
# comes out fully mixed, and none has lived for less than the time that it takes to measure it.
_WORST_ERROR = 0.75
_SHORTEST_DURATION_NS = 0.1
_SHORTEST_LIFETIME_NS = 500


def parse(text: str) -> object:
    """JSON that may have comments, commas after last entries, and a code fence around it."""
    for pattern in (_COMMENT, _LAST_COMMA):
        # Blanks keep the lines and columns for a message.
        text = pattern.sub(lambda match: match[1] or re.sub(r"\S", " ", match[0]), text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole)
    except json.JSONDecodeError as error:
        escaped = "escape" in error.msg
        hint = " Write a backslash twice, and save the file as UTF-8." if escaped else ""
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}).{hint}"
        ) from None


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the name of a file or a key in front of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def mismatch(expected: str, value: object) -> InputError:
    """The error for a value of the wrong kind."""
    text = json.dumps(value)
    return InputError(
        f"expected {expected}, found {text if len(text) <= 40 else text[:37] + '...'}."
    )


def fields(value: object, known: Collection[str]) -> dict[str, object]:
    """The entries that are not null, by `known` keys, written in any case with any separator."""
    if not isinstance(value, dict):
        raise mismatch("an object in braces", value)
    names = {_bare(name): name for name in known}
    for key in value:
        if _bare(key) not in names:
            raise unknown_name("key", key, known)
    named = _without_repeats((names[_bare(key)], entry) for key, entry in value.items())
    return {key: entry for key, entry in named.items() if entry is not None}


def items(value: object) -> list[object]:
    """The entries of a list."""
    if not isinstance(value, list):
        raise mismatch("a list", value)
    return value


def name(value: object) -> str:
    """Text that is safe to print on one line."""
    text = " ".join(value.split()) if isinstance(value, str) else ""
    if not text or not text.isprintable():
        raise mismatch("a name", value)
    return text


def duration(value: object) -> float:
    """An operation's time in nanoseconds."""
    return _nanoseconds(value, _SHORTEST_DURATION_NS, '25 or "25 ns"')


def lifetime(value: object) -> float:
    """T1 or Tphi in nanoseconds."""
    return _nanoseconds(value, _SHORTEST_LIFETIME_NS, '70000 or "70 us"')


def probability(value: object) -> float:
    """An error rate, as a fraction or with a per cent sign."""
    if not 0 <= (rate := _number(value, {"%": -2})) <= 1:
        raise mismatch('a probability, as 0.005 or "0.5%"', value)
    if rate > _WORST_ERROR:
        raise InputError(
            f"an error of {rate:g} is worse than random. Give one minus a fidelity, "
            'write a percentage as "0.8%", and list a broken part as dead.'
        )
    return rate


def readout(value: object) -> tuple[float, float]:
    """P(1|0) and P(0|1), from both or from one rate."""
    rates = value if isinstance(value, list) else [value, value]
    if len(rates) != 2:
        raise mismatch("one probability or [P(1|0), P(0|1)]", value)
    up, down = map(probability, rates)
    if up + down >= 1:
        raise InputError(f"{up:g} and {down:g} are no better than a coin. List the qubit as dead.")
    return up, down


def angles(value: object) -> AngleErrors:
    """The coherent part of a gate's error."""
    radians = [_number(entry, {}) for entry in items(value)]
    if len(radians) != len(AngleErrors._fields) or max(map(abs, radians)) > 2 * math.pi:
        raise mismatch(f"[{', '.join(AngleErrors._fields)}] in radians", value)
    return AngleErrors(*radians)


@dataclass(frozen=True)
class Sites:
    """How one file names qubits: by row and column, or by one number i, which stands for (0, i).

    A file keeps to one way, since [4, 5] would otherwise be either one qubit or two.
    """

    numbered: bool

    def qubit(self, value: object) -> cirq.GridQubit:
        """A qubit, from a list or from any text that holds its numbers."""
        found = self._qubits(value)
        if len(found) != 1:
            example = "its number" if self.numbered else '[4, 5] or "4,5"'
            raise mismatch(f"a qubit, as {example}", value)
        return found[0]

    def coupler(self, value: object) -> Coupler:
        """Two different qubits, in either order."""
        found = self._qubits(value)
        if len(found) != 2 or found[0] == found[1]:
            example = '[0, 1] or "0 1"' if self.numbered else '[[4, 5], [4, 6]] or "4,5 4,6"'
            raise mismatch(f"two qubits, as {example}", value)
        return coupler(*found)

    def label(self, *qubits: cirq.GridQubit) -> str:
        """How the file would write a qubit or a coupler."""
        return " ".join(str(q.col) if self.numbered else qubit_label(q) for q in qubits)

    def _qubits(self, value: object) -> list[cirq.GridQubit]:
        numbers = integers(value)
        if min(numbers, default=0) < 0:
            raise mismatch("no negative number, which Google's devices do not take", value)
        if self.numbered:
            return [cirq.GridQubit(0, number) for number in numbers]
        return [] if len(numbers) % 2 else list(map(cirq.GridQubit, numbers[::2], numbers[1::2]))


def integers(value: object) -> list[int]:
    """The whole numbers in a string or in nested lists; none if it holds anything else."""
    if isinstance(value, str):
        return [] if "." in value else integers(list(map(_whole, _INTEGER.findall(value))))
    if isinstance(value, list):
        parts = [integers(entry) for entry in value]
        return [number for part in parts for number in part] if all(parts) else []
    if isinstance(value, int | float) and not isinstance(value, bool):
        return [int(value)] if abs(value) < 2**31 and value == int(value) else []
    return []


def _nanoseconds(value: object, shortest: float, example: str) -> float:
    if not shortest <= (time := _number(value, _NANOSECONDS)) <= 1e15:
        raise mismatch(f"at least {shortest:g} nanoseconds, as {example}", value)
    return time


def _number(value: object, units: dict[str, int]) -> float:
    """A number, or text with one and perhaps a unit. Each unit is a power of ten."""
    number, powers = value, {"": 0} | units
    match = _QUANTITY.fullmatch(value.strip()) if isinstance(value, str) else None
    if match and (unit := match[2].casefold()) in powers:
        # In binary, 0.7 / 100 is not 0.007.
        number = float(Decimal(match[1]).scaleb(powers[unit]))
    if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
        raise mismatch("a number", value)
    return float(number)


def _bare(key: str) -> str:
    return re.sub(r"[\s_-]", "", key).lower()


def _without_repeats(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    entries = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"the key {key!r} is given twice.")
        entries[key] = value
    return entries


def _whole(digits: str) -> int:
    if len(digits) > 18:
        raise InputError(f"the number {digits[:18]}... is too large.")
    return int(digits)
