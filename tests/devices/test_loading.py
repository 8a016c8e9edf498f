import pickle

import cirq
import cirq_google
import pytest
from cirq_google import engine

from symdisc_devices import InputError, load, names

Q = cirq.GridQubit


@pytest.mark.parametrize(
    ("name", "qubits", "couplers", "gates", "calibrated", "resets"),
    [
        ("rainbow", 23, 32, ("syc", "sqrt-iswap", "cz"), ["syc", "sqrt-iswap"], False),
        ("weber", 53, 86, ("syc", "sqrt-iswap", "cz"), ["syc", "sqrt-iswap"], False),
        ("willow_pink", 105, 182, ("cz",), ["cz"], True),
        ("line:1", 1, 0, ("cz", "syc", "sqrt-iswap"), [], True),
        (" Line: 7", 7, 6, ("cz", "syc", "sqrt-iswap"), [], True),
        ("GRID:3X4", 12, 17, ("cz", "syc", "sqrt-iswap"), [], True),
    ],
)
def test_named_devices(name, qubits, couplers, gates, calibrated, resets):
    device = load(name)
    assert (len(device.qubits), len(device.couplers)) == (qubits, couplers)
    assert device.gates == gates
    assert device.resolve_gate(None) == gates[0]
    assert [gate for gate in gates if device.is_calibrated(gate)] == calibrated
    assert device.supports_reset == resets
    assert pickle.loads(pickle.dumps(device)) in {device}


@pytest.mark.parametrize("name", names())
def test_errors_are_those_of_the_calibration(name):
    device, metrics = load(name), engine.load_median_device_calibration(name)
    prefix = {"cz": "cz", "syc": "sycamore"}[device.default_gate]
    for (a, b), (error,) in metrics[
        f"two_qubit_parallel_{prefix}_gate_xeb_pauli_error_per_cycle"
    ].items():
        assert device.two_qubit_error(device.default_gate, b, a) == error
    for qubit in device.qubits:
        (up,), (down,) = (metrics[f"single_qubit_p{bits}_error"][qubit,] for bits in ("00", "11"))
        assert device.readout_error(qubit) == (up, down)
        assert [device.one_qubit_error(qubit)] == metrics["single_qubit_rb_pauli_error_per_gate"][
            qubit,
        ]


@pytest.mark.parametrize("name", names())
def test_validation_agrees_with_the_real_device(name):
    device, real = load(name), engine.create_device_from_processor_id(name)
    (a, b), far = device.couplers[0], device.qubits[-1]
    operations = [
        *(gate.on(b, a) for gate in (cirq.CZ, cirq_google.SYC, cirq.SQRT_ISWAP, cirq.CNOT)),
        *(gate.on(a) for gate in (cirq.X**0.3, cirq.Z**0.3, cirq.ResetChannel())),
        cirq.CZ(a, far),
        cirq.measure(a, far),
        cirq.X(Q(50, 50)),
        cirq.X(a).with_classical_controls("m"),
    ]
    for operation in operations:
        try:
            real.validate_operation(operation)
        except ValueError:
            with pytest.raises(InputError, match=name):
                device.validate(cirq.Circuit(operation))
        else:
            device.validate(cirq.Circuit(operation))


def test_a_grid_device_gets_usable_durations_and_no_errors():
    device = load(engine.create_device_from_processor_id("weber"))
    assert (device.qubits, device.couplers) == (load("weber").qubits, load("weber").couplers)
    assert device.default_gate == "syc"
    assert not device.is_calibrated("syc")
    assert (device.durations.syc, device.durations.sqrt_iswap) == (12, 32)
    # The specification says 0 ns and 4,000,000 ns.
    assert device.durations.cz > 0
    assert device.durations.measurement <= 4000


def test_a_grid_device_with_a_calibration_from_the_engine():
    real, metrics = (
        engine.create_device_from_processor_id("willow_pink"),
        engine.load_median_device_calibration("willow_pink"),
    )
    assert load(real, calibration=metrics).calibration == load("willow_pink").calibration

    lost, cut = Q(5, 5), {Q(8, 8), Q(8, 9)}
    partial = cirq_google.Calibration(
        metrics={
            name: {key: value for key, value in table.items() if lost not in key and {*key} != cut}
            for name, table in metrics.items()
        }
    )
    expected = load("willow_pink").without(qubits=[lost], couplers=[tuple(cut)])
    with pytest.warns(UserWarning, match="1 of the qubits and 1 of the couplers"):
        assert load("willow_pink", calibration=partial) == expected
    with pytest.raises(InputError, match="no two-qubit errors for line:2"):
        load("line:2", calibration=metrics)
    with pytest.raises(InputError, match="not str"):
        load("weber", calibration="today.json")


def test_a_grid_device_keeps_an_isolated_qubit():
    broken = load("line:3").without(couplers=[(Q(0, 2), Q(0, 1))])
    device = load(broken.grid_device)
    assert (device.qubits, device.couplers) == (broken.qubits, ((Q(0, 0), Q(0, 1)),))


def test_a_grid_device_without_a_native_gate_is_refused():
    specification = load("line:2").grid_device.to_proto()
    kept = [gate for gate in specification.valid_gates if gate.HasField("phased_xz")]
    specification.ClearField("valid_gates")
    specification.valid_gates.extend(kept)
    with pytest.raises(InputError, match="at least one of CZ"):
        load(cirq_google.GridDevice.from_proto(specification))


def test_a_dead_qubit_takes_its_couplers_and_changes_the_fingerprint():
    whole = load("willow_pink")
    device = whole.without(qubits=[Q(5, 5)])
    assert len(device.couplers) == len(whole.couplers) - 4
    assert device.readout_error(Q(5, 5)) is None
    assert device.fingerprint != whole.fingerprint
    with pytest.raises(InputError, match="not on device"):
        device.validate(cirq.Circuit(cirq.X(Q(5, 5))))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("wilow_pink", "Did you mean 'willow_pink'"),
        ("", "Unknown device"),
        ("line:", "line:12"),
        ("line:-3", "line:12"),
        ("grid:3", "grid:3x4"),
        ("grid:0x4", "between 1 and"),
        ("grid:9999x9999", "between 1 and"),
        ("missing.json", "no such file"),
        (7, "not int"),
    ],
)
def test_bad_names(spec, message):
    with pytest.raises(InputError, match=message):
        load(spec)


def test_gate_names():
    assert load("weber").resolve_gate("SQRT_ISWAP") == "sqrt-iswap"
    with pytest.raises(InputError, match="does not run the gate syc"):
        load("willow_pink").resolve_gate("syc")
    with pytest.raises(InputError, match="Did you mean 'sqrt-iswap'"):
        load("weber").resolve_gate("sqrt-swap")
