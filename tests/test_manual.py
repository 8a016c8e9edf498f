"""The manual's examples run, its links lead somewhere, and it lists what exists."""

import re
import shlex
import shutil

import pytest
import typer.main
from typer.testing import CliRunner

import symdisc
import symdisc_compile
import symdisc_devices
from symdisc.cli import app
from tests.samples import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    return page.read_text(encoding="utf-8")


def check_output(printed, shown):
    """White space is free, and `...` stands for anything.

    Figures of three decimals or more may be off by 0.02, as another machine may draw other shots.
    """
    parts = (re.escape(" ".join(part.split())) for part in shown.split("..."))
    pattern = re.sub(r"\d+\\\.\d{3,}", lambda _: r"(\d+\.\d+)", r".*".join(parts))
    found = re.fullmatch(pattern, " ".join(printed.split()))
    assert found, printed
    figures = [float(each) for each in re.findall(r"\d+\.\d{3,}", shown)]
    assert list(map(float, found.groups())) == pytest.approx(figures, abs=0.02)


@each_page
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    """Python blocks run in order, as do the commands after a `$` in console blocks."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    blocks = r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for language, code, shown in re.findall(blocks, read(page), re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            check_output(capsys.readouterr().out, shown)
        elif language == "console":
            for command, lines in re.findall(r"^\$ symdisc (.*)\n((?:(?!\$).*\n)*)", code, re.M):
                arguments = shlex.split(command, comments=True)
                result = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert result.exit_code == 0, f"{command}\n{result.output}"
                check_output(result.stdout, lines.strip() or "...")


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)",
        re.sub(r"```.*?```|`.*?`", "", read(page), flags=re.S),
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize("package", [symdisc, symdisc_compile, symdisc_devices])
def test_every_export_exists_and_is_documented(package):
    manual = read(ROOT / "docs" / "python.md")
    for name in package.__all__:
        assert getattr(package, name) is not None
        assert re.search(rf"`(\w+\.)?{name}\b", manual), name


def test_every_command_and_option_is_documented():
    manual = read(ROOT / "docs" / "commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`symdisc {name}" in manual
        for parameter in command.params:
            if parameter.param_type_name == "option":
                assert any(f"`{flag}" in manual for flag in parameter.opts), parameter.opts
