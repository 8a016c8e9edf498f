"""How much memory a simulation may use. qsim checks nothing, and crashes when it runs out."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from symdisc_devices.errors import InputError

AMPLITUDE_BYTES = 8
# The state before a piece of circuit, the state after it, and its probabilities.
VECTORS_HELD = 2.5
# Below this, asking the system costs more than the simulation.
_NEGLIGIBLE_BYTES = 2**27


@cache
def memory_limit() -> int:
    """The machine's memory, or the limit on this process or its container if that is lower."""
    limits = [int(psutil.virtual_memory().total), *cgroup_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """The memory limits of this process's control groups and their parents, in either version."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers:
            mount, file = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, file = root / "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(name.lstrip("/"))
        for ancestor in (group, *group.parents):
            # No limit is a missing file, or the word "max".
            with suppress(OSError, ValueError):
                yield int((mount / ancestor / file).read_text())


def bytes_needed(amplitudes: int, amplitude_bytes: int = AMPLITUDE_BYTES) -> int:
    """The peak memory of simulating a state with this many amplitudes."""
    return amplitudes * int(amplitude_bytes * VECTORS_HELD)


def memory_refusal(amplitudes: int, amplitude_bytes: int = AMPLITUDE_BYTES) -> str | None:
    """Why such a state can never be simulated here, or None. The answer ignores present load."""
    if bytes_needed(amplitudes, amplitude_bytes) <= memory_limit():
        return None
    return f"{_need(amplitudes, amplitude_bytes)}, and there are {_size(memory_limit())}."


def reserve(amplitudes: int, amplitude_bytes: int = AMPLITUDE_BYTES) -> None:
    """Refuse a state that is about to be allocated and would not fit."""
    if amplitudes * amplitude_bytes < _NEGLIGIBLE_BYTES:
        return
    if refusal := memory_refusal(amplitudes, amplitude_bytes):
        raise InputError(refusal)
    free = int(psutil.virtual_memory().available)
    if amplitudes * amplitude_bytes > free:
        raise InputError(f"{_need(amplitudes, amplitude_bytes)}, and only {_size(free)} are free.")


def _need(amplitudes: int, amplitude_bytes: int) -> str:
    qubits = (amplitudes - 1).bit_length()
    needed = _size(bytes_needed(amplitudes, amplitude_bytes))
    return f"Simulating {qubits} qubits needs {needed} of memory"


def _size(count: int) -> str:
    for power, unit in enumerate(("KiB", "MiB", "GiB", "TiB", "PiB", "EiB"), start=1):
        if count < 1024 ** (power + 1):
            return f"{count / 1024**power:.1f} {unit}"
    return f"over 2^{count.bit_length() - 1} bytes"
