"""OpenQASM text: its comments, its local includes and its version."""

import re
from collections.abc import Mapping
from pathlib import Path

from symdisc.inputs.limits import check_nesting
from symdisc.inputs.program import ParsedCircuit
from symdisc_devices.errors import InputError
from symdisc_devices.files import read_text

MAX_CHARACTERS = 64 * 2**20

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_HEADER = re.compile(r"\s*OPENQASM\s+(\d+)[.\d]*\s*;")
_KEYWORD = re.compile(r"(?:^|;)[ \t]*(?:OPENQASM|include|qreg|qubit|gate)\b", re.MULTILINE | re.I)
_STIM_FEEDBACK = re.compile(r"if \((ms|sweep)(\[\d+\]\) \{\s*)([XYZ])(?= q\[)")
_LIBRARIES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
# These end where their line does, so it cannot be joined with the next.
_LINE_END = re.compile(r"((?:#?\bpragma\b|^[ \t]*@\w).*\n?)|\n", re.MULTILINE)


def is_qasm(text: str) -> bool:
    return _KEYWORD.search(text) is not None


def read_qasm(text: str, folder: Path, parameters: Mapping[str, float]) -> ParsedCircuit:
    """The program of OpenQASM 2 or 3 text, whose includes are looked for in `folder`."""
    code = _with_includes(text, folder, {}, ())
    header = _HEADER.match(code)
    version = header[1] if header else "2" if re.search("qelib1|hqslib1", code) else "3"
    # Each reader's parser is slow to import, so only the one that is needed is.
    if version == "2":
        from symdisc.inputs.qasm2 import read_qasm2

        return read_qasm2(code, parameters)
    if version == "3":
        from symdisc.inputs.qasm3.statements import read_qasm3

        return read_qasm3(_with_stims_feedback(code), parameters)
    raise InputError(f"this is OpenQASM {version}; versions 2 and 3 can be read.")


def _with_includes(
    text: str, folder: Path, seen: dict[Path, str], parents: tuple[Path, ...]
) -> str:
    """The text without comments, each include inlined on one line so that line numbers hold."""
    check_nesting(len(parents))
    code = _STRING_OR_COMMENT.sub(lambda match: match[1] or " " + _newlines(match[0]), text)
    size = len(code)
    _check_size(size)

    def inline(match: re.Match[str]) -> str:
        nonlocal size
        if match[1] in _LIBRARIES:
            return match[0]
        path = (folder / match[1]).resolve()
        try:
            if path in parents:
                raise InputError(f"{match[1]} includes itself.")
            if path not in seen:
                included = _with_includes(read_text(path), path.parent, seen, (*parents, path))
                seen[path] = _LINE_END.sub(_joined, _HEADER.sub("", included, count=1))
        except InputError as error:
            if parents:
                raise
            line = code.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: cannot include {match[1]!r}: {error}") from None
        size += len(seen[path])
        _check_size(size)
        return seen[path] + _newlines(match[0])

    return _INCLUDE.sub(inline, code)


def _with_stims_feedback(code: str) -> str:
    """Stim writes feedback as `if (ms[0]) { X q[1]; }`, though it declares `rec` and means `x`."""
    if "creg rec[" not in code or re.search(r"(?:creg|\]|\bbit)\s*ms\b|\bgate\s+[XYZ]\b", code):
        return code
    return _STIM_FEEDBACK.sub(
        lambda match: f"if ({match[1].replace('ms', 'rec')}{match[2]}{match[3].lower()}", code
    )


def _joined(match: re.Match[str]) -> str:
    return "\n" + match[1].rstrip() + "\n" if match[1] else " "


def _newlines(text: str) -> str:
    return "\n" * text.count("\n")


def _check_size(characters: int) -> None:
    if characters > MAX_CHARACTERS:
        raise InputError(f"the program is longer than the limit of {MAX_CHARACTERS >> 20} MiB.")
