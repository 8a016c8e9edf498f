"""The router's machine code: how arguments reach it, and how it is kept between processes."""

from typing import NamedTuple

import llvmlite.binding as llvm
import numpy as np
import pytest

from symdisc_compile.passes.router import building, machine_code


class Parts(NamedTuple):
    table: np.ndarray
    scale: float
    flags: np.ndarray


@building.inner
def scaled(parts, row):
    parts.flags[row] = True
    return int(parts.scale * parts.table[row, 2]) + len(parts.table)


def parts():
    return Parts(np.arange(12).reshape(4, 3), 2.5, np.zeros(4, dtype=bool))


@pytest.fixture
def builds(monkeypatch, tmp_path):
    """Each time that the code of `scaled` is built, with an empty cache."""
    asked = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(machine_code, "_source_function", lambda name: asked.append(name) or scaled)
    return asked


def test_code_is_built_once_and_again_if_its_file_is_damaged(builds, tmp_path):
    def check():
        given = parts()
        assert machine_code.Kernel("scaled", (given, 0))(given, 2) == 20 + 4
        assert given.flags.tolist() == [False, False, True, False]

    check()
    check()
    assert len(builds) == 1
    (file,) = tmp_path.rglob("*.bin")
    file.write_bytes(file.read_bytes()[:-9])
    check()
    assert len(builds) == 2


def test_code_runs_where_no_folder_can_hold_it_and_only_on_its_own_types(builds, tmp_path):
    (tmp_path / "symdisc").write_text("a file is in the way")
    kernel = machine_code.Kernel("scaled", (parts(), 0))
    assert kernel(parts(), 0) == 5 + 4
    for table in np.ones((4, 3)), np.ones((3, 4), dtype=int).T:
        with pytest.raises(TypeError):
            kernel(parts()._replace(table=table), 0)


def test_code_needs_no_symbol_of_numba_or_python():
    class Machine:
        def emit_object(self, module: llvm.ModuleRef):
            every = [*module.functions, *module.global_variables]
            return " ".join(each.name for each in every if each.is_declaration).encode()

    needed = building.object_code(scaled, (parts(), 0), Machine()).decode().split()
    assert {name.split(".")[0] for name in needed} == {"llvm"}
