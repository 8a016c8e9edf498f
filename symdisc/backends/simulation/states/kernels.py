"""Applying matrices to amplitudes: qsim in single precision, numpy in double."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial, reduce
from itertools import groupby
from typing import Any, TypeVar

import cirq
import numpy as np
from numpy.typing import NDArray
from qsimcirq import qsim
from qsimcirq.qsim_simulator import QSimOptions
from threadpoolctl import ThreadpoolController

from symdisc.backends.simulation.states.memory import reserve
from symdisc.backends.simulation.translation.steps import Linear, Matrix, Step, Whole, kron
from symdisc_compile.gates.structured import StructuredGate

T = TypeVar("T")
Amplitudes = NDArray[np.complexfloating[Any, Any]]
# An action, and the axes that it acts on when the amplitudes have the shape (2, 2, ...).
Placed = tuple[Linear | Whole, Sequence[int]]

# Below this many qubits, waking a second thread costs more than it saves.
_THREADED_QUBITS = 19
_BUNDLED_QUBITS = 16
_TURNS_A_BUNDLE = 2


def qsim_options(qubits: int) -> dict[str, Any]:
    """Threads and fusion for a state of this size. Neither depends on the machine's load."""
    fusion = 2 if qubits < 18 else 3
    threads = _threads() if qubits >= _THREADED_QUBITS else 1
    options = QSimOptions(max_fused_gate_size=fusion, cpu_threads=threads, denormals_are_zeros=True)
    return {**options.as_dict(), "s": 0}  # type: ignore[no-untyped-call]


def in_qsim(options: Mapping[str, Any], work: Callable[[], T]) -> T:
    """Do work that calls qsim, and leave no thread of the user's flushing denormals to zero.

    qsim turns that on, for speed, and never off again.
    """
    if options["t"] > 1:
        # OpenMP's threads inherit the mode and outlive the call, but end with their leader.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(work).result()
    with flushing_denormals(at_once=False):
        return work()


@contextmanager
def flushing_denormals(*, at_once: bool = True) -> Iterator[None]:
    """This thread flushes denormals in the block, at once or from its first call of qsim."""
    was_flushing = sys.float_info.min / 2 == 0
    try:
        if at_once:
            qsim.qsim_simulate_fullstate(_no_circuit(flush=True), 0)
        yield
    finally:
        if not was_flushing:
            qsim.qsim_simulate_fullstate(_no_circuit(flush=False), 0)


@cache
def _no_circuit(*, flush: bool) -> dict[str, Any]:
    """Python has no other way to set the processor's mode."""
    circuit = qsim.Circuit()
    circuit.num_qubits = 1
    return {**qsim_options(1), "z": flush, "c": circuit}


def leaving_cores_to_qsim(qubits: int) -> AbstractContextManager[object]:
    """Keeps BLAS to one thread. Its others would go on spinning, on the cores that qsim needs."""
    if qubits < _THREADED_QUBITS:
        return nullcontext()
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


_thread_pools = cache(ThreadpoolController)


