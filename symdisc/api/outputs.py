"""Files to be written: checked before any shot is spent, and never at the cost of a result."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

from symdisc.errors import UnsavedResultError
from symdisc.results.result import Result
from symdisc_devices.errors import InputError

PathArgument = str | PathLike[str]
R = TypeVar("R", bound=Result)


def check_output(
    path: PathArgument | None, suffixes: Sequence[str], inputs: Iterable[object]
) -> None:
    """Refuse a file that could not be written, or that would replace one of `inputs`."""
    if path is None:
        return
    file = Path(path)
    if file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: the name must end in {' or '.join(suffixes)}.")
    for source in inputs:
        if isinstance(source, str | PathLike) and _same_file(file, Path(source)):
            raise InputError(f"{file}: writing here would replace {source}. Choose another name.")
    if file.is_dir():
        raise InputError(f"{file}: this is a folder, and a file is to be written.")
    if not file.parent.is_dir():
        raise InputError(f"{file}: the folder {file.parent} does not exist.")
    if not os.access(file.parent, os.W_OK):
        raise InputError(f"{file}: the folder {file.parent} is not writable.")


def check_report(path: PathArgument | None, inputs: Iterable[object]) -> None:
    check_output(path, (".html", ".htm"), inputs)


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.resolve() == second.resolve()


@contextmanager
def keeping(result: Result) -> Iterator[None]:
    """Attach the result to an error in writing, since its shots have been paid for."""
    try:
        yield
    except InputError as error:
        raise UnsavedResultError(str(error), result) from None


def with_warnings(result: R, earlier: Iterable[str]) -> R:
    """The result, with the warnings that were given as its inputs were read before its own."""
    warnings = tuple(dict.fromkeys([*earlier, *result.warnings]))
    return cast(R, replace(cast(Any, result), warnings=warnings))


def with_report(result: R, path: PathArgument | None) -> R:
    if path is not None:
        with keeping(result):
            result.write_report(path)
    return result
