"""Estimated states on disk: a density matrix as .npy, or the compressed form as .npz.

The compressed form holds plain arrays only. It stores each block's basis beside it, so that it
does not depend on how this package chooses bases. The one exception is the Schur basis, which is
too large to store and is fixed by convention.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, hstack

from symdisc.estimation.block_state import Block, BlockState, SpinState
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from symdisc_devices.files import read_bytes, write_whole

FORMAT = 1
MAX_FILE_BYTES = 2**32
_MAX_QUBITS = 62


def save_state(state: BlockState, path: str | Path) -> None:
    """Write the density matrix to a .npy file, or the compressed form to a .npz file."""
    path = Path(path)
    content = io.BytesIO()
    match path.suffix.lower():
        case ".npy":
            np.save(content, state.density_matrix())
        case ".npz":
            np.savez_compressed(content, allow_pickle=False, **_arrays(state))
        case _:
            raise InputError(f"{path}: a state is written as .npy (dense) or .npz (compressed).")
    write_whole(path, content.getvalue())


def load_state(path: str | Path) -> BlockState:
    """Read the compressed form that `save_state` wrote."""
    content = io.BytesIO(read_bytes(Path(path), MAX_FILE_BYTES))
    if not zipfile.is_zipfile(content):
        raise InputError(f"{path}: this is not a .npz file.")
    content.seek(0)
    try:
        with np.load(content, allow_pickle=False) as arrays:
            version = int(arrays["format"])
            if version == FORMAT:
                return _state(arrays)
    except (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: this is not a compressed state: {error}") from None
    raise InputError(f"{path}: its format is {version}. Upgrade symdisc, which reads {FORMAT}.")


def _arrays(state: BlockState) -> dict[str, NDArray[Any]]:
    blocks = state.blocks
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "group": state.group,
        "levels": state.space.levels,
        "registers": state.space.registers,
        "basis": "schur" if isinstance(state, SpinState) else "stored",
        "labels": [block.label for block in blocks],
        "copies": [block.copies for block in blocks],
        "sizes": [len(block.matrix) for block in blocks],
        "entries": np.concatenate([block.matrix.ravel() for block in blocks]),
    }
    if not isinstance(state, SpinState):
        basis = hstack([state.basis(block.label) for block in blocks], format="csc")
        # Differences repeat and so compress well, where running offsets would not.
        arrays["basis_counts"] = np.diff(basis.indptr)
        arrays["basis_steps"] = np.diff(basis.indices, prepend=0)
        arrays["basis_values"] = basis.data
    return {name: np.asarray(value) for name, value in arrays.items()}


def _state(arrays: Mapping[str, NDArray[Any]]) -> BlockState:
    space = Space(int(arrays["levels"]), int(arrays["registers"]))
    if space.num_qubits > _MAX_QUBITS:
        raise ValueError(f"it has more than {_MAX_QUBITS} qubits.")
    sizes, copies = arrays["sizes"].astype(np.int64), arrays["copies"].astype(np.int64)
    if min(sizes.min(), copies.min()) < 1:
        raise ValueError("a block has no valid shape.")
    entries = np.split(arrays["entries"].astype(np.complex128), np.cumsum(sizes**2)[:-1])
    blocks = tuple(
        Block(str(label), int(count), flat.reshape(size, size))
        for label, count, size, flat in zip(arrays["labels"], copies, sizes, entries, strict=True)
    )
    if not abs(sum(block.probability for block in blocks) - 1) < 1e-6:
        raise ValueError("its trace is not 1.")
    if str(arrays["basis"]) == "schur":
        return _spin_state(space, blocks)
    ends = np.cumsum(sizes * copies)
    rows, offsets = np.cumsum(arrays["basis_steps"]), np.cumsum(arrays["basis_counts"])
    shape = (space.dimension, ends[-1])
    basis = csc_array((arrays["basis_values"], rows, np.append(0, offsets)), shape)
    basis.check_format(full_check=True)
    bases = {
        block.label: basis[:, end - block.copies * len(block.matrix) : end]
        for block, end in zip(blocks, ends, strict=True)
    }
    return BlockState(space, str(arrays["group"]), blocks, bases.__getitem__)


def _spin_state(space: Space, blocks: tuple[Block, ...]) -> BlockState:
    group = Permutation(space)
    for block in blocks:
        sector = group.sector(block.label)
        if (block.copies, len(block.matrix)) != (sector.irrep_dimension, sector.multiplicity):
            raise ValueError(f"the block of spin {block.label} does not fit the qubits.")
    return SpinState.on(group, blocks)
