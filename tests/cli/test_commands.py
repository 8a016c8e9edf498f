from pathlib import Path

import cirq
import numpy as np
import pytest

import symdisc_devices
from symdisc_devices.errors import InputError
from tests.samples import EXAMPLES, HEISENBERG, SPIN_RING, W4, W_STATE, projector, superposition

FOURIER = EXAMPLES / "fourier.qasm"


def test_run_on_a_device_beats_blind_readout(as_json):
    report = as_json("run", W_STATE, "--device", "willow_pink", "--seed", 1, "-o", "w.npy")
    verdicts = {each["group"]: each["verdict"] for each in report["candidates"]}
    assert verdicts["permutation"] == verdicts["number"] == "pass"
    shots, estimate = report["shots"], report["estimate"]
    assert shots["total"] == shots["discovery"] + shots["exploitation"] < shots["blind"]
    assert estimate["file"] == "w.npy"
    assert np.linalg.norm(np.load("w.npy") - projector(W4)) < 0.04
    assert report["hardware"]["preparation"]["two_qubit_gates"] > 0


def test_the_terminal_shows_verdicts_selection_and_ledger(symdisc):
    text = symdisc("run", W_STATE, "--candidates", "number,shift", "--seed", 1).stdout
    rows = {line.split()[0]: line for line in text.splitlines() if line}
    assert "pass" in rows["number"]
    assert "fail" in rows["shift"]
    assert "in sector 1" in rows["mode"]
    assert "fewer shots than blind readout" in text


def test_the_selected_name_can_be_assumed(as_json):
    selected = as_json("discover", SPIN_RING, "--seed", 1)["selected"]["group"]
    report = as_json("run", SPIN_RING, "--assume", selected, "--target", HEISENBERG, "--seed", 1)
    assert report["selected"]["group"] == selected
    assert report["shots"]["discovery"] == 0
    assert report["estimate"]["value"] == pytest.approx(-2, abs=0.06)


def test_score_reads_standard_input(as_json):
    text = Path(W_STATE).read_text()
    report = as_json("score", "-", "--candidates", "ring,number", stdin=text)
    assert report["purity"] == pytest.approx(1)
    assert report["candidates"] == [
        pytest.approx({"group": "ring", "order": 8, "weak": 1, "strong": 1, "weight": 1}),
        pytest.approx({"group": "number", "order": None, "weak": 1, "strong": 0, "weight": 0}),
    ]


def test_little_endian_arrays_are_read_and_written(as_json):
    np.save("in.npy", superposition("001"))
    options = ("--assume", "number", "--qubit-order", "little", "--seed", 1)
    Path("z.txt").write_text("Z0")
    assert as_json("run", "in.npy", *options, "--target", "z.txt")["estimate"]["value"] < -0.9
    as_json("run", "in.npy", *options, "-o", "out.npy")
    np.testing.assert_allclose(np.load("out.npy"), projector(superposition("001")), atol=0.04)


def test_a_result_is_still_printed_when_its_file_cannot_be_written(symdisc, monkeypatch):
    def full_disk(path, _):
        raise InputError(f"{path}: cannot be written: No space left on device.")

    monkeypatch.setattr("symdisc.results.result.write_whole", full_disk)
    result = symdisc("discover", W_STATE, "--candidates", "number", "--report", "r.html", status=2)
    assert "pass" in result.stdout
    assert "No space" in result.stderr


@pytest.mark.parametrize(
    ("options", "status", "verdict"),
    [
        (("--group", "permutation"), 0, "pass"),
        (("--group", "shift"), 1, "fail"),
        (("--group", "number", "--sector", "2"), 1, "fail"),
        (("--group", "permutation", "--max-shots", "5"), 3, "undecided"),
    ],
)
def test_certify_has_a_status_for_scripts(as_json, options, status, verdict):
    assert as_json("certify", W_STATE, *options, "--seed", 1, status=status)["verdict"] == verdict


def test_sector(as_json):
    report = as_json("sector", W_STATE, "--group", "number", "--shots", 5)
    assert (report["sector"], report["tallies"], report["shots"]["total"]) == ("1", {"1": 5}, 5)


def test_watch_along_a_circuit_and_across_states(as_json):
    a, b = cirq.LineQubit.range(2)
    steps = [cirq.X(a), cirq.SQRT_ISWAP(a, b), cirq.H(a), cirq.CZ(a, b)]
    cirq.to_json(cirq.Circuit(steps), "c.json")
    report = as_json("watch", "c.json", "--group", "number", "--seed", 1)
    assert report["steps"][report["first_broken"]]["name"] == "after moment 2"
    np.save("broken.npy", superposition("0001", "0011"))
    report = as_json("watch", W_STATE, W_STATE, "broken.npy", "--group", "number", "--seed", 1)
    assert [step["verdict"] for step in report["steps"]] == ["pass", "pass", "fail"]


def test_plan_predicts_a_run(as_json):
    options = ("--candidates", "permutation", "--accuracy", 0.05)
    planned = as_json("plan", W_STATE, *options, "--device", "willow_pink")
    ran = as_json("run", W_STATE, *options, "--seed", 1)
    (strong,) = (row for row in planned["candidates"] if row["mode"] == "strong")
    # A plan is for a state that fills its sector, and this one holds one of its five columns.
    assert 1 < strong["total_shots"] / ran["shots"]["total"] < 3
    assert strong["device_seconds"] > 0


@pytest.mark.parametrize("device", ["willow_pink", "weber"])
def test_compile_writes_what_it_reports(as_json, device):
    report = as_json("compile", FOURIER, "--device", device, "-o", "out.json")
    operations = list(cirq.read_json("out.json").all_operations())
    assert report["two_qubit_gates"] == sum(len(op.qubits) == 2 for op in operations)
    assert {cirq.GridQubit(*place) for place in report["initial_layout"]} <= set(
        symdisc_devices.load(device).qubits
    )


def test_compile_compares_devices_and_gates(as_json):
    report = as_json("compile", W_STATE, "--compare", "--device", "weber,line:4,line:2")
    reports = {(each["device"], each["gate"]): each["report"] for each in report["attempts"]}
    assert reports["weber", "syc"]
    assert reports["weber", "sqrt-iswap"]
    assert reports["line:2", "cz"] is None


def test_cost_writes_each_circuit(as_json):
    circuits = as_json("cost", "translation", "--qubits", 3, "-o", "out")["circuits"]
    assert circuits.keys() >= {"basis_change", "controlled_action", "paper_test", "test"}
    for name, report in circuits.items():
        operations = cirq.read_json(f"out/{name}.json").all_operations()
        assert report["two_qubit_gates"] == sum(op.gate == cirq.CZ for op in operations)


def test_a_shown_device_is_a_device_file(symdisc, as_json):
    assert {each["name"] for each in as_json("devices")["devices"]} >= {"weber", "willow_pink"}
    Path("mine.json").write_text(symdisc("devices", "rainbow", "--json").stdout)
    assert as_json("devices", "mine.json") == as_json("devices", "rainbow")


def test_a_score_by_amplitude_estimation(as_json):
    cirq.to_json(cirq.Circuit(cirq.I(cirq.q(0)), cirq.X(cirq.q(1))), "c.json")
    report = as_json("estimate-score", "c.json", "--group", "reflection", "--seed", 1)
    low, high = report["interval"]
    assert low <= 0.5 <= high <= low + 0.04
