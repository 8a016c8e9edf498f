"""Outcomes as people and packages write them, read into bits. What is ambiguous is refused."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdisc.data.count_tables import CountTable, shortened
from symdisc.data.shots import Bits
from symdisc_devices.errors import InputError, unknown_name

# Spreadsheets keep this many digits of a number, and write zeros for the rest.
_SPREADSHEET_DIGITS = 15
_ROWS_A_SLICE = 2**15
_BINARY = re.compile("[01]+")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)
_DECORATED = re.compile(
    r"(?:0b|'|=\"?|\|)?([01]+)(?:[.,]0+|['\">\N{MATHEMATICAL RIGHT ANGLE BRACKET}])?"
)
_LISTED = re.compile(r"[(\[] *([01](?:,? *[01])*),? *[)\]]")
_GROUPED = re.compile(r"1[01]{0,2}([,.'][01]{3})+")
ORDER_HINT = (
    'Give --qubit-order (qubit_order=): "little" if qubit 0 comes last, as Qiskit writes, or '
    '"big" if it comes first.'
)


def check_order(qubit_order: str | None) -> None:
    if qubit_order not in (None, "big", "little"):
        raise unknown_name("qubit order", str(qubit_order), ("big", "little"))


def packed_outcomes(table: CountTable, read: NDArray[np.bool_], qubit_order: str | None) -> Bits:
    """The bits of each row, packed with qubit 0 first.

    Args:
        read: [setting, qubit]: which qubits were read. An outcome has a bit for each of those, or
            for every qubit.
    """
    check_order(qubit_order)
    width = read.shape[1]
    step = -1 if qubit_order == "little" or table.from_qiskit else 1
    words = table.outcomes
    if not _are_plain(words, width):
        words = _full_words(table, read[:, ::step], ordered=step < 0 or qubit_order is not None)
    packed = np.empty((len(words), -(-width // 8)), dtype=np.uint8)
    for start in range(0, len(words), _ROWS_A_SLICE):
        rows = slice(start, start + _ROWS_A_SLICE)
        bits = characters(words[rows], width)[:, ::step] == ord("1")
        packed[rows] = np.packbits(bits & read[table.settings[rows]], axis=1)
    return packed


def characters(words: Sequence[str], width: int) -> NDArray[np.uint8]:
    """[word, place], in ASCII."""
    text = "".join(words).encode("ascii", errors="replace")
    return np.frombuffer(text, dtype=np.uint8).reshape(-1, width)


def _are_plain(words: Sequence[Any], width: int) -> bool:
    if set(map(type, words)) != {str} or set(map(len, words)) != {width}:
        return False
    slices = (words[start : start + _ROWS_A_SLICE] for start in range(0, len(words), _ROWS_A_SLICE))
    return all(np.all(characters(each, width) | 1 == ord("1")) for each in slices)


def _full_words(table: CountTable, read: NDArray[np.bool_], *, ordered: bool) -> list[str]:
    """A bit for every qubit, in the order written."""
    width, needed = read.shape[1], read.sum(axis=1)[table.settings].tolist()
    words = []
    for row, outcome in enumerate(table.outcomes):
        try:
            words.append(_word(outcome, needed[row], width, ordered, table.from_spreadsheet))
        except InputError as error:
            raise InputError(f"The {table.place(row)} {error}") from None
    if table.from_spreadsheet and _lost_their_zeros(words, needed, width):
        words = _with_leading_zeros(table, words, needed, read)
    for row, word in enumerate(words):
        if len(word) == needed[row] != width:
            bits = iter(word)
            words[row] = "".join(next(bits) if each else "0" for each in read[table.settings[row]])
        elif len(word) != width:
            raise InputError(
                f"The counts are ragged: the {table.place(row)} has {len(word)} bits, and there "
                f"are {width} qubits."
            )
    return words


def _word(outcome: Any, needed: int, width: int, ordered: bool, from_spreadsheet: bool) -> str:
    if isinstance(outcome, tuple) and all(bit in (0, 1) for bit in outcome):
        return "".join(str(int(bit)) for bit in outcome)
    text = outcome.strip() if isinstance(outcome, str) else ""
    if match := _DECORATED.fullmatch(text):
        if not (from_spreadsheet and _GROUPED.fullmatch(text)):
            return match[1]
        if len(match[1]) <= width < len(match[1]) + 3:
            return match[1]
    if from_spreadsheet and _GROUPED.fullmatch(text):
        return "".join(_BINARY.findall(text))
    if match := _LISTED.fullmatch(text):
        return "".join(_BINARY.findall(match[1]))
    if _SCIENTIFIC.fullmatch(text):
        raise InputError(
            "has lost digits to a spreadsheet's scientific notation. Use the original file, or "
            "import its outcomes as text."
        )
    if re.fullmatch("[01]+( +[01]+)+", text):
        if not ordered:
            raise InputError(f"has spaces, so its bit order is ambiguous. {ORDER_HINT}")
        return text.replace(" ", "")
    if isinstance(outcome, Integral) or re.fullmatch("0x[0-9a-fA-F]+", text):
        value = int(text, 16) if text else int(outcome)
        if not ordered:
            raise InputError(
                "is a number, so its bit order is ambiguous. Give --qubit-order (qubit_order=): "
                '"little" if qubit 0 is its lowest bit, as in Qiskit, or "big", as in Cirq.'
            )
        if needed != width:
            raise InputError("is a number, which does not say whether unread qubits have a bit.")
        if not 0 <= value < 2**width:
            raise InputError(f"does not fit in {width} bits. Write it as a string of 0 and 1.")
        return format(value, f"0{width}b")
    raise InputError("is not a string of 0 and 1.")


def _lost_their_zeros(words: Sequence[str], needed: Sequence[int], width: int) -> bool:
    """A file that kept one leading zero kept them all, and its short outcomes are ragged."""
    short = any(len(w) != n and len(w) < width for w, n in zip(words, needed, strict=True))
    return short and not any(word.startswith("0") for word in words if word != "0")


def _with_leading_zeros(
    table: CountTable, words: Sequence[str], needed: Sequence[int], read: NDArray[np.bool_]
) -> list[str]:
    long = [word for word in words if len(word) > _SPREADSHEET_DIGITS]
    if long and not any("1" in word[_SPREADSHEET_DIGITS:] for word in long):
        raise InputError(
            f"Outcomes such as {shortened(long[0])} have lost digits: a spreadsheet took them for "
            f"numbers and kept {_SPREADSHEET_DIGITS}. Import the original file as text."
        )
    if not any(len(word) > count for word, count in zip(words, needed, strict=True)):
        for setting in np.flatnonzero(np.any(read[:, :-1] & ~read[:, 1:], axis=1)).tolist():
            raise InputError(
                "The outcomes have lost their leading zeros, so it is ambiguous whether those of "
                f"{shortened(table.labels[setting])} have a bit for each I. Use the original file."
            )
    return [word.zfill(read.shape[1]) for word in words]
