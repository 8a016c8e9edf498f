"""Counts in JSON and CSV files, as programs write them and spreadsheets save them again."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from symdisc.data.count_tables import CountTable, shortened
from symdisc_devices.errors import InputError

FORMAT = 1

_HEADINGS = {
    "label": {"basis", "bases", "setting", "pauli", "prepared", "circuit", "name", "label"},
    "outcome": {"outcome", "outcomes", "bitstring", "bits", "result", "measured"},
    "count": {"count", "counts", "n", "frequency", "occurrences", "tally", "probability"},
    "shots": {"shots"},
}
_FIELDS = {"format", "counts", "bases", "qubit_order", "shots", "calibration", "readout_errors"}
_ROW = re.compile(r"""\s*(['"=]*\s*[(\[|]?\s*(0[xb])?\d)""")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,'\N{RIGHT SINGLE QUOTATION MARK}\s])\d{3}(\1\d{3})*")
_COMMENTS = ("# ", "##", "//", "sep=", '"# ')
_LINES_TO_SNIFF = 40
_CHARACTERS_A_SLICE = 2**20


class CountFile(NamedTuple):
    """A file's counts, and what it says about them."""

    table: CountTable
    qubit_order: str | None = None
    shots: Any = None
    calibration: Any = None
    readout_errors: Any = None

    def order(self, asked: str | None) -> str | None:
        if None not in (asked, self.qubit_order) and asked != self.qubit_order:
            raise InputError(f"its qubit_order is {self.qubit_order!r}, and {asked!r} was given.")
        return asked or self.qubit_order


class _RoundThousands(int):
    """A count such as 12.000. It could be 12, unless another count has no three decimals."""


def is_json(text: str) -> bool:
    return re.match(r"\s*((//|```).*\s*)*[{\[]", text) is not None


def read_counts(text: str) -> CountFile:
    return counts_in(read_json(text)) if is_json(text) else _read_csv(text)


def read_json(text: str) -> Any:
    """As `json.loads`, which would keep only the last of two equal keys."""
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or has too long a number.") from None


def counts_in(content: Any) -> CountFile:
    """From a dictionary of histograms, perhaps under "counts", or from a list of records."""
    if isinstance(content, list):
        return _records(content)
    if not isinstance(content, Mapping) or "counts" not in content:
        return CountFile(CountTable.of(content))
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(f"the counts have format {content['format']!r}. Upgrade symdisc.")
    for name in content.keys() - _FIELDS:
        # Notes may stand beside the counts, but not what could change their meaning.
        if re.search("order|endian|calib|readout|shot", str(name), re.IGNORECASE):
            raise InputError(f"the key {name!r} is not known. Use {', '.join(sorted(_FIELDS))}.")
    counts, bases = content["counts"], content.get("bases")
    if isinstance(counts, list) and bases is None:
        inner = _records(counts)
    else:
        inner = CountFile(CountTable.of(counts, bases))
    fields = {name: content[name] for name in CountFile._fields[1:] if name in content}
    return inner._replace(**fields)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {shortened(key)} is a duplicate. Add its counts together.")
    return content


def _records(records: list[Any]) -> CountFile:
    """Each is a row of the table, or a basis with its histogram."""
    if not records or not all(isinstance(record, dict) for record in records):
        raise InputError('a list of counts holds records such as {"basis": "XZ", "counts": {...}}.')
    names = list(records[0])
    columns = {role: names[place] for role, place in _columns(names).items()}
    if "label" not in columns or len(columns) < 2:
        raise InputError("each record needs a basis, and counts or an outcome.")
    for number, record in enumerate(records, start=1):
        for name in columns.values() - record.keys():
            raise InputError(f"record {number} lacks {name!r}.")
    cells = {role: [record[name] for record in records] for role, name in columns.items()}
    if "outcome" not in cells:
        return CountFile(
            CountTable.of(cells.get("count"), cells["label"]), shots=cells.get("shots")
        )
    counts = cells.get("count", [1] * len(records))
    shots = cells.get("shots", [None] * len(records))
    return _table(
        zip(map(str, cells["label"]), cells["outcome"], counts, shots, strict=True), False
    )


def _columns(headings: Iterable[str]) -> dict[str, int]:
    """The place of each column that we know. `shots` with no other count is the count."""
    places: dict[str, int] = {}
    for place, heading in enumerate(headings):
        name = re.sub(r"[\W_]|\(.*\)", "", heading.lower())
        for role in (role for role, names in _HEADINGS.items() if name in names):
            # An index called `name` or `setting` gives way to the basis.
            if role not in places or name in ("basis", "outcome", "count"):
                places[role] = place
    if "shots" in places and "count" not in places:
        places["count"] = places.pop("shots")
    return places


