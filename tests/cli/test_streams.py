"""Names and streams that get in the way of printing a result."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from symdisc.reports.printable import printable
from tests.samples import W_STATE

ESCAPE = "\x1b[2J"


def test_only_what_cannot_be_read_is_escaped():
    assert printable("\xe9 \u03c8\ta\n") == "\xe9 \u03c8\ta\n"
    assert printable("\x1b\x07\r\x9b\u202e\udce9") == r"\x1b\x07\x0d\x9b\u202e\xe9"


@pytest.mark.skipif(sys.platform != "linux", reason="needs names of any bytes")
@pytest.mark.parametrize(("name", "shown"), [("caf\udce9", r"caf\xe9"), (ESCAPE, r"\x1b[2J")])
def test_any_file_name_is_shown_as_text(symdisc, name, shown):
    shutil.copy(W_STATE, name)
    options = ("--group", "number", "--seed", 1, "--report", "page.html")
    assert shown in symdisc("watch", name, W_STATE, *options).stdout
    assert shown in Path("page.html").read_text(encoding="utf-8")
    assert shown in symdisc("score", name + ".missing", status=2).stderr


def test_a_samplers_error_is_shown_as_text(symdisc, monkeypatch):
    Path("rude_lab.py").write_text(f"def make(): raise ValueError({ESCAPE!r})")
    monkeypatch.setattr(sys, "path", list(sys.path))
    result = symdisc("discover", W_STATE, "--sampler", "rude_lab:make", status=2)
    assert r"\x1b[2J" in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_output_has_a_status_that_no_verdict_uses():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "symdisc", "certify", os.fspath(W_STATE), "--group", "number"],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
    assert done.returncode == 2
    assert done.stderr.endswith("standard output cannot be written: No space left on device.\n")
