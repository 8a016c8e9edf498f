"""The options that several commands share, in groups. Each group is a function's signature."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def option(flag: str, metavar: str | None, text: str, *aliases: str) -> Any:
    return typer.Option(*aliases, flag, metavar=metavar, help=text)


def switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text)


State = Annotated[
    str,
    typer.Argument(
        metavar="STATE", help="OpenQASM 2 or 3, Cirq JSON, or an array; - for standard input."
    ),
]
Candidates = Annotated[str, option("--candidates", "A,B", "The groups to try.")]
Assume = Annotated[str | None, option("--assume", "GROUP", "Skip discovery and use this group.")]
Group = Annotated[str, option("--group", "GROUP", "The group in question.")]
Mitigate = Annotated[bool, switch("--mitigate", "Estimate the ideal circuit's answer.")]
Sector = Annotated[str | None, option("--sector", "LABEL", "The sector in question.")]
Mode = Annotated[
    str, option("--mode", "weak|strong|auto", "Judge the weak score, or a sector's weight.")
]
Test = Annotated[
    str, option("--test", "NAME", "swap (the paper's circuit), bell, single-copy or auto.")
]
Target = Annotated[
    str,
    option(
        "--target",
        "NAME|FILE",
        "state, charges, spectrum, correlators, purity, renyi, fidelity:FILE, or a file of terms.",
    ),
]
Accuracy = Annotated[float, option("--accuracy", "E", "The root-mean-square error to reach.")]
Tolerance = Annotated[
    float, option("--tolerance", "T", "A group with a score of at most 1 - T fails.")
]
Confidence = Annotated[
    float, option("--confidence", "C", "The probability that all verdicts hold together.")
]
MaxShots = Annotated[int | None, option("--max-shots", "N", "A budget of state preparations.")]
Dims = Annotated[str | None, option("--dims", "L,L", "Equal registers of L values.")]
Lattice = Annotated[
    str | None, option("--lattice", "ring|chain|RxC|torus:RxC", "Where the qubits sit, row by row.")
]
Param = Annotated[
    list[str] | None, option("--param", "NAME=VALUE", "Bind a free parameter. Repeatable.")
]
Device = Annotated[
    str | None,
    option("--device", "NAME|FILE", "rainbow, weber, willow_pink, line:N, grid:RxC, or a file."),
]
Gate = Annotated[
    str | None, option("--gate", "NAME", "cz, syc or sqrt-iswap; by default the device's own.")
]
Cluster = Annotated[
    str | None, option("--cluster", "local|ADDRESS", "Spread the work over a Dask cluster.")
]
Report = Annotated[str | None, option("--report", "FILE.html", "Write a self-contained page.")]
Json = Annotated[bool, switch("--json", "Print one JSON object, and nothing else.")]


def verdicts(
    *,
    tolerance: Tolerance = 0.05,
    confidence: Confidence = 0.95,
    max_shots: MaxShots = None,
) -> None:
    """What a verdict promises, and what it may cost."""


def reading(
    *,
    system: Annotated[
        str | None, option("--system", "0,1,2", "The state's qubits; the rest are traced out.")
    ] = None,
    dims: Dims = None,
    qubit_order: Annotated[
        str, option("--qubit-order", "big|little", "The order of arrays, read and written.")
    ] = "big",
    label_order: Annotated[
        str | None,
        option("--label-order", "big|little", "little: labels are Qiskit's, qubit 0 last."),
    ] = None,
    param: Param = None,
    lattice: Lattice = None,
) -> None:
    """How a state is read."""


def sampling(
    *,
    device: Device = None,
    gate: Gate = None,
    noise: Annotated[bool, switch("--noise", "Simulate the device's calibrated noise.")] = False,
    sampler: Annotated[
        str | None,
        option("--sampler", "MODULE:FACTORY", "A function that returns the cirq.Sampler to use."),
    ] = None,
    seed: Annotated[int | None, option("--seed", "N", "Makes the result repeatable.")] = None,
    journal: Annotated[
        str | None, option("--journal", "FILE", "Record counts as they arrive; resume from them.")
    ] = None,
    replay: Annotated[bool, switch("--replay", "Use the journal alone, and no sampler.")] = False,
    rounds: Annotated[
        int | None, option("--rounds", "K", "At most K round trips; 6 on a sampler of yours.")
    ] = None,
    cluster: Cluster = None,
    report: Report = None,
) -> None:
    """Where circuits run, and the page to write."""


def with_options(*groups: Command) -> Callable[[Command], Command]:
    """Give a command the options of some groups and `--json`, in place of its `**keywords`."""

    def json_option(*, json: Json = False) -> None: ...

    def extend(command: Command) -> Command:
        parameters = [
            parameter
            for function in (command, *groups, json_option)
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is not parameter.VAR_KEYWORD
        ]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return extend
