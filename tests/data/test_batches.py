import json
import random
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from typer.testing import CliRunner

import symdisc
from symdisc import InputError
from symdisc.cli import app
from symdisc.estimation.expectations import plain_expectations
from symdisc.estimation.pauli_sums import PauliSums
from symdisc_devices import load
from tests.backends.engine_service import Service, close_streams

Q = cirq.LineQubit.range(3)
# No two qubits are alike, and Y is not zero, so a wrong order or sign would show.
STATE = cirq.Circuit(
    cirq.rx(0.9)(Q[0]), cirq.ry(0.7)(Q[1]), cirq.X(Q[2]), cirq.ISWAP(Q[1], Q[2]) ** 0.3
)
STRINGS = [pauli(qubit) for qubit in Q for pauli in (cirq.X, cirq.Y, cirq.Z)]
STRINGS.append(cirq.X(Q[1]) * cirq.Y(Q[2]))
W_STATE = Path(__file__).parents[2] / "examples" / "w_state.qasm"


def assert_measures(data, circuit=STATE):
    qubits = sorted(circuit.all_qubits())
    rho = cirq.final_density_matrix(circuit, qubit_order=qubits, dtype=np.complex128)
    truth = [np.trace(rho @ string.matrix(qubits)).real for string in STRINGS]
    found = plain_expectations(data, PauliSums.of([cirq.PauliSum.wrap(s) for s in STRINGS]))
    assert np.all(found.errors < 0.07)
    assert np.all(np.abs(found.values - truth) < 4.5 * found.errors + 1e-6)


def run(batch, sampler=None):
    sampler = sampler or cirq.Simulator(seed=1)
    return sampler.run_batch(batch.circuits, batch.sweeps, batch.repetitions)


def rows(data):
    shots = data.product_shots
    return shots.bases.codes[shots.settings].tolist(), shots.bits().tolist(), shots.tallies.tolist()


@pytest.fixture(scope="module")
def batch():
    return symdisc.design(STATE, shots=5400, seed=1)


@pytest.fixture(scope="module")
def results(batch):
    return run(batch)


def test_one_submission_finds_the_symmetries_of_four_qubits():
    batch = symdisc.design(W_STATE, shots=40_000, seed=1)
    assert len(batch.circuits) <= 2
    data = batch.collect(run(batch))
    result = symdisc.analyze(data, candidates="number,permutation,pauli:XXXX", seed=1).to_dict()
    assert [each["verdict"] for each in result["candidates"][:3]] == ["pass", "pass", "fail"]


@pytest.mark.parametrize("bases", ["pauli", "unbiased"])
@pytest.mark.parametrize("device", [None, "weber"])
def test_a_batch_that_was_saved_is_run_and_collected(tmp_path, bases, device):
    made = symdisc.design(STATE, shots=5400, bases=bases, device=device, output=tmp_path / "b")
    loaded = symdisc.load_batch(tmp_path / "b")
    if device:
        for circuit in loaded.circuits:
            load(device).validate(circuit)
    results = run(loaded)
    cirq.to_json(results, tmp_path / "b" / "results" / "monday.json")
    for data in (made.collect(results), symdisc.load_dataset(tmp_path / "b")):
        assert data.shots == 5400
        assert data.product_shots.readout_errors is None
        assert_measures(data)


def test_partial_and_reordered_results_keep_their_bases(batch, results):
    flat = [result for each in results for result in each]
    shuffled = random.Random(1).sample(flat, len(flat))
    assert rows(batch.collect(iter(shuffled))) == rows(batch.collect(results))
    assert rows(batch.collect(dict(enumerate(shuffled)))) == rows(batch.collect(results))
    first, rest = batch.collect(shuffled[:10]), batch.collect(shuffled[10:])
    assert (first.shots, len(first.product_shots.bases)) == (2000, 10)
    assert_measures(first + rest)


def test_other_results_are_refused(batch, results):
    other = symdisc.design(STATE + cirq.Z(Q[0]), shots=5400, seed=1)
    stripped = cirq.ResultDict(records=results[0][0].records)
    name = next(other.qasm())[0]
    for wrong, cause in [
        (run(other), f"of batch {other.id}"),
        ([results, results[0][3]], "twice"),
        ([stripped], "lost its parameters"),
        ({name: {"000": 1}}, "another batch"),
        ({next(batch.qasm())[0]: {"001": 1}}, "bit order .* ambiguous"),
        ([{"000": 1}], "27"),
    ]:
        with pytest.raises(InputError, match=cause):
            batch.collect(wrong)


@pytest.mark.parametrize("options", [[], ["--device", "rainbow"], ["--bases", "unbiased"]])
def test_qiskit_runs_the_folder_that_the_command_writes(tmp_path, options):
    cirq.to_json(STATE, tmp_path / "state.json")
    folder, runner = tmp_path / "batch", CliRunner()
    command = ["design", str(tmp_path / "state.json"), "--shots", "5400", "-o", str(folder)]
    assert json.loads(runner.invoke(app, [*command, *options, "--json"]).stdout)["shots"] == 5400
    assert runner.invoke(app, command).exit_code == 2
    with pytest.raises(InputError, match="no results yet"):
        symdisc.load_dataset(folder)
    entries = json.loads((folder / "manifest.json").read_text())["circuits"]
    pubs = [(QuantumCircuit.from_qasm_file(folder / e["file"]), None, e["shots"]) for e in entries]
    results = StatevectorSampler(seed=np.random.default_rng(1)).run(pubs).result()
    for entry, result in zip(entries, results, strict=True):
        path = folder / "results" / f"{entry['name']}.json"
        path.write_text(json.dumps(result.data.m.get_counts()))
    assert_measures(symdisc.load_dataset(folder, qubit_order="little"))
    assert_measures(symdisc.load_batch(folder).collect(results))


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("results.csv", "circuit;outcome;count\nNAME;1;7\n"),
        ("results.json", '{"NAME.qasm": {"001": 7}}'),
        ("results.json", json.dumps([{"001": 7}] + [{}] * 26)),
        ("results/NAME.json", '{"counts": {"0 01": 7}, "qubit_order": "little"}'),
    ],
    ids=["table", "by name", "in order", "a file each"],
)
def test_a_folders_counts_come_in_any_form(tmp_path, batch, file, text):
    batch.save(tmp_path, qasm=False)
    name = f"{batch.id}-00000"
    (tmp_path / file.replace("NAME", name)).write_text(text.replace("NAME", name))
    data = symdisc.load_dataset(tmp_path, qubit_order="little")
    assert rows(data) == ([[0, 0, 0]], [[1, 0, 0]], [7])
    (tmp_path / "results" / "copy.json").write_text(json.dumps({name: {"001": 7}}))
    with pytest.raises(InputError, match="another file too"):
        symdisc.load_dataset(tmp_path, qubit_order="little")


