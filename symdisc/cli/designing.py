"""The command that writes one batch of circuits."""

from typing import Annotated, Any

from symdisc.cli import options as o
from symdisc.cli.invoking import invoke
from symdisc.cli.options import option, switch, with_options


@with_options(o.reading)
def design(
    source: o.State,
    *,
    shots: Annotated[int, option("--shots", "N", "The shots of the whole batch.")],
    output: Annotated[str, option("--output", "DIR", "A new folder for the batch.", "-o")],
    target: o.Target = "state",
    bases: Annotated[
        str, option("--bases", "pauli|unbiased", "One-qubit bases, or 2^n + 1 entangled ones.")
    ] = "pauli",
    mitigate: o.Mitigate = False,
    assume: o.Assume = None,
    qasm: Annotated[bool, switch("--qasm/--no-qasm", "Also write each basis as OpenQASM.")] = True,
    device: o.Device = None,
    gate: o.Gate = None,
    seed: Annotated[int | None, option("--seed", "N", "Makes the bases repeatable.")] = None,
    report: o.Report = None,
    **shared: Any,
) -> None:
    """Write one batch of circuits that depends on no result."""
    invoke("symdisc:design", locals(), [source])


COMMANDS = (design,)
