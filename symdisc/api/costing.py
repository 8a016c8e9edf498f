"""What a group's circuits cost on a device."""

import os
from pathlib import Path
from typing import Any

from symdisc.api.compiling import DEFAULT_DEVICE
from symdisc.api.groups import make_group
from symdisc.api.outputs import PathArgument, check_output, check_report, keeping, with_report
from symdisc.api.setup import Dims
from symdisc.costing import GroupCost, cost_group
from symdisc.inputs.groups import GroupLike, read_sector
from symdisc.results.costs import CostResult
from symdisc_compile.output import write_circuit
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load


def cost(
    group: GroupLike,
    *,
    qubits: int | None = None,
    dims: Dims = None,
    sector: str | None = None,
    device: Any = None,
    gate: str | None = None,
    seed: int = 0,
    output: PathArgument | None = None,
    report: PathArgument | None = None,
) -> CostResult:
    """Compile a group's circuits for a device, by default `willow_pink`, and run nothing.

    Args:
        group: As for `make_group`, as are `qubits` and `dims`.
        sector: The label of the sector to compress or post-select; by default the trivial one.
        seed: For the compiler's search.
        output: A folder in which to write each circuit as NAME.json.
        report: An HTML page to write.
    """
    named = make_group(group, qubits=qubits, dims=dims)
    check_report(report, [device])
    if output is not None and Path(output).exists() and not Path(output).is_dir():
        raise InputError(f"{output}: this is a file, and -o names a folder for the circuits.")
    chip = load(DEFAULT_DEVICE if device is None else device)
    costs = cost_group(named, chip, gate, sector=read_sector(named, sector), seed=seed)
    result = CostResult(
        title=f"symdisc cost: {named.name} on {named.space.num_qubits} qubits",
        _costs=costs,
        folder=None if output is None else os.fspath(output),
    )
    if output is not None:
        with keeping(result):
            _write(costs, Path(output), device)
    return with_report(result, report)


def _write(costs: GroupCost, folder: Path, device: object) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}.") from None
    files = {folder / f"{name}.json": compiled for name, compiled in costs.circuits.items()}
    for file in files:
        check_output(file, [".json"], [device])
    for file, compiled in files.items():
        write_circuit(compiled.circuit, file, report=compiled.report)
