"""The router's inner loops as machine code, kept on disk and loaded without numba.

Importing numba and readying its own cache takes half a second, ten times a small compilation.
So numba only builds the code, as a C function of plain pointers, and LLVM's loader runs it.
"""

import ctypes
import hashlib
import os
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from symdisc_devices.errors import InputError
from symdisc_devices.files import write_whole

ENTRY = "entry"
_SOURCES = ("beam", "building", "machine_code", "moves", "scoring", "tables")
_DIGEST_BYTES = hashlib.sha256().digest_size
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3)


def load_kernel(name: str, arguments: tuple[Any, ...]) -> Callable[..., int]:
    """A function of `beam`: as machine code, or under NUMBA_DISABLE_JIT as plain Python."""
    is_plain = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
    return _source_function(name) if is_plain else Kernel(name, arguments)


def _source_function(name: str) -> Callable[..., int]:
    function: Callable[..., int] = pkgutil.resolve_name(f"{__package__}.beam:{name}")
    return function


class Kernel:
    """A function of `beam`, for arguments of the same types as these.

    An argument is a C-contiguous array, a number, or a named tuple of those.
    """

    def __init__(self, name: str, arguments: tuple[Any, ...]) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        self._types = _types(arguments)
        file = f"{name}-{_fingerprint(self._types)}.bin"
        code = _read(file)
        if code is None:
            from symdisc_compile.passes.router.building import object_code

            code = object_code(_source_function(name), arguments, _target_machine())
            _write(file, code)
        # The engine owns the memory that the function is in.
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._function: Callable[..., int] = _SIGNATURE(self._engine.get_function_address(ENTRY))

    def __call__(self, *arguments: Any) -> int:
        """Pass the arrays' addresses, then their shapes and the integers, and then the floats."""
        if _types(arguments) != self._types:
            raise TypeError("The machine code was built for other types of argument.")
        addresses: list[int] = []
        integers: list[int] = []
        floats: list[float] = []
        for value in _leaves(arguments):
            if isinstance(value, np.ndarray):
                addresses.append(value.ctypes.data)
                integers += value.shape
            else:
                (floats if isinstance(value, float) else integers).append(value)
        tables = np.array(addresses, np.uintp), np.array(integers, np.int64), np.array(floats)
        return self._function(*(table.ctypes.data for table in tables))


def _leaves(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for argument in arguments:
        yield from argument if isinstance(argument, tuple) else (argument,)


def _types(arguments: tuple[Any, ...]) -> list[object]:
    types: list[object] = []
    for value in _leaves(arguments):
        if not isinstance(value, np.ndarray):
            types.append(isinstance(value, float))
        elif value.flags.c_contiguous:
            types.append((value.dtype, value.ndim))
        else:
            raise TypeError("The machine code takes only contiguous arrays.")
    return types


def _target_machine() -> Any:
    """As numba's own: for this very processor, and static where the loader needs that."""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=_features(),
        opt=3,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on every system.
        return ""


def _fingerprint(types: list[object]) -> str:
    """Of all that the code depends on, since machines may share a folder."""
    machine = llvm.get_process_triple(), llvm.get_host_cpu_name(), _features()
    digest = hashlib.sha256(repr((llvmlite.__version__, machine, types)).encode())
    for name in _SOURCES:
        digest.update(Path(__file__).with_stem(name).read_bytes())
    return digest.hexdigest()[:16]


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "symdisc")
        return
    yield Path(__file__).with_name("__pycache__")
    with suppress(RuntimeError):  # There may be no home folder.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "symdisc")


def _read(file: str) -> bytes | None:
    """A damaged file would crash the process, so it counts as none."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / file).read_bytes()
            if hashlib.sha256(code := stored[_DIGEST_BYTES:]).digest() == stored[:_DIGEST_BYTES]:
                return code
    return None


def _write(file: str, code: bytes) -> None:
    """Where no folder can hold it, each process builds the code afresh."""
    for folder in _folders():
        with suppress(OSError, InputError):
            folder.mkdir(parents=True, exist_ok=True)
            write_whole(folder / file, hashlib.sha256(code).digest() + code)
            return
