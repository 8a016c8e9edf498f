import json
from pathlib import Path

import cirq
import pytest

from symdisc_devices import InputError, load
from symdisc_devices.calibration import Calibration, Durations

Q = cirq.GridQubit
EXAMPLE = Path(__file__).parents[2] / "examples" / "device.json"
SAMPLE = Path(__file__).parent / "samples" / "format_1.json"


@pytest.fixture
def described(tmp_path):
    def write_and_load(**fields):
        path = tmp_path / "chip.json"
        path.write_text(json.dumps({"format": 1} | fields))
        return load(path)

    return write_and_load


def test_the_example():
    device = load(str(EXAMPLE))
    assert (device.name, len(device.qubits), len(device.couplers)) == ("lab_chip", 11, 14)
    assert device.two_qubit_error("cz", Q(2, 1), Q(2, 0)) == 0.03
    assert device.two_qubit_error("cz", Q(0, 0), Q(0, 1)) == 0.005
    assert device.readout_error(Q(0, 0)) == (0.02, 0.06)
    assert (device.durations.cz, device.durations.measurement) == (36, 800)


@pytest.mark.parametrize("spec", ["rainbow", "weber", "willow_pink", "line:1", SAMPLE])
def test_a_device_reads_back_from_its_own_description(described, spec):
    device = load(spec)
    again = described(**device.to_dict())
    assert again == device
    assert again.calibration == device.calibration


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "chip.json"
    path.write_text(EXAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert load(path) == load(EXAMPLE)


def test_the_stored_sample_of_format_1():
    device = load(SAMPLE)
    a, b, c, d = Q(0, 0), Q(0, 1), Q(1, 0), Q(1, 1)
    assert (device.name, device.gates, device.supports_reset) == ("sample", ("syc", "cz"), False)
    assert (device.qubits, device.dead_qubits) == ((a, b, c, d), (Q(1, 2),))
    assert device.couplers == ((a, b), (a, c), (b, d))
    assert device.durations == Durations(one_qubit=20, syc=14, cz=30, measurement=900, reset=200)
    assert device.calibration == Calibration(
        one_qubit={a: 0.001, b: 0.001, c: 0.001, d: 0.002},
        readout={a: (0.01, 0.04), b: (0.02, 0.02), c: (0.02, 0.02), d: (0.02, 0.02)},
        t1_ns=dict.fromkeys(device.qubits, 20_000),
        tphi_ns=dict.fromkeys(device.qubits, 30_000),
        two_qubit={"syc": {(a, b): 0.006, (a, c): 0.007, (b, d): 0.008}},
        angles={"syc": dict.fromkeys(device.couplers, (0.01, 0, 0, 0.02, -0.03))},
    )


def test_a_file_typed_by_hand_is_the_clean_one(tmp_path):
    path = tmp_path / "chip.txt"
    path.write_text(
        """```json
        // From "Monday's run
        {
          "Name": " lab_chip", "description": "https://example.org/#1, /* ,]",
          "BASE": "Grid:3x4", "gates": "CZ",  # no SYC yet
          "dead qubits": ["q(0, 3)",], "deadCouplers": ["1_2-1_1"],
          /* "reset": false,
          */
          "durations-ns": {"cz": "36", "measurement": "0.8 \N{MICRO SIGN}s"},
          "errors": {
            "one-qubit": "8e-4",
            "CZ": {"2,0 2,1": "3 %", "2,1 2,0": 0.03, "Default": "0.5%"},
            "readout": {"default": ["0.5%", "1.5%"], "(0, 0)": [0.02, 0.06]},
            "T1_ns": "50 us", "Tphi_ns": "0.06ms",  // the last
          },
        }
        ```""",
        encoding="utf-8",
    )
    assert load(path) == load(EXAMPLE)


@pytest.mark.parametrize("qubits", [None, 4, [0, 1, 2, 3], ["q0", "q1", "q2", "q3"]])
def test_numbered_qubits_as_in_a_coupling_map(described, qubits):
    device = described(
        qubits=qubits,
        couplers=[[0, 1], [1, 0], [0, 2], [3, 0]],
        dead_qubits=[1],
        errors={"cz": {"0-2": 0.01, "3, 0": 0.02}, "one_qubit": {"default": 0, "2": 0.1}},
    )
    assert device.qubits == (Q(0, 0), Q(0, 2), Q(0, 3))
    assert device.calibration.two_qubit["cz"] == {
        (Q(0, 0), Q(0, 2)): 0.01,
        (Q(0, 0), Q(0, 3)): 0.02,
    }
    assert device.one_qubit_error(Q(0, 2)) == 0.1
    assert described(**device.to_dict()) == device


def test_qubits_and_couplers_imply_each_other_in_any_spelling(described):
    by_qubits = described(qubits=[[1, 0], "1,1", "q(2, 1)"])
    assert by_qubits.couplers == ((Q(1, 0), Q(1, 1)), (Q(1, 1), Q(2, 1)))
    assert by_qubits.name == "chip"
    assert described(couplers=["1,1-1,0", ["1_1", [2, 1]]]) == by_qubits


def test_a_file_overrides_part_of_a_calibration(described):
    weber = load("weber")
    (a, b), other = weber.couplers[:2]
    device = described(
        base="weber", gates="syc", errors={"syc": {f"{a.row},{a.col} {b.row},{b.col}": 0.25}}
    )
    assert device.two_qubit_error("syc", a, b) == 0.25
    assert device.two_qubit_error("syc", *other) == weber.two_qubit_error("syc", *other)
    assert not device.is_calibrated("sqrt-iswap")


def test_a_dead_site_may_keep_its_measured_error(described):
    device = described(
        base="line:3", dead_qubits=["0,2"], errors={"cz": {"0,0 0,1": 0.01, "0,1 0,2": 1.0}}
    )
    assert device.calibration.two_qubit == {"cz": {(Q(0, 0), Q(0, 1)): 0.01}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"format": 2, "novelty": 0}, '"format": 1.*found 2'),
        ({"cirq_type": "Circuit"}, "Cirq JSON"),
        ({"name": "\x1b[31mchip"}, "expected a name"),
        ({"Base": "line:4"}, "given twice"),
        ({"base": None, "qubits": 3}, 'need "couplers"'),
        ({"base": None, "qubits": 10**9, "couplers": []}, "at most"),
        ({"base": None, "qubits": 2, "couplers": [[1, 2]]}, "the qubit 2 is not"),
        ({"base": None, "couplers": [[0, 1], "0,1 0,2"]}, r"as \[0, 1\]"),
        ({"base": None, "qubits": [[0, 0], [0, -1]]}, "negative"),
        ({"errors": {"t1_ns": 70}}, '"70 us"'),
        ({"errors": {"t1_ns": "70 %"}}, "expected a number"),
        ({"durations_ns": {"cz": 3.2e-8}}, "nanoseconds"),
        ({"base": None}, "no qubits"),
        ({"base": "webber"}, "base: .*Did you mean 'weber'"),
        ({"qubits": [[0, 0]]}, "not both"),
        ({"dead_qbits": []}, "Did you mean 'dead_qubits'"),
        ({"dead_qubits": [[4, 4]]}, "dead_qubits: .*no qubit 4,4"),
        ({"dead_qubits": [0, 1]}, "expected a qubit"),
        ({"dead_qubits": [[0, 0.5]]}, "expected a qubit"),
        ({"dead_qubits": ["0.1"]}, "expected a qubit"),
        ({"dead_qubits": ["0,0", "0,1", "0,2"]}, "Every qubit"),
        ({"dead_couplers": ["0,0 0,2"]}, "no coupler 0,0 0,2"),
        ({"base": None, "couplers": ["0,0 0,0"]}, "expected two qubits"),
        ({"base": None, "qubits": ["0,0"], "couplers": ["0,0 0,1"]}, '0,1 is not in "qubits"'),
        ({"gates": []}, "at least one"),
        ({"gates": ["cnot"]}, "Unknown gate"),
        ({"reset": "yes"}, "true or false"),
        ({"durations_ns": {"cz": 0}}, "durations_ns: cz: expected at least"),
        ({"durations_ns": {"measure": 9}}, "Did you mean 'measurement'"),
        ({"errors": []}, "errors: expected an object"),
        ({"errors": {"cz": 1.5}}, '0.005 or "0.5%"'),
        ({"errors": {"cz": 0.995}}, "one minus a fidelity"),
        ({"errors": {"cz": "0,005"}}, "expected a number"),
        ({"errors": {"cz": float("nan")}}, "expected a number"),
        ({"errors": {"cz": {"0,0 0,1": 0.1}}}, 'no value for "0,1 0,2"'),
        ({"errors": {"cz": {"0,0 0,1": 0.1, "0,1 0,0": 0.2}}}, "given twice"),
        ({"errors": {"one_qubit": {"defualt": 0.1}}}, "Did you mean 'default'"),
        ({"errors": {"one_qubit": {"9,9": 0.1}}}, "9,9: not on the device"),
        ({"errors": {"readout": [0.6, 0.5]}}, "no better than a coin"),
        ({"errors": {"cz_angles": [0.1]}}, "theta, zeta"),
        ({"gates": "cz", "errors": {"syc": 0.01}}, "not among"),
    ],
)
def test_mistakes_are_named(described, fields, message):
    with pytest.raises(InputError, match=rf"chip\.json: .*{message}"):
        described(**{"base": "line:3"} | fields)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1,\n "base": }', "line 2"),
        ('{"format": 1, "base": "line:2", "base": "line:3"}', "given twice"),
        ('/* a\nb */ {"name": "C:\\Users"}', "line 2.*backslash"),
        ("[1]", "expected an object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"format": ' + "1" * 5000 + "}", "too large"),
    ],
    ids=["syntax", "repeat", "escape", "list", "deep", "digits"],
)
def test_broken_json(tmp_path, text, message):
    path = tmp_path / "chip.json"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        load(path)
