"""The commands that take a state."""

from typing import Annotated, Any

import typer

from symdisc.cli import options as o
from symdisc.cli.invoking import invoke
from symdisc.cli.options import option, switch, with_options

# Scripts can tell a refuted claim from one that the budget left open, and both from bad input.
_VERDICT_STATUS = {"pass": 0, "fail": 1, "undecided": 3}


@with_options(o.verdicts, o.reading, o.sampling)
def run(
    state: o.State,
    *,
    target: o.Target = "state",
    accuracy: o.Accuracy = 0.02,
    output: Annotated[
        str | None, option("--output", "FILE", "Write the state: .npy, or compressed .npz.", "-o")
    ] = None,
    by_sector: Annotated[
        bool, switch("--by-sector", "Purity, entropy and the observable in each sector.")
    ] = False,
    certify: Annotated[
        bool, switch("--certify", "Test until the bias bound is below the accuracy too.")
    ] = False,
    post_select: Annotated[
        bool | None,
        switch(
            "--post-select/--no-post-select",
            "Discard shots outside the sector as noise; by default only under noise.",
        ),
    ] = None,
    mitigate: o.Mitigate = False,
    sector: o.Sector = None,
    measure_blind: Annotated[
        bool, switch("--measure-blind", "Run the blind baseline instead of predicting it.")
    ] = False,
    blind_bases: Annotated[
        str, option("--blind-bases", "unbiased|pauli", "The bases of blind tomography.")
    ] = "unbiased",
    candidates: o.Candidates = "auto",
    assume: o.Assume = None,
    mode: o.Mode = "auto",
    test: o.Test = "auto",
    **shared: Any,
) -> None:
    """Discover the symmetry, then use it to estimate a target."""
    invoke("symdisc:run", locals(), [state])


@with_options(o.verdicts, o.reading, o.sampling)
def discover(
    state: o.State,
    *,
    candidates: o.Candidates = "auto",
    assume: o.Assume = None,
    mode: o.Mode = "auto",
    test: o.Test = "auto",
    **shared: Any,
) -> None:
    """Judge candidate groups from samples, and select one."""
    invoke("symdisc:discover", locals(), [state])


@with_options(o.reading)
def score(
    state: o.State, *, candidates: o.Candidates = "auto", sector: o.Sector = None, **shared: Any
) -> None:
    """Compute exact scores from the simulated state, with no sampling."""
    invoke("symdisc:score", locals(), [state])


@with_options(o.verdicts, o.reading, o.sampling)
def certify(
    state: o.State,
    *,
    group: o.Group,
    sector: o.Sector = None,
    mode: o.Mode = "weak",
    test: o.Test = "auto",
    **shared: Any,
) -> None:
    """Test a claimed symmetry: exit status 0 pass, 1 fail, 3 undecided."""
    result = invoke("symdisc:certify", locals(), [state])
    raise typer.Exit(_VERDICT_STATUS[result.verdict])


@with_options(o.reading, o.sampling)
def estimate_score(
    state: o.State,
    *,
    group: o.Group,
    sector: o.Sector = None,
    accuracy: Annotated[float, option("--accuracy", "E", "The interval's half-width.")] = 0.02,
    confidence: o.Confidence = 0.95,
    max_shots: o.MaxShots = None,
    **shared: Any,
) -> None:
    """Read one score by amplitude estimation."""
    invoke("symdisc:estimate_score", locals(), [state])


@with_options(o.verdicts, o.reading, o.sampling)
def sector(
    state: o.State,
    *,
    group: o.Group,
    shots: Annotated[
        int | None, option("--shots", "N", "Read the charge N times, instead of until sure.")
    ] = None,
    **shared: Any,
) -> None:
    """Name the sector that the state occupies most."""
    invoke("symdisc:identify_sector", locals(), [state])


@with_options(o.verdicts, o.reading, o.sampling)
def watch(
    states: Annotated[
        list[str], typer.Argument(metavar="STATE...", help="One circuit, or several states.")
    ],
    *,
    group: o.Group,
    sector: o.Sector = None,
    mode: o.Mode = "weak",
    test: o.Test = "auto",
    **shared: Any,
) -> None:
    """Find where a symmetry breaks: along a circuit, or across states."""
    invoke("symdisc:watch", locals() | ({} if states[1:] else {"states": states[0]}), states)


@with_options(o.reading)
def plan(
    state: o.State,
    *,
    candidates: o.Candidates = "auto",
    target: o.Target = "state",
    accuracy: o.Accuracy = 0.02,
    purity: Annotated[float, option("--purity", "P", "The purity to expect.")] = 1.0,
    tolerance: o.Tolerance = 0.05,
    confidence: o.Confidence = 0.95,
    device: o.Device = None,
    gate: o.Gate = None,
    **shared: Any,
) -> None:
    """Predict each group's shots and device time, running nothing."""
    invoke("symdisc:plan", locals(), [state])


COMMANDS = (run, discover, score, certify, sector, watch, estimate_score, plan)
