"""The command line: argument parsing only.

Importing Cirq takes seconds, so nothing here imports it until a command has valid arguments.
"""

from typing import Annotated

import typer

from symdisc.cli import compiling, costing, measuring

app = typer.Typer(
    help="Find the symmetry that a quantum state carries, and measure it in fewer shots.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (*measuring.COMMANDS, *compiling.COMMANDS, *costing.COMMANDS):
    app.command(command.__name__.removesuffix("_").replace("_", "-"))(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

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
    app(prog_name="symdisc")
