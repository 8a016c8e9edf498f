"""What only a process of its own can show."""

import json
import os
import signal
import subprocess
import sys
import textwrap

import pytest

import symdisc
from tests.samples import W_STATE

COMMAND = [sys.executable, "-m", "symdisc"]


def test_a_seed_gives_the_same_result_in_a_new_process():
    arguments = ["run", W_STATE, "--seed", "7", "--accuracy", "0.1", "--json"]
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    output = subprocess.run(
        [*COMMAND, *arguments], capture_output=True, env=environment, check=True
    )
    assert json.loads(output.stdout) == symdisc.run(W_STATE, seed=7, accuracy=0.1).to_dict()


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "missing.qasm"]])
def test_help_and_argument_errors_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=False).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert imported.isdisjoint({"cirq", "numpy", "sympy"})


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_while_a_users_sampler_runs(tmp_path):
    module = """
        import time
        import cirq

        class Slow(cirq.Sampler):
            def run_sweep(self, *arguments, **keywords):
                print("waiting", flush=True)
                time.sleep(60)
    """
    (tmp_path / "lab.py").write_text(textwrap.dedent(module))
    with subprocess.Popen(
        [*COMMAND, "discover", W_STATE, "--sampler", "lab:Slow", "--json"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell makes its background jobs ignore the signal, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert "waiting\n" in process.stderr
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=50)
    assert process.returncode == 130
    assert not output
    assert "Traceback" not in errors
