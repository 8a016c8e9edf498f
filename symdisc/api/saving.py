"""Writing the estimated state."""

import io
import os
from dataclasses import replace
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from symdisc.api.outputs import PathArgument, check_output, keeping
from symdisc.estimation.block_state import MAX_DENSE_QUBITS
from symdisc.estimation.targets import StateTarget, Target
from symdisc.groups.space import Space
from symdisc.inputs.arrays import reverse_qubits
from symdisc.results.run import RunResult
from symdisc_devices.errors import InputError
from symdisc_devices.files import write_whole

R = TypeVar("R", bound=RunResult)


class Inputs(Protocol):
    """What a call has read."""

    @property
    def files(self) -> tuple[object, ...]: ...

    @property
    def space(self) -> Space: ...

    @property
    def qubit_order(self) -> str: ...


def check_state_output(path: PathArgument | None, target: Target, setup: Inputs) -> None:
    if path is None:
        return
    if not isinstance(target, StateTarget):
        raise InputError("-o writes the state, so it needs --target state. Use --json instead.")
    check_output(path, (".npy", ".npz"), setup.files)
    if _is_dense(path) and setup.space.dimension > 2**MAX_DENSE_QUBITS:
        raise InputError(
            f"{path}: a dense matrix is written for at most {MAX_DENSE_QUBITS} qubits. "
            "Write the compressed form, as .npz."
        )
    if _is_dense(path) and setup.qubit_order == "little" and setup.space.is_padded:
        raise InputError("Registers with unused values have no little-endian order.")


def with_state_saved(result: R, path: PathArgument | None, setup: Inputs) -> R:
    if path is None:
        return result
    with keeping(result):
        if _is_dense(path) and setup.qubit_order == "little":
            content = io.BytesIO()
            np.save(content, reverse_qubits(result.estimate.density_matrix(), axes=[0, 1]))
            write_whole(Path(path), content.getvalue())
        else:
            result.estimate.save(Path(path))
    return replace(result, file=os.fspath(path))


def _is_dense(path: PathArgument) -> bool:
    return Path(path).suffix.lower() == ".npy"