def _table(rows: Iterable[tuple[str, Any, Any, Any]], from_spreadsheet: bool) -> CountFile:
    places: dict[str, int] = {}
    shots: dict[str, Any] = {}
    settings, outcomes, counts = [], [], []
    for label, outcome, count, total in rows:
        settings.append(places.setdefault(label, len(places)))
        outcomes.append(outcome)
        counts.append(count)
        if total is not None and shots.setdefault(label, total) != total:
            raise InputError(f"the rows of {shortened(label)} differ in their shots.")
    if not settings:
        raise InputError("there are no counts. Expected JSON, or rows of basis, outcome and count.")
    table = CountTable(list(places), np.array(settings), outcomes, counts, False, from_spreadsheet)
    return CountFile(table, shots=shots or None)


def _read_csv(text: str) -> CountFile:
    sample = [line for line in islice(_lines(text), _LINES_TO_SNIFF) if line.strip()]
    # Commas come last, since they also stand inside numbers.
    delimiter = max("\t;|, ", key=lambda mark: _rows_parted_by(mark, sample))
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        headed = any(map(_is_header, csv.reader(sample, delimiter=delimiter)))
        file = _table(_csv_rows(reader, delimiter, *_header(reader, headed=headed)), True)
    except (csv.Error, InputError) as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    kinds = set(map(type, file.table.counts))
    if _RoundThousands in kinds and int not in kinds:
        raise InputError("counts such as 1.000 are ambiguous. Write them with digits alone.")
    return file


def _lines(text: str) -> Iterator[str]:
    """One at a time, since a list of them would double the memory. Comments become blank."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_A_SLICE) + 1 or len(text)
        for line in text[start:end].removesuffix("\n").split("\n"):
            yield "" if line.startswith(_COMMENTS) or line == "#" else line.rstrip()
        start = end


def _rows_parted_by(delimiter: str, lines: list[str]) -> int:
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return 0
    return sum(_is_row([cell for cell in row if cell.strip()][-3:]) for row in rows)


def _is_row(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_ROW.match, cells[1:]))


def _csv_rows(
    reader: Iterator[list[str]], delimiter: str, columns: dict[str, int], first: list[str]
) -> Iterator[tuple[str, str, Any, Any]]:
    size, header = max(columns.values()) + 1, first if _is_header(first) else None
    label, outcome = columns["label"], columns["outcome"]
    count, shots = columns.get("count"), columns.get("shots")
    for cells in chain([first], reader):
        if len(cells) != len(first) or not cells[label] or not cells[outcome]:
            if re.fullmatch(r"\s*|(grand )?(total|sum)[\W\d]*", "".join(cells).lower()):
                continue
            missing = len(cells) < size or not cells[label].strip() or not cells[outcome].strip()
            if missing or "".join(cells[len(first) :]).strip():
                raise InputError(
                    "the rows are ragged: each needs its basis, outcome and count, and this one is "
                    f"{shortened(delimiter.join(cells))}."
                )
        if cells != header:
            yield (
                cells[label].strip(),
                cells[outcome],
                1 if count is None else _number(cells[count], delimiter),
                None if shots is None else _number(cells[shots], delimiter),
            )


def _is_header(cells: list[str]) -> bool:
    return {"label", "outcome"} <= _columns(cells).keys()


def _header(reader: Iterator[list[str]], *, headed: bool) -> tuple[dict[str, int], list[str]]:
    """The columns, and the row that shows them: the headings, or else the first of counts."""
    for cells in reader:
        filled = [place for place, cell in enumerate(cells) if cell.strip()]
        if _is_header(cells):
            columns = _columns(cells)
            if "count" not in columns and len(filled) > 2:
                raise InputError("no column is called `count`. Name it, or leave only two columns.")
            return columns, cells
        # Titles are passed over, but nothing that could be a row of counts.
        if len(filled) > 1 and (not headed or re.fullmatch("[XYZI]+", cells[filled[0]].strip())):
            if len(filled) <= 3 and _ROW.match(cells[filled[1]]):
                return dict(zip(("label", "outcome", "count"), filled, strict=False)), cells
            if not headed and not re.search(r"\d", "".join(cells)):
                continue
            break
    raise InputError("expected JSON, or three columns with the headings basis, outcome and count.")


def _number(cell: str, delimiter: str) -> int | float:
    if cell.isascii() and cell.isdigit() and len(cell) < 19:
        return int(cell)
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if grouped := _THOUSANDS.fullmatch(text):
        if text[-4:] in (".000", ",000") and not grouped[2] and grouped[1] != delimiter:
            return _RoundThousands(text.replace(grouped[1], ""))
        return int(text.replace(grouped[1], ""))
    try:
        return int(text) if text.isdigit() else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"the count {shortened(text)} is not a number.") from None
