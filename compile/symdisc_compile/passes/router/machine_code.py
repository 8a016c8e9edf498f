"""Building the router's inner loops with numba, and keeping the result on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., object])

# The loops allocate nothing, and counting references to their arrays would double their time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = ("beam", "machine_code", "moves", "scoring", "tables")


def kernel(function: _F) -> _F:
    """A function for Python to call, whose machine code is cached wherever numba can write."""
    # numba notices a change only in the function's own file, so the others go into its name.
    sources = b"".join(Path(__file__).with_stem(name).read_bytes() for name in _SOURCES)
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:8]
    try:
        return cast(_F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No directory can hold the cache, so each process compiles afresh.
        return cast(_F, numba.njit(**_OPTIONS)(function))


def inner(function: _F) -> _F:
    """A function that only machine code calls, which builds faster without a Python wrapper."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(_F, numba.njit(**options)(function))


def prepare(function: Any, arguments: tuple[object, ...]) -> None:
    """Load a kernel's machine code for such arguments, or build it if there is none yet."""
    if hasattr(function, "compile"):  # With NUMBA_DISABLE_JIT it is plain Python.
        function.compile(tuple(map(numba.typeof, arguments)))
