"""The lines of a file of numbers that hold content."""

import re
from collections.abc import Iterator

from symdisc_devices.errors import InputError

# These begin as comments do, and a row that started with one would vanish.
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!)")
_COMMENT = re.compile("#|//")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line's number and its text without comments or quotes, if anything is left."""
    for number, line in enumerate(text.split("\n"), start=1):
        comment = _COMMENT.search(line)
        if comment and (error := _SPREADSHEET_ERROR.match(line, comment.start())):
            raise InputError(f"line {number}: {error[0]} is a spreadsheet's error, not a number.")
        content = line[: comment.start()] if comment else line
        content = content.replace("\N{MINUS SIGN}", "-").replace('"', "")
        if content.strip(" \t,;[]") and not content.startswith("sep="):
            yield number, content


def refuse_bracketed_real(cell: str) -> None:
    """Python puts complex numbers in brackets, and spreadsheets negative ones."""
    if re.fullmatch(r"\s*\([\d.,]+\)\s*", cell):
        raise InputError(f"{cell.strip()} may mean a negative number. Write it with its sign.")
