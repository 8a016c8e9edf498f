"""The commands about circuits and devices."""

from typing import Annotated, Any

import typer

from symdisc.cli import options as o
from symdisc.cli.invoking import invoke
from symdisc.cli.options import option, switch, with_options

_Seed = Annotated[int, option("--seed", "N", "For the compiler's search.")]


@with_options()
def compile_(
    circuit: Annotated[
        str,
        typer.Argument(
            metavar="CIRCUIT", help="OpenQASM 2 or 3, or Cirq JSON; - for standard input."
        ),
    ],
    *,
    device: o.Device = None,
    gate: o.Gate = None,
    output: Annotated[
        str | None, option("--output", "FILE", "Write the circuit: .json or .qasm.", "-o")
    ] = None,
    compare: Annotated[
        bool,
        switch("--compare", "Try each device and gate; --device and --gate then take lists A,B."),
    ] = False,
    from_zeros: Annotated[
        bool, switch("--from-zeros", "The circuit starts from all zeros.")
    ] = False,
    ends_in_measurement: Annotated[
        bool, switch("--ends-in-measurement", "Only the outcomes of a final measurement matter.")
    ] = False,
    approximation: Annotated[
        float, option("--approximation", "E", "Trade this error in operator norm for fewer gates.")
    ] = 0.0,
    keep_qubits: Annotated[
        bool, switch("--keep-qubits", "Leave the circuit on the device's qubits that it names.")
    ] = False,
    keep_moments: Annotated[
        bool, switch("--keep-moments", "Compile each moment by itself.")
    ] = False,
    ignore_barriers: Annotated[
        bool, switch("--ignore-barriers", "Let gates merge and move across barriers.")
    ] = False,
    decouple: Annotated[bool, switch("--decouple", "Give idle qubits echo pulses.")] = False,
    refit: Annotated[
        bool, switch("--refit", "Fit one-qubit gates to the calibration's measured gate angles.")
    ] = False,
    as_is: Annotated[
        bool, switch("--as-is", "Report on a native circuit without changing it.")
    ] = False,
    param: o.Param = None,
    seed: _Seed = 0,
    cluster: o.Cluster = None,
    report: o.Report = None,
    **shared: Any,
) -> None:
    """Lower any circuit to a device's native gates. The default is willow_pink."""
    invoke("symdisc.api.compiling:compile_file", locals(), [circuit])


@with_options()
def devices(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A name or a file.")] = None,
    *,
    report: o.Report = None,
    **shared: Any,
) -> None:
    """List the devices, or show one."""
    invoke("symdisc.api.compiling:show_devices", locals())


COMMANDS = (compile_, devices)
