"""Calling a command's function, printing its result, and choosing the exit status."""

import json
import pkgutil
import sys
import warnings
from collections.abc import Container, Mapping, Sequence
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from symdisc.cli.arguments import converted
from symdisc.cli.progress import Progress
from symdisc.cli.streams import BAD_INPUT, checked_output, say
from symdisc.errors import InputError, UnsavedResultError

if TYPE_CHECKING:
    from symdisc.results.result import Result

INTERRUPTED = 130


def invoke(function: str, arguments: Mapping[str, Any], files: Sequence[str] = ()) -> Any:
    """Call a function, print its result and return it.

    Args:
        function: As "module:name", since it is imported only once the arguments are checked.
        arguments: The command's, named as the function's are, with option groups under "shared".
        files: Those that must exist.
    """
    keywords = dict(arguments)
    keywords |= keywords.pop("shared")
    as_json = keywords.pop("json")
    said: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        said.add(str(message))
        progress.say(f"Warning: {message}")

    try:
        # Whatever a user's sampler prints must stay out of the JSON.
        with Progress() as progress, redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.showwarning = show
            if "sampler" in keywords:
                keywords["progress"] = progress
            keywords = converted(files, keywords)
            result = pkgutil.resolve_name(function)(**keywords)
    except InputError as error:
        # Where only a file could not be written, the result has been paid for and is still shown.
        if isinstance(error, UnsavedResultError):
            _print(error.result, as_json, said)
        _stop(f"Error: {error}", BAD_INPUT)
    except MemoryError:
        _stop("Error: the work needs more memory than this machine has free.", BAD_INPUT)
    except KeyboardInterrupt:
        resume = " The same command resumes from the journal." if keywords.get("journal") else ""
        _stop(f"Interrupted.{resume}", INTERRUPTED)
    _print(result, as_json, said)
    return result


def _print(result: "Result", as_json: bool, said: Container[str]) -> None:
    with checked_output():
        if as_json:
            print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        else:
            result._print()
    for warning in result.warnings:
        if warning not in said:
            say(f"Warning: {warning}")


def _stop(message: str, status: int) -> NoReturn:
    say(message)
    raise typer.Exit(status)
