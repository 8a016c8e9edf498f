"""Ranges of sizes, the budget of a run, and the files and plots that hold them."""

import csv
import json

import cirq
import pytest
from typer.testing import CliRunner

import symdisc
from symdisc.cli import app
from symdisc.inputs.sizes import read_sizes
from symdisc.reports.table_files import csv_text, latex_text
from symdisc_devices.errors import InputError


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        (8, 8),
        (" 8", 8),
        ("4..6", (4, 5, 6)),
        ("4..4", (4,)),
        ("4..12:4", (4, 8, 12)),
        ("9, 2..3,2", (2, 3, 9)),
        (range(2, 4), (2, 3)),
    ],
)
def test_sizes(given, sizes):
    assert read_sizes(given) == sizes


@pytest.mark.parametrize("given", ["", "6..4", "0..3", "4..", "4..8:0", "4-8", "1..9999", [], 2.5])
def test_bad_sizes_name_the_flag(given):
    with pytest.raises(InputError, match="--qubits"):
        read_sizes(given)


def test_the_command_writes_the_same_counts_as_json_csv_and_a_page(tmp_path):
    table, page = tmp_path / "counts.csv", tmp_path / "page.html"
    arguments = f"cost shift --qubits 4..6 --logical --circuit basis_change --json -o {table}"
    run = CliRunner().invoke(app, f"{arguments} --report {page}")
    report = json.loads(run.stdout)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [int(row["cnots"]) for row in rows] == [12, 20, 30]
    assert [size["circuits"]["basis_change"]["cnots"] for size in report["sizes"]] == [12, 20, 30]
    assert report["formulas"]["basis_change"]["cnots"] == "n*(n - 1)"
    assert "data:image/svg" in page.read_text()


def test_a_range_on_a_device_writes_each_size_and_skips_what_does_not_fit(tmp_path):
    result = symdisc.cost(
        "shift", qubits="2..4", circuit="basis_change", device="line:3", output=tmp_path
    )
    assert {file.name for file in tmp_path.iterdir()} == {f"basis_change_{n}.json" for n in (2, 3)}
    assert list(result.skipped) == [4]
    (line,) = result.plot("scaling").axes[0].lines
    assert list(line.get_ydata()) == [row["two_qubit_gates"] for row in result.rows]


def test_a_devices_name_stays_text(tmp_path):
    name = r"=1+1 \input{x} 50% a_b & $c$"
    device = tmp_path / "device.json"
    printed = CliRunner().invoke(app, ["devices", "line:2", "--json"]).stdout
    device.write_text(json.dumps(json.loads(printed) | {"name": name}))
    result = symdisc.cost("shift", qubits=2, circuit="basis_change", device=device)
    result.write_table(tmp_path / "t.csv")
    result.write_table(tmp_path / "t.tex")
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert row["device"] == "'" + name
    escaped = r"=1+1 \textbackslash{}input\{x\} 50\% a\_b \& \$c\$"
    assert escaped in (tmp_path / "t.tex").read_text()


def test_signs_and_line_breaks_stay_text_and_numbers_stay_numbers():
    assert csv_text("ab", [{"a": "+-", "b": -1.5}]).split() == ["a,b", "'+-,-1.5"]
    assert latex_text("[a]\n\n--^") == r"{[}a{]} {-}{-}\textasciicircum{}"


def test_the_budget_adds_discovery_to_the_plan():
    result = symdisc.cost("permutation", qubits="3..4", budget=True, device="grid:3x3")
    state = cirq.Circuit(cirq.I.on_each(cirq.LineQubit.range(4)))
    plan = symdisc.plan(state, "permutation", device="grid:3x3")
    row, budget = next(r for r in plan.candidates if r.mode == "weak"), result.sizes[4]
    assert (budget.shots, budget.blind_shots) == (row.total_shots, plan.blind.total_shots)
    assert budget.device_seconds > row.device_seconds
    assert budget.two_qubit_gates > 0
    assert budget.blind_two_qubit_gates is not None
    assert result.to_dict()["predicted"]
    assert [row["n"] for row in result.rows] == [3, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"logical": True, "device": "weber"}, "--logical and --device"),
        ({"logical": True, "budget": True}, "--logical and --budget"),
        ({"budget": True, "sector": "0"}, "--budget and --sector"),
        ({"accuracy": 0.1}, "--accuracy needs"),
        ({"logical": True, "accuracy": 0}, "--accuracy must"),
        ({"logical": True, "accuracy": 0.1, "circuit": "test"}, "--circuit omits"),
        ({"logical": True, "output": "folder"}, r"\.csv or \.tex"),
        ({"circuit": "basis"}, "basis_change"),
        ({"circuit": "amplitude_estimation"}, "needs --logical"),
        ({"logical": True, "state": cirq.Circuit(cirq.X(cirq.q(0)))}, "Leave out --qubits"),
    ],
)
def test_options_that_cannot_hold_together_are_named(options, message):
    with pytest.raises(InputError, match=message):
        symdisc.cost("shift", qubits=3, **options)


def test_a_budget_past_any_simulator_lists_no_basis():
    budget = symdisc.cost("permutation", qubits=26, budget=True, device="grid:6x9").sizes[26]
    assert budget.shots < 1e-6 * budget.blind_shots
