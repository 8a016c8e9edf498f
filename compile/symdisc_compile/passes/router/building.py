"""Building the router's inner loops with numba, into object code that needs nothing of it."""

import re
from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np

from symdisc_compile.passes.router.machine_code import ENTRY

_F = TypeVar("_F", bound=Callable[..., object])

# The loops allocate nothing, and counting references to their arrays would double their time.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}
_RUNTIME = r"(?:numba_|NRT_|_?Py)\w+"


def inner(function: _F) -> _F:
    """A function that only machine code calls, which builds faster without wrappers."""
    return cast(_F, numba.njit(**_OPTIONS)(function))


def object_code(kernel: Callable[..., int], arguments: tuple[Any, ...], machine: Any) -> bytes:
    """An `inner` function as the C function that `Kernel` calls with such arguments."""
    scope = {"np": np, "numba": numba, "kernel": kernel}
    scope |= {type(argument).__name__: type(argument) for argument in arguments}
    unpack = eval(f"lambda addresses, integers, floats: kernel({_unpacking(arguments)})", scope)
    tables = map(numba.types.CPointer, (numba.types.voidptr, numba.int64, numba.float64))
    function = numba.cfunc(numba.int64(*tables), error_model="numpy")(unpack)
    module = llvm.parse_assembly(_self_contained(function.inspect_llvm()))
    module.get_function(function.native_name).name = ENTRY
    module.verify()
    return bytes(machine.emit_object(module))


def _self_contained(assembly: str) -> str:
    """With stubs for numba's and Python's symbols, which only raising or freeing would call."""
    functions = re.compile(rf"^declare (.*@{_RUNTIME}\(.*?\)).*$", re.MULTILINE)
    variables = re.compile(rf"^(@{_RUNTIME}) = external .*$", re.MULTILINE)
    assembly = functions.sub(r"define internal \1 { call void @llvm.trap() unreachable }", assembly)
    trap = "" if "declare void @llvm.trap" in assembly else "\ndeclare void @llvm.trap()"
    return variables.sub(r"\1 = internal global i8 0", assembly) + trap


def _unpacking(arguments: tuple[Any, ...]) -> str:
    """Source that makes the arguments again from the three tables, in `Kernel`'s order."""
    addresses, integers, floats = count(), count(), count()

    def source(value: Any) -> str:
        if isinstance(value, tuple):
            return f"{type(value).__name__}({', '.join(map(source, value))})"
        if isinstance(value, np.ndarray):
            shape = "".join(f"integers[{next(integers)}], " for _ in value.shape)
            dtype = "bool_" if value.dtype == bool else value.dtype.name
            return f"numba.carray(addresses[{next(addresses)}], ({shape}), np.{dtype})"
        if isinstance(value, float):
            return f"floats[{next(floats)}]"
        return f"integers[{next(integers)}]"

    return ", ".join(map(source, arguments))
