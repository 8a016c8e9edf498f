"""The command that reports what a group's circuits cost."""

from typing import Annotated, Any

import typer

from symdisc.cli import options as o
from symdisc.cli.invoking import invoke
from symdisc.cli.options import option, with_options


@with_options()
def cost(
    group: Annotated[str, typer.Argument(metavar="GROUP", help="The group's name.")],
    *,
    qubits: Annotated[int | None, option("--qubits", "N", "The state's qubits.")] = None,
    dims: o.Dims = None,
    sector: o.Sector = None,
    device: o.Device = None,
    gate: o.Gate = None,
    output: Annotated[
        str | None, option("--output", "DIR", "Write each circuit as NAME.json.", "-o")
    ] = None,
    seed: Annotated[int, option("--seed", "N", "For the compiler's search.")] = 0,
    report: o.Report = None,
    **shared: Any,
) -> None:
    """Compile a group's circuits and report their cost."""
    invoke("symdisc:cost", locals())


COMMANDS = (cost,)
