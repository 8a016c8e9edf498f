"""The command line: argument parsing only.

Importing Cirq takes seconds, so nothing here imports it until a command has valid arguments.
"""

import io
import sys
from contextlib import nullcontext
from typing import Annotated

import typer

from symdisc.cli import analyzing, compiling, costing, designing, measuring
from symdisc.cli.streams import checked_output

app = typer.Typer(
    help="Find the symmetry that a quantum state carries, and measure it in fewer shots.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *measuring.COMMANDS,
    *designing.COMMANDS,
    *analyzing.COMMANDS,
    *compiling.COMMANDS,
    *costing.COMMANDS,
):
    app.command(command.__name__.removesuffix("_").replace("_", "-"))(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        with checked_output():
            print(f"symdisc {version('symdisc')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Declares `--version`, which its callback handles."""


def main() -> None:
    # A name with a letter that the locale lacks must not cost the result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Commands check their own printing, and the help is printed by Typer.
    with checked_output() if {"-h", "--help"} & set(sys.argv) else nullcontext():
        app(prog_name="symdisc")
