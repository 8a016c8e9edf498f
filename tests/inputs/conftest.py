import pytest

from symdisc.inputs.sources import read_program


@pytest.fixture
def write(tmp_path):
    def write(content, name="circuit.qasm"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    def read(content, name="circuit.qasm", **parameters):
        return read_program(write(content, name), parameters)

    return read
