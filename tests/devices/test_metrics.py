import json
import math

import cirq
import cirq_google
import pytest
from cirq_google import engine

from symdisc_devices import load

GRID = engine.create_device_from_processor_id("weber")
METRICS = engine.load_median_device_calibration("weber")
A, B = cirq.GridQubit(5, 4), cirq.GridQubit(5, 5)
SYC = "two_qubit_parallel_sycamore_gate_xeb_pauli_error_per_cycle"


def changed(name, qubits, value):
    """With no `qubits`, the whole metric goes."""
    tables = {each: dict(table) for each, table in METRICS.items()}
    for key in [key for key in tables[name] if not qubits or set(key) == qubits]:
        if value is None:
            del tables[name][key]
        else:
            tables[name][key] = [value]
    return cirq_google.Calibration(metrics=tables)


def test_stored_fingerprints_hold():
    assert load("weber").fingerprint[:32] == "40c8e0d8b0eb43056aa640b8f1e3ce80"
    assert load(GRID, calibration=METRICS).fingerprint[:32] == "236d19e3e973cac3a475a2b67b8838e6"


def test_qubits_that_are_read_together_have_errors_of_their_own(tmp_path):
    device = load(GRID, calibration=METRICS)
    together = [tuple(METRICS[f"parallel_p{b}{b}_error"][q,][0] for b in (0, 1)) for q in (A, B)]
    (path := tmp_path / "device.json").write_text(json.dumps(device.to_dict()))
    for each in (device, load("weber"), load(path)):
        assert each.readout_errors([A, B], parallel=True) == together
        assert each.readout_errors([A, B], parallel=False)[0] == each.readout_error(A)
        assert each.readout_errors([A], parallel=True) == [each.readout_error(A)] != together[:1]
    path.write_text('{"base": "weber", "errors": {"readout": 0.01}}')
    assert load(path).readout_errors([A, B], parallel=True) == [(0.01, 0.01)] * 2


@pytest.mark.parametrize("value", [None, 0.0, math.nan])
@pytest.mark.parametrize(
    ("name", "qubits"),
    [
        ("single_qubit_p11_error", {A}),
        ("single_qubit_idle_t1_micros", {A}),
        ("single_qubit_rb_incoherent_error_per_gate", {A}),
        ("single_qubit_rb_pauli_error_per_gate", {A}),
        (SYC, {A, B}),
    ],
)
def test_what_lacks_a_figure_is_not_used(name, qubits, value):
    whole = load(GRID, calibration=METRICS)
    expected = whole.without(qubits=[A]) if qubits == {A} else whole.without(couplers=[(A, B)])
    with pytest.warns(UserWarning, match="will not be used: 5,4"):
        assert load(GRID, calibration=changed(name, qubits, value)) == expected


def test_either_kind_of_readout_error_stands_in_for_the_other():
    device = load(GRID, calibration=changed("parallel_p00_error", {A}, math.nan))
    assert device.readout_errors([A, B], parallel=True)[0] == device.readout_error(A)
    device = load(GRID, calibration=changed("single_qubit_p11_error", None, None))
    assert device.readout_error(A)[1] == METRICS["parallel_p11_error"][A,][0]


def test_a_whole_metric_that_is_missing_is_named():
    with pytest.warns(UserWarning, match="no one-qubit errors"):
        load(GRID, calibration=changed("single_qubit_rb_pauli_error_per_gate", None, None))
