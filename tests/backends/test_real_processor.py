"""Whole runs through cirq-google's real client, over a stand-in for its service."""

import os
import re
import signal

import cirq
import cirq_google
import pytest

import symdisc
import symdisc_devices
from symdisc.backends.configuration import Configuration
from tests.backends.engine_service import Code, Service, close_streams
from tests.samples import ROOT

Q = cirq.LineQubit.range(4)
BELL = cirq.Circuit(cirq.H(Q[0]), cirq.CNOT(Q[0], Q[1]))
ONE = cirq.Circuit(cirq.X(Q[0]))
ONES = cirq.Circuit(cirq.X.on_each(Q))


@pytest.fixture(autouse=True)
def streams():
    yield
    close_streams()


def test_the_manuals_lines_run(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "execution.md").read_text(encoding="utf-8")
    (lines,) = re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)
    service = Service(parallel=True)
    monkeypatch.setattr(cirq_google, "Engine", service.engine)
    monkeypatch.chdir(tmp_path)
    names = {"symdisc": symdisc, "symdisc_devices": symdisc_devices, "circuit": ONE}
    exec(lines, names)
    assert names["result"].shots.total >= service.paid > 0
    job = next(iter(service.jobs.values()))
    selector = job.scheduling_config.processor_selector.device_config_selector
    assert (selector.run_name, selector.config_alias) == ("RUN", "CONFIGURATION")


def test_readout_is_corrected_with_the_errors_of_qubits_read_together():
    sampler, parity = Service(parallel=True).sampler(), cirq.PauliString(cirq.Z.on_each(Q))
    options = {"assume": "trivial", "accuracy": 0.01, "seed": 1}
    result = symdisc.run(ONES, target=parity, sampler=sampler, device="weber", **options)
    assert result.estimate.value == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (Code.INVALID_PROGRAM, symdisc.InputError),
        (lambda: os.kill(os.getpid(), signal.SIGINT), KeyboardInterrupt),
    ],
    ids=["invalid", "ctrl-c"],
)
def test_a_run_that_was_ended_resumes_without_paying_twice(tmp_path, fault, error):
    service = Service({3: fault})
    options = {"device": "weber", "journal": tmp_path / "paid.db", "accuracy": 0.1, "seed": 1}
    with pytest.raises(error):
        symdisc.run(BELL, assume="trivial", sampler=service.sampler(), **options)
    assert service.paid > 0 == service.states()["READY"]
    service.halted = False
    result = symdisc.run(BELL, assume="trivial", sampler=service.sampler(), **options)
    assert result.shots.total == service.paid


def test_the_kind_of_sampler_and_its_processor_are_known():
    class Logged(cirq.Sampler):
        def __init__(self, inner):
            self.inner = inner

        def run_sweep(self, program, params, repetitions=1):
            return self.inner.run_sweep(program, params, repetitions)

    virtual = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    real, device = Service().sampler(), symdisc_devices.load("weber")
    for sampler, *expected in [
        (None, "simulator", None, False),
        (cirq.Simulator(), "other sampler", None, False),
        (virtual.get_sampler("weber"), "virtual processor", "weber", False),
        (real, "real processor", "weber", True),
        (Logged(real), "real processor", "weber", True),
    ]:
        found = Configuration.checked(sampler, device, None, False)
        assert [found.kind, found.processor, found.noisy] == expected
    with pytest.warns(UserWarning, match="no calibration for cz"):
        Configuration.checked(real, device, "cz", False)
    bare = symdisc_devices.load(device.grid_device)
    with pytest.warns(UserWarning, match="no calibration of its readout"):
        result = symdisc.certify(BELL, "pauli:ZZ", sampler=real, device=bare, seed=1)
    assert "no calibration of its readout" in result.warnings[0]
