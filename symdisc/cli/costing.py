"""The command that reports what a group's circuits cost."""

from typing import Annotated, Any

import typer

from symdisc.cli import options as o
from symdisc.cli.invoking import invoke
from symdisc.cli.options import option, switch, with_options


@with_options()
def cost(
    group: Annotated[str, typer.Argument(metavar="GROUP", help="The group's name.")],
    *,
    qubits: Annotated[
        str | None, option("--qubits", "N|A..B", "The state's qubits: 8, 4..64, 4..64:4 or 4,8,16.")
    ] = None,
    dims: o.Dims = None,
    lattice: o.Lattice = None,
    sector: o.Sector = None,
    circuit: Annotated[str | None, option("--circuit", "A,B", "Only these circuits.")] = None,
    device: o.Device = None,
    gate: o.Gate = None,
    logical: Annotated[
        bool, switch("--logical", "Count Toffoli and T gates and rotations, with no device.")
    ] = False,
    state: Annotated[
        str | None, option("--state", "FILE", "With --logical: the circuit to estimate a score of.")
    ] = None,
    budget: Annotated[
        bool, switch("--budget", "Predict a whole run's shots, gates and time, beside blind ones.")
    ] = False,
    target: Annotated[
        str | None, option("--target", "NAME|FILE", "With --budget: as for run; by default state.")
    ] = None,
    accuracy: Annotated[
        float | None,
        option("--accuracy", "E", "Of the budget's target, or of amplitude estimation."),
    ] = None,
    confidence: o.Confidence = 0.95,
    output: Annotated[
        str | None,
        option("--output", "FILE|DIR", "A .csv or .tex table, or a folder for the circuits.", "-o"),
    ] = None,
    seed: Annotated[int, option("--seed", "N", "For the compiler's search.")] = 0,
    report: o.Report = None,
    **shared: Any,
) -> None:
    """Report what a group's circuits cost: on a device, in logical gates, or in a whole run."""
    given = {name: value for name, value in locals().items() if value is not None}
    invoke("symdisc:cost", given)


COMMANDS = (cost,)
