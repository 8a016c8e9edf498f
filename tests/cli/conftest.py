import json

import pytest
from typer.testing import CliRunner

from symdisc.cli import app


@pytest.fixture
def symdisc(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def as_json(symdisc):
    def run(*arguments, **keywords):
        report = json.loads(symdisc(*arguments, "--json", **keywords).stdout)
        assert report["format"] == 1
        return report

    return run