def test_a_mixed_state_keeps_its_channels_in_every_form(tmp_path):
    class Own(cirq.testing.SingleQubitGate):
        def _unitary_(self):
            return cirq.unitary(cirq.rx(0.5))

    circuit = STATE + cirq.Circuit(Own()(Q[0]), cirq.amplitude_damp(0.4)(Q[2]), cirq.reset(Q[1]))
    measuring = circuit + cirq.Circuit(cirq.measure(Q[0], key="m"), cirq.H(Q[0]))
    dephased = circuit + cirq.Circuit(cirq.phase_damp(1)(Q[0]), cirq.H(Q[0]))
    symdisc.design(measuring, target=sum(STRINGS), shots=1500, output=tmp_path / "b")
    batch, backend = symdisc.load_batch(tmp_path / "b"), BasicSimulator()
    assert_measures(batch.collect(run(batch, symdisc.Simulator(seed=1))), dephased)
    circuits = [QuantumCircuit.from_qasm_str(text) for _, text, _ in batch.qasm()]
    result = backend.run(circuits, shots=250, seed_simulator=1).result()
    assert_measures(batch.collect(result), dephased)


def test_readout_errors_go_with_the_results_that_have_them():
    batch = symdisc.design(STATE, target=cirq.Z(Q[0]) * cirq.Z(Q[1]), shots=50, device="weber")
    device, read = load("weber"), batch.circuits[0][-1].operations[0].qubits
    virtual = cirq_google.engine.create_default_noisy_quantum_virtual_machine("weber")
    for sampler, parallel in [
        (symdisc.Simulator("weber", noise=True), False),
        (virtual.get_sampler("weber"), False),
        (Service().sampler(), True),
    ]:
        errors = batch.collect(run(batch, sampler)).product_shots.readout_errors
        assert np.array_equal(errors[0], device.readout_errors(read, parallel=parallel))
    close_streams()
    given = batch.collect(run(batch), readout_errors=batch.readout_errors).product_shots
    assert np.array_equal(given.readout_errors[0], device.readout_errors(read, parallel=False))


def test_unequal_shots_share_few_circuits():
    rng, qubits = np.random.default_rng(1), cirq.LineQubit.range(5)
    words = ("".join(rng.choice(list("XYZ"), 5)) for _ in range(80))
    target = sum(rng.uniform(0.1, 1) * cirq.DensePauliString(w).on(*qubits) for w in words)
    batch = symdisc.design(cirq.Circuit(cirq.H.on_each(qubits)), target=target, shots=100_003)
    sizes = zip(batch.sweeps, batch.repetitions, strict=True)
    assert sum(len(sweep) * repetitions for sweep, repetitions in sizes) == batch.shots == 100_003
    assert len(batch.circuits) <= 10 < 50 < batch.to_dict()["bases"]


def test_a_saved_batch_keeps_where_its_qubits_sit(tmp_path):
    circuit = cirq.Circuit(cirq.H.on_each(cirq.GridQubit.rect(2, 3)))
    made = symdisc.design(circuit, target="correlators:ZZ", shots=10, output=tmp_path)
    results = run(made)
    lattice = symdisc.load_batch(tmp_path).collect(results).space.lattice
    assert lattice is not None
    assert lattice == made.collect(results).space.lattice


def test_a_batch_has_any_width():
    qubits = cirq.LineQubit.range(100)
    circuit = cirq.Circuit(cirq.I.on_each(qubits), cirq.X(qubits[70]))
    batch = symdisc.design(circuit, target=cirq.Z(qubits[70]) + cirq.Z(qubits[69]) / 4, shots=20)
    bits = batch.collect(run(batch)).product_shots.bits()
    assert bits[:, 69:71].tolist() == [[0, 1]] * 20


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"shots": 0}, "whole number"),
        ({"shots": 2.5}, "whole number"),
        ({"shots": 5, "bases": "unbiased"}, "too few"),
        ({"shots": 5, "bases": "haar"}, "Unknown kind of bases"),
        ({"shots": 5, "device": "line:2"}, "needs 3 qubits"),
        ({"shots": 5, "gate": "cz"}, "needs a device"),
    ],
)
def test_a_design_that_cannot_be_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        symdisc.design(STATE, **keywords)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"batch_format": 2}, "Upgrade"), ({"points": [99]}, "damaged"), ({"id": "x"}, "damaged")],
)
def test_a_damaged_manifest_is_refused(tmp_path, batch, changes, cause):
    batch.save(tmp_path, qasm=False)
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(InputError, match=cause):
        symdisc.load_batch(tmp_path)
