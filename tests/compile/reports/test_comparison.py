import json
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import cirq
import pytest

from symdisc_compile import compare
from symdisc_devices import InputError, load


def ghz(n):
    qubits = cirq.LineQubit.range(n)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))


def test_a_comparison_lists_refusals_beside_reports():
    comparison = compare(ghz(4), ["line:3", "weber", "willow_pink"], ["cz", "SYC"])
    counts = [attempt.report and attempt.report.two_qubit_gates for attempt in comparison.attempts]
    assert counts == [None, None, 3, 6, 3, None]
    assert "does not run the gate syc" in comparison.attempts[-1].refusal
    best = json.loads(json.dumps(comparison.to_dict()))["best"]
    assert best == {"device": "willow_pink", "gate": "cz"}


def test_a_comparison_defaults_to_every_gate_of_the_calibrated_devices():
    assert len(compare(ghz(2)).attempts) == 7
    with pytest.raises(InputError, match="too wide"):
        compare(ghz(4), "line:3")
    with pytest.raises(InputError, match="Unknown gate"):
        compare(ghz(2), gates=["cnot"])


def test_compilations_can_run_elsewhere():
    sent = []

    def through_pickles(function, items):
        sent.extend(items)
        calls = pickle.loads(pickle.dumps([(function, item) for item in items]))
        return pickle.loads(pickle.dumps([call(item) for call, item in calls]))

    def reports(**options):
        order = reversed(cirq.LineQubit.range(4))
        attempts = compare(ghz(3), load("rainbow"), qubit_order=order, **options).attempts
        return [replace(attempt.report, seconds=0) for attempt in attempts]

    assert reports(map_function=through_pickles) == reports()
    assert len(sent) == 3


def test_two_devices_of_one_name_are_told_apart():
    whole = load("line:3")
    broken = whole.without(qubits=[cirq.GridQubit(0, 0)])
    comparison = compare(ghz(3), [broken, whole, whole], "cz")
    assert [attempt.device for attempt in comparison.attempts] == ["line:3", "line:3 (2)"]
    assert comparison.devices[comparison.best.device].qubits == whole.qubits


def test_in_a_notebook_a_users_text_stays_text():
    device = replace(load("rainbow"), name="<b>chip</b>")
    comparison = compare(ghz(4), [device, "line:3"], "syc")
    for shown in (device, comparison.best, comparison):
        table = ElementTree.fromstring(shown._repr_html_())
        assert "<b>chip</b>" in table.findtext("caption")
    header, compiled, refused = ([cell.text for cell in row] for row in table.iter("tr"))
    assert dict(zip(header, compiled, strict=True))["two-qubit gates"] == "6"
    assert "too wide" in refused[-1]
