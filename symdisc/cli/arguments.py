"""From the text of options to the keywords of the Python functions."""

import pkgutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from symdisc.options import Options
from symdisc_devices.errors import InputError

_CHECKED = ("mode", "test", "tolerance", "confidence", "max_shots", "accuracy")


def converted(files: Iterable[str], keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords, after the checks that need not wait for Cirq to be imported."""
    for file in files:
        if file != "-" and not Path(file).exists():
            raise InputError(f"{file}: no such file.")
    Options(**{name: keywords[name] for name in _CHECKED if name in keywords})
    keywords = dict(keywords)
    if "param" in keywords:
        keywords["param"] = _parameters(keywords["param"] or ())
    if keywords.get("sampler") is not None:
        keywords["sampler"] = _sampler(keywords["sampler"])
    return keywords


def _parameters(bindings: Iterable[str]) -> dict[str, float]:
    values = {}
    for binding in (part for given in bindings for part in given.split(",")):
        name, _, value = (part.strip() for part in binding.partition("="))
        if name in values:
            raise InputError(f"--param binds {name} twice.")
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(f"--param takes NAME=NUMBER, as in t=0.5; not {binding!r}.") from None
    return values


def _sampler(reference: str) -> Any:
    module, _, name = reference.partition(":")
    if not module or not name:
        raise InputError(f"--sampler takes MODULE:FACTORY, as in lab:sampler; not {reference!r}.")
    # As `python -m` does, so that a module beside the user's circuits is found.
    sys.path.append(str(Path.cwd()))
    try:
        sampler = pkgutil.resolve_name(reference)
        if isinstance(sampler, type) or not hasattr(sampler, "run_sweep"):
            sampler = sampler()
    except Exception as error:  # The user's own code may raise anything.
        raise InputError(f"--sampler {reference}: {type(error).__name__}: {error}") from None
    if not hasattr(sampler, "run_sweep"):
        raise InputError(f"--sampler {reference} gave a {type(sampler).__name__}, not a sampler.")
    return sampler