@cache
def _keep_freed_vectors() -> None:
    """Spare qsim the page faults of a new vector for each circuit.

    glibc hands a freed block back to the system unless it has seen a larger one freed, of up to
    32 MiB. This one is never touched, so it takes no memory.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def apply(amplitudes: Amplitudes | None, qubits: int, actions: Sequence[Placed]) -> Amplitudes:
    """New amplitudes, flat, after the actions. None stands for zeros in single precision."""
    reserve(2**qubits, 8 if amplitudes is None else amplitudes.itemsize)
    for whole, run in groupby(actions, key=lambda placed: isinstance(placed[0], Whole)):
        if whole:
            for action, axes in run:
                assert isinstance(action, Whole)
                amplitudes = _apply_whole(_or_zeros(amplitudes, qubits), qubits, action, axes)
        elif amplitudes is None or amplitudes.dtype == np.complex64:
            amplitudes = _apply_qsim(amplitudes, qubits, list(run))
        else:
            amplitudes = _apply_numpy(amplitudes, qubits, list(run))
    return _or_zeros(amplitudes, qubits).reshape(-1)


def _apply_qsim(amplitudes: Amplitudes | None, qubits: int, actions: list[Placed]) -> Amplitudes:
    if qubits >= _BUNDLED_QUBITS:
        _keep_freed_vectors()
        actions = _bundled(actions)
    circuit = qsim.Circuit()
    circuit.num_qubits = qubits
    for time, (action, axes) in enumerate(actions):
        assert isinstance(action, Linear)
        # qsim's qubit 0 is the least significant.
        qsim.add_matrix_gate(time, [qubits - 1 - axis for axis in axes], action.floats, circuit)
    start = 0 if amplitudes is None else amplitudes.ravel().view(np.float32)
    options = {**qsim_options(qubits), "c": circuit}
    floats = in_qsim(options, partial(qsim.qsim_simulate_fullstate, options, start))
    if not floats.size:
        raise RuntimeError(f"qsim failed on {qubits} qubits, and printed why.")
    result: Amplitudes = floats.view(np.complex64)
    return result


def _bundled(actions: list[Placed]) -> list[Placed]:
    """Turns of qubits that no wider gate touches, several at a time. qsim makes a pass for each."""
    coupled = {axis for _, axes in actions if len(axes) > 1 for axis in axes}
    bundled = [(action, axes) for action, axes in actions if axes[0] in coupled]
    turns: dict[int, Matrix] = {}
    for action, (axis, *_) in actions:
        if axis not in coupled and isinstance(action, Linear):
            turns[axis] = action.matrix @ turns[axis] if axis in turns else action.matrix
    lone = sorted(turns)
    for start in range(0, len(lone), _TURNS_A_BUNDLE):
        axes = lone[start : start + _TURNS_A_BUNDLE]
        bundled.append((Linear(reduce(kron, [turns[axis] for axis in axes])), axes))
    return bundled


def _apply_numpy(amplitudes: Amplitudes, qubits: int, actions: list[Placed]) -> Amplitudes:
    tensor = amplitudes.reshape((2,) * qubits)
    for action, axes in actions:
        assert isinstance(action, Linear)
        front = range(len(axes))
        rows = np.moveaxis(tensor, axes, front).reshape(len(action.matrix), -1)
        del tensor
        tensor = np.moveaxis((action.matrix @ rows).reshape((2,) * qubits), front, axes)
    return tensor


def _apply_whole(
    amplitudes: Amplitudes, qubits: int, whole: Whole, axes: Sequence[int]
) -> Amplitudes:
    tensor = amplitudes.reshape((2,) * qubits).copy()
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), axes)
    if isinstance(whole.gate, StructuredGate):
        # Without a short cut, Cirq would go on to build the gate's matrix.
        result = whole.gate._apply_unitary_(arguments)
    else:
        result = cirq.apply_unitary(whole.gate, arguments)
    if isinstance(result, np.ndarray):
        return result.astype(amplitudes.dtype, copy=False)
    del tensor, arguments
    axis = dict(zip(cirq.LineQubit.range(len(axes)), axes, strict=True))
    return apply(amplitudes, qubits, placed(whole.parts(), axis))


def placed(steps: Sequence[Step], axis: Mapping[Any, int]) -> list[Placed]:
    """Unitary steps, with each qubit's axis in its place."""
    return [
        (action, [axis[wire] for wire in targets])
        for action, targets in steps
        if isinstance(action, Linear | Whole)
    ]


def _or_zeros(amplitudes: Amplitudes | None, qubits: int) -> Amplitudes:
    return np.eye(1, 2**qubits, dtype=np.complex64) if amplitudes is None else amplitudes


def _threads() -> int:
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return int(setting) if setting.isdecimal() and int(setting) > 0 else available_cores()


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
