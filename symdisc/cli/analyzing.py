"""The command that takes shots in place of a state."""

from typing import Annotated, Any

import typer

from symdisc.cli import options as o
from symdisc.cli.invoking import invoke
from symdisc.cli.options import option, switch, with_options


@with_options()
def analyze(
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA",
            help="Counts as JSON or CSV, a saved dataset, a journal, or a batch's folder.",
        ),
    ],
    *,
    target: Annotated[
        str | None,
        option("--target", "NAME|FILE", "As for run; by default the state, if the data allow."),
    ] = None,
    output: Annotated[
        str | None, option("--output", "FILE", "Write the state: .npy, or compressed .npz.", "-o")
    ] = None,
    by_sector: Annotated[
        bool, switch("--by-sector", "Purity, entropy and the observable in each sector.")
    ] = False,
    mitigate: o.Mitigate = False,
    sector: o.Sector = None,
    candidates: o.Candidates = "auto",
    assume: o.Assume = None,
    mode: o.Mode = "auto",
    tolerance: o.Tolerance = 0.05,
    confidence: o.Confidence = 0.95,
    system: Annotated[
        str | None, option("--system", "0,1,2", "The qubits to analyse; the rest are ignored.")
    ] = None,
    lattice: o.Lattice = None,
    qubit_order: Annotated[
        str | None,
        option("--qubit-order", "big|little", "The order of the counts, and of a written array."),
    ] = None,
    calibration: Annotated[
        str | None, option("--calibration", "FILE", "The counts of a readout calibration.")
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "Makes the result repeatable.")] = None,
    report: o.Report = None,
    **shared: Any,
) -> None:
    """Find symmetries and estimate a target from shots already taken."""
    invoke("symdisc:analyze", locals(), [data])


COMMANDS = (analyze,)
