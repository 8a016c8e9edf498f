"""The flags of `symdisc compile` that keep a circuit's structure."""

from pathlib import Path

import pytest

HELD = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[200];
creg c[1];
cx q[7], q[150]; barrier q; cx q[7], q[150]; barrier q; cx q[7], q[150];
measure q[7] -> c[0];
"""


def test_barriers_in_a_wide_file_hold_and_the_result_can_be_reported_as_it_is(as_json, symdisc):
    Path("held.qasm").write_text(HELD)
    assert as_json("compile", "held.qasm", "--ignore-barriers")["two_qubit_gates"] == 1
    compiled = as_json("compile", "held.qasm", "--decouple", "-o", "out.json")
    assert compiled["two_qubit_gates"] == 3
    for flags in ["--as-is"], ["--keep-qubits", "--keep-moments"]:
        again = as_json("compile", "out.json", *flags)
        for field in "gates", "duration_ns", "estimated_fidelity", "light_cone_fidelity":
            assert again[field] == compiled[field]
    assert "light cone" in symdisc("compile", "out.json", "--as-is").stdout


@pytest.mark.parametrize("flag", ["--decouple", "--refit", "--compare", "--from-zeros"])
def test_as_is_contradicts_whatever_changes_the_circuit(symdisc, flag):
    Path("held.qasm").write_text(HELD)
    assert (
        f"contradicts {flag}" in symdisc("compile", "held.qasm", "--as-is", flag, status=2).stderr
    )
