"""Bad input ends with status 2 and a short message, before any shot is spent."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from symdisc.backends.runner import Runner
from tests.samples import W_STATE

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
FILES = {
    "empty.qasm": "",
    "undeclared.qasm": HEADER + "qreg q[2];\nh q[0];\ncx q[0], r[1];\n",
    "huge.qasm": HEADER
    + "qreg q[60];\nh q;\n"
    + "".join(f"cx q[{i}],q[{i + 1}];t q;h q;" for i in range(59)),
    "free.qasm": 'OPENQASM 3;\ninclude "stdgates.inc";\ninput float t;\nqubit q;\nrx(t) q;\n',
    "past_dims.qasm": HEADER + "qreg q[2];\nh q;\n",
    "broken.json": '{"cirq_type": ',
    "imaginary.txt": "1 Z0\n2j X1\n",
    "wide.txt": "1 Z0\n\n1 Z7\n",
}


@pytest.fixture(autouse=True)
def no_shots(monkeypatch, tmp_path):
    monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("A shot was spent."))
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    shutil.copy(W_STATE, tmp_path / "w.qasm")
    np.save(tmp_path / "five.npy", np.ones(5))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run missing.qasm", "missing.qasm: no such file"),
        ("run empty.qasm", "empty"),
        ("run .", "cannot be read"),
        ("run undeclared.qasm", "line 5"),
        ("compile undeclared.qasm", "line 5"),
        ("score broken.json", "invalid JSON"),
        ("run huge.qasm", "--target correlators"),
        ("score huge.qasm", "memory"),
        ("run free.qasm", "--param t="),
        ("run free.qasm --param t", "NAME=NUMBER"),
        ("run past_dims.qasm --dims 3", "unused values"),
        ("run five.npy", "--dims 5"),
        ("run w.qasm --system 0,9", "qubit 9"),
        ("run w.qasm --candidates permutaton", "Did you mean 'permutation'"),
        ("run w.qasm --candidates pauli:ZZ", "4"),
        ("run w.qasm --assume pauli", "search"),
        ("run w.qasm --assume ring --candidates number", "--assume"),
        ("run w.qasm --device willow", "Did you mean 'willow_pink'"),
        ("run w.qasm --device line:3", "3"),
        ("compile w.qasm --device line:3", "3"),
        ("compile w.qasm --gate syc", "syc"),
        ("run w.qasm --noise", "device"),
        ("run w.qasm --target charge", "Did you mean 'charges'"),
        ("run w.qasm --target imaginary.txt", "line 2"),
        ("run w.qasm --target wide.txt", "line 3"),
        ("run w.qasm --accuracy 0", "accuracy"),
        ("discover w.qasm --tolerance 1", "--tolerance"),
        ("discover w.qasm --confidence 95", "--confidence"),
        ("discover w.qasm --max-shots 0", "--max-shots"),
        ("discover w.qasm --mode strang", "Did you mean 'strong'"),
        ("discover w.qasm --test swap --device line:5", "--test"),
        ("discover w.qasm --sampler nowhere:sampler", "nowhere"),
        ("run w.qasm -o state.txt", ".npy"),
        ("run w.qasm -o nowhere/state.npy", "does not exist"),
        ("run w.qasm --target charges -o state.npy", "--target state"),
        ("run w.qasm --report w.pdf", ".html"),
        ("certify w.qasm --group number --sector 9", "9"),
        ("watch five.npy --dims 5 --group shift", "no moments"),
        ("plan w.qasm --purity 2", "purity"),
        ("cost ring", "--qubits"),
        ("cost ring --qubits 0", "--qubits"),
        ("cost rng --qubits 4", "Did you mean 'ring'"),
        ("devices webber", "Did you mean 'weber'"),
    ],
)
def test_the_message_names_the_cause(symdisc, command, cause):
    result = symdisc(*command.split(), "--json", status=2)
    assert cause in result.stderr
    assert len(result.stderr) < 500
    assert not result.stdout


@pytest.mark.parametrize(
    "command",
    [
        "compile w.qasm -o ./w.qasm",
        "compile w.qasm -o link.qasm",
        "run five.npy --dims 5 -o five.npy",
        "run w.qasm --journal w.qasm",
    ],
)
def test_no_output_replaces_an_input(symdisc, command):
    Path("link.qasm").symlink_to("w.qasm")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    symdisc(*command.split(), status=2)
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
