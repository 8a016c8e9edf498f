import json
import pickle
from collections import Counter

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import Pauli

from symdisc import Dataset, InputError, load_dataset
from symdisc_devices import files

COUNTS = {"XZY": {"010": 12, "111": 1003, "001": 2}, "ZZZ": {"000": 15, "100": 1}}
ROWS = [(basis, bits, count) for basis, each in COUNTS.items() for bits, count in each.items()]
CALIBRATION = {"000": {"000": 90, "100": 10}, "111": {"111": 160, "110": 40}}
ERRORS = [[[0.1, 0], [0, 0], [0, 0.2]]]


def counts_of(data):
    shots, found = data.product_shots, {}
    for setting, bits, tally in zip(shots.settings, shots.bits(), shots.tallies, strict=True):
        basis = "".join("XYZI"[code] for code in shots.bases.codes[setting])
        found.setdefault(basis, Counter())["".join(map(str, bits))] += tally
    return found


def rewritten(basis=str, outcome=str, count=int):
    return {
        basis(word): {outcome(bits): count(tally) for bits, tally in each.items()}
        for word, each in COUNTS.items()
    }


def backwards(word):
    return word[::-1]


def written(tmp_path, content, name="counts.txt"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def table(row="{},{},{}\n", header="basis,outcome,count\n", outcome=str):
    return header + "".join(row.format(b, outcome(o), c) for b, o, c in ROWS)


@pytest.mark.parametrize(
    ("counts", "order"),
    [
        (COUNTS, None),
        (rewritten(basis=str.lower, count=float), None),
        (rewritten(outcome=lambda bits: tuple(map(int, bits)), count=np.int32), None),
        (rewritten(outcome=lambda bits: str(tuple(map(int, bits)))), None),
        (rewritten(outcome=lambda bits: int(bits, 2)), "big"),
        (rewritten(backwards, backwards), "little"),
        (rewritten(backwards, lambda bits: f"{bits[2]} {bits[1]}{bits[0]}"), "little"),
        (rewritten(backwards, lambda bits: hex(int(bits[::-1], 2))), "little"),
        ({basis: list(Counter(each).elements()) for basis, each in COUNTS.items()}, None),
        (COUNTS | {"XXX": {}, "YYY": {"000": 0}}, None),
    ],
)
def test_the_spellings_of_counts_agree(counts, order):
    data = Dataset.from_counts(counts, qubit_order=order)
    assert counts_of(data) == COUNTS
    assert len(data.product_shots.bases) == 2


@pytest.mark.parametrize("outcome", ["10", "100", "110"])
def test_a_qubit_that_is_not_read_may_have_a_bit_or_none(outcome):
    assert counts_of(Dataset.from_counts({"XIZ": {outcome: 3}})) == {"XIZ": {"100": 3}}
    little = Dataset.from_counts({"IZX": {"01": 3}}, qubit_order="little")
    assert counts_of(little) == {"XZI": {"100": 3}}
    assert counts_of(Dataset.from_shots([[1, 1, 0]], ["xiz"])) == {"XIZ": {"100": 1}}


def test_probabilities_with_their_shots_are_counts():
    shots = {basis: sum(each.values()) for basis, each in COUNTS.items()}
    rounded = {b: {o: round(c / shots[b], 4) for o, c in COUNTS[b].items()} for b in COUNTS}
    assert counts_of(Dataset.from_counts(rounded, shots=shots)) == COUNTS


def test_qiskits_results_keep_their_qubits():
    """Qubit 0 is |1>, qubit 1 is |+> and qubit 2 is |0>, in two registers."""
    circuit = QuantumCircuit(3, 1)
    circuit.add_register(type(circuit.cregs[0])(2, "a"))
    circuit.x(0)
    circuit.h([1, 1])
    circuit.measure(range(3), range(3))
    old = BasicSimulator().run([circuit, circuit], shots=5).result()
    new = StatevectorSampler().run([circuit, circuit], shots=5).result()
    expected = {"ZXY": {"100": 10}}
    for results in (old, old.get_counts(), new, [each.join_data() for each in new]):
        assert (
            counts_of(Dataset.from_counts(results, ["YXZ"] * 2, qubit_order="little")) == expected
        )
        assert counts_of(Dataset.from_counts(results, ["ZXY"] * 2, qubit_order="big")) == expected
        assert counts_of(Dataset.from_counts(results, [Pauli("YXZ")] * 2)) == expected
        assert counts_of(Dataset.from_counts(results, ["ZXZ"] * 2)) == {"ZXZ": {"100": 10}}
        with pytest.raises(InputError, match="ambiguous"):
            Dataset.from_counts(results, ["YXZ"] * 2)
    assert counts_of(Dataset.from_counts({"ZZZ": new[0]})) == {"ZZZ": {"100": 5}}


def test_cirqs_results_keep_their_qubits():
    qubits = cirq.LineQubit.range(11)
    word, expected = "X" * 11, {"X" * 11: {"00100000000": 4}}

    def run(*measurements):
        return cirq.Simulator().run(cirq.Circuit(cirq.X(qubits[2]), measurements), repetitions=4)

    named = run(cirq.measure(*qubits[:2], key="left"), cirq.measure(*qubits[2:], key="all"))
    assert counts_of(Dataset.from_results(run(cirq.measure(*qubits)), word)) == expected
    assert counts_of(Dataset.from_results({word: run(cirq.measure_each(*qubits))})) == expected
    assert counts_of(Dataset.from_results([[named]], [word], keys=["left", "all"])) == expected
    with pytest.raises(InputError, match="ambiguous"):
        Dataset.from_results([named], [word])


def test_calibration_counts_become_readout_errors(tmp_path):
    little = {s[::-1]: {o[::-1]: c for o, c in each.items()} for s, each in CALIBRATION.items()}
    stripped = "prepared;outcome;count\n0;0;90\n0;100;10\n111;111;160\n111;110;40\n"
    both = json.dumps({"counts": COUNTS, "calibration": CALIBRATION, "note": "Tuesday"})
    for data in (
        Dataset.from_counts(COUNTS, calibration=CALIBRATION),
        Dataset.from_shots([[0, 0, 1]], ["XYZ"], calibration=little, qubit_order="little"),
        load_dataset(COUNTS, calibration=written(tmp_path, stripped)),
        load_dataset(written(tmp_path, both)),
    ):
        assert np.allclose(data.product_shots.readout_errors, ERRORS)


@pytest.mark.parametrize(
    ("counts", "keywords", "cause"),
    [
        ({"XZ": {"0 1": 3}}, {}, "bit order is ambiguous"),
        ({"XZ": {1: 3}}, {}, "bit order is ambiguous"),
        ({"XZ": {"0x1": 3}}, {}, "bit order is ambiguous"),
        ({"XZ": {11: 3}}, {"qubit_order": "big"}, "does not fit"),
        ({"XZ": {"01": 3, "1": 2}}, {}, "ragged"),
        ({"XZ": {"011": 3}}, {}, "ragged"),
        ({"XZ": {"01": 3}, "X": {"1": 2}}, {}, "ragged"),
        ({"XZ": {"01": 0.75, "11": 0.25}}, {}, "Probabilities need the shot count"),
        ({"XZ": {"01": 1.0}}, {}, "Probabilities need the shot count"),
        ({"XZ": {"01": 0.5}}, {"shots": 10}, "add up to 0.5"),
        ({"XZ": {"01": 5, "11": -1}}, {}, "'11' of 'XZ' is negative"),
        ({"XZ": {"01": float("nan")}}, {}, "not a number"),
        ({"XZ": {"01": "5"}}, {}, "not a number"),
        ({"XZ": {"01": 10**400}}, {}, "limit"),
        ({"XZ": {"02": 5}}, {}, "string of 0 and 1"),
        ({"XQ": {"01": 5}}, {}, "'XQ'"),
        ({"01": 5}, {}, "which basis"),
        ({}, {}, "no shots"),
        ([{"01": 5}], {"bases": ["XX", "ZZ"]}, "2 bases"),
        ({"XZ": {"01": 5}}, {"qubit_order": "middle"}, "Unknown qubit order"),
        ({"XZ": {"01": 5}}, {"calibration": {"00": {"00": 5}}}, "never prepared in 1"),
        ({"XZ": {"01": 5}}, {"calibration": {"00": 5}}, "each prepared state"),
    ],
)
def test_bad_counts_are_refused_with_the_cause(counts, keywords, cause):
    with pytest.raises(InputError, match=cause):
        Dataset.from_counts(counts, **keywords)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(COUNTS),
        json.dumps(COUNTS, indent=1).replace("\n", "\r\n").encode("utf-16"),
        json.dumps({"counts": rewritten(backwards, backwards), "qubit_order": "little"}),
        json.dumps([{"basis": b, "outcome": o, "count": c} for b, o, c in ROWS]),
        json.dumps([{"basis": basis, "counts": each} for basis, each in COUNTS.items()]),
        table(),
        table(header=""),
        table("{};{};{:_}\n", "").replace("_", ".") + "Total;;1.033\n",
        table("{} {} {}\n", ""),
        table('"{}","{}","{}"\r\n').encode("utf-8-sig"),
        table("{};{};{},0;;\n", "sep=;\nRun;4;;;\n\nBasis;Outcome;Counts;;\n", int),
        table("{2}\t{0}\t{1}\n", "Count\tBasis\tBit string\n", float),
        table("7,{},{},{}\n", ",basis,outcome,shots\n", "'{}".format),
        table('{},{},"{:,}"\n', outcome='="{}"'.format),
        "basis,outcome\n" + "".join(f"{b},{o}\n" * c for b, o, c in ROWS),
        table().replace(",12\n", ",5\nbasis,outcome,count\nXZY,010,7\n"),
    ],
    ids=lambda content: repr(content)[:20],
)
def test_files_give_the_same_counts_however_they_were_saved(tmp_path, content):
    assert counts_of(load_dataset(written(tmp_path, content))) == COUNTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"XZ": {"01": 1, "01": 2}}', "'01' is a duplicate"),
        ('{"XZ": {"01": 1}', "not valid JSON"),
        ('{"counts": {"XZ": {"01": 1}}, "bit_order": "little"}', "'bit_order'"),
        ("XZY,010,1\nXZY,11,2\n", "ragged"),
        ("XZY,010,1\nXZY,110\n", "line 2: the rows are ragged"),
        ("XZY,010,1\nXZY,110,1,234\n", "line 2: the rows are ragged"),
        ("XZY,010,1\nXZY,110,#REF!\n", "line 2: .* not a number"),
        ("XZY;010;1.000\n", "ambiguous"),
        ("XZY,010,0.25\nXZY,110,0.75\n", "shot count"),
        ("basis,outcome,weight\nXZY,010,3\n", "no column is called"),
        (f"{'Z' * 13},1.01E+12,3\n", "scientific notation"),
        (f"{'Z' * 20},10110111011101100000,3\n{'Z' * 20},101,3\n", "lost digits"),
        ("ZIZ,11,3\nZIZ,1,3\n", "ambiguous"),
        (pickle.dumps(COUNTS), "pickle"),
        ("XZY,O10,1\nXZY,110,1\n", "line 1: expected JSON"),
    ],
    ids=lambda content: repr(content)[:20],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load_dataset(written(tmp_path, content))


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(files.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        load_dataset(tmp_path / "large.csv")


@pytest.mark.parametrize("seed", range(4))
def test_wide_counts_agree_with_their_shots(tmp_path, seed):
    rng = np.random.default_rng(seed)
    width = rng.integers(60, 140)
    bits, bases = rng.integers(2, size=(5, 20, width)), rng.integers(3, size=(5, width))
    data = Dataset.from_shots(bits, bases)
    counts = counts_of(data)
    rows = (f"{b},{int(o)},{c}\n" for b, each in counts.items() for o, c in each.items())
    data.save(tmp_path / "data.npz")
    for source in (counts, written(tmp_path, "".join(rows)), tmp_path / "data.npz"):
        assert counts_of(load_dataset(source)) == counts
