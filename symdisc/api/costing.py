"""What a group's circuits cost: on a device, in logical gates, or in a whole run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from symdisc.api.budget import budget_of
from symdisc.api.by_size import SizedGroup
from symdisc.api.compiling import DEFAULT_DEVICE
from symdisc.api.outputs import PathArgument, check_output, check_report, keeping, with_report
from symdisc.api.setup import Dims
from symdisc.costing.amplitude import AMPLITUDE, amplitude_schedule
from symdisc.costing.formulas import checked_formulas
from symdisc.costing.logical import count_group, preparation_counts
from symdisc.costing.named_circuits import NAMES
from symdisc.costing.on_device import cost_group
from symdisc.inputs.groups import GroupLike, read_sector
from symdisc.inputs.sizes import Sizes, read_sizes
from symdisc.inputs.sources import Source, blaming, is_path, label, read_program
from symdisc.inputs.targets import TargetLike
from symdisc.results.budgets import BudgetResult
from symdisc.results.costs import CostResult, LogicalResult
from symdisc.results.tabulated import TABLE_SUFFIXES
from symdisc_compile.output import write_circuit
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError, unknown_name
from symdisc_devices.loading import load

_DEFAULT_ACCURACY = 0.02
# For each kind of report, the options that mean nothing to it.
_UNUSED = {
    "--logical": ("budget", "device", "gate", "target"),
    "--budget": ("sector", "circuit", "state"),
}


def cost(
    group: GroupLike,
    *,
    qubits: Sizes | None = None,
    dims: Dims = None,
    lattice: str | None = None,
    sector: str | None = None,
    circuit: str | Sequence[str] | None = None,
    device: Any = None,
    gate: str | None = None,
    logical: bool = False,
    state: Source = None,
    budget: bool = False,
    target: TargetLike | None = None,
    accuracy: float | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    output: PathArgument | None = None,
    report: PathArgument | None = None,
) -> Any:
    """Compile a group's circuits for a device, by default `willow_pink`, and run nothing.

    Args:
        group: As for `make_group`, as are `dims` and `lattice`.
        qubits: One size, or several: `range(4, 65)`, "4..64", "4..64:4" or "4,8,16".
        sector: The label of the sector to compress or post-select; by default the trivial one.
        circuit: Only these circuits, by name.
        logical: Count Toffoli and T gates and rotations instead, with no device. With `accuracy`
            or `state`, also those of amplitude estimation.
        state: A circuit that prepares the state, for amplitude estimation. It gives the size.
        budget: Predict instead what a whole run would take for `target`, beside blind readout.
        seed: For the compiler's search.
        output: A `.csv` or `.tex` table, or a folder in which to write each circuit as NAME.json.
        report: An HTML page to write.

    Returns:
        A `CostResult`, a `LogicalResult` or a `BudgetResult`.
    """
    _check_options(locals())
    sources = [device, state, target]
    check_report(report, sources)
    is_table = _is_table(output, sources, has_circuits=not (logical or budget))
    names = _circuit_names(circuit, [*NAMES, AMPLITUDE] if logical else NAMES)
    subject = SizedGroup(group, None if qubits is None else read_sizes(qubits), dims, lattice)
    result: CostResult | LogicalResult | BudgetResult
    if logical:
        result = _count(subject, sector, names, state, accuracy, confidence)
    else:
        chip = load(DEFAULT_DEVICE if device is None else device)
        if budget:
            result = _budget(subject, chip, gate, target, accuracy, confidence, seed)
        else:
            folder = None if output is None or is_table else os.fspath(output)
            result = _compile(subject, chip, gate, sector, names or NAMES, seed, folder)
    if output is not None:
        with keeping(result):
            if is_table or not isinstance(result, CostResult):
                result.write_table(output)
            else:
                _write_circuits(result, Path(output), device)
    return with_report(result, report)


def _compile(
    subject: SizedGroup,
    device: Device,
    gate: str | None,
    sector: str | None,
    names: Sequence[str],
    seed: int,
    folder: str | None,
) -> CostResult:
    gate = device.resolve_gate(gate)
    costs = subject.at_each_size(
        lambda group: cost_group(
            group, device, gate, sector=read_sector(group, sector), names=names, seed=seed
        )
    )
    return CostResult(
        **costs.fields(), is_range=subject.is_range, _device=device, _gate=gate, folder=folder
    )


def _count(
    subject: SizedGroup,
    sector: str | None,
    names: Sequence[str] | None,
    state: Source,
    accuracy: float | None,
    confidence: float,
) -> LogicalResult:
    schedule = preparation = None
    if accuracy is not None or state is not None or AMPLITUDE in (names or ()):
        if names and AMPLITUDE not in names:
            raise InputError(f"--accuracy and --state are for {AMPLITUDE}, which --circuit omits.")
        schedule = amplitude_schedule(
            _DEFAULT_ACCURACY if accuracy is None else accuracy, confidence
        )
    if state is not None:
        program = read_program(state, {})
        width = len(program.qubits)
        with blaming(state):
            if subject.sizes not in (None, width):
                raise InputError(f"the state has {width} qubits. Leave out --qubits.")
            preparation = preparation_counts(program.circuit, width)
        subject = replace(subject, sizes=width)
    plain = [name for name in names or NAMES if name != AMPLITUDE]
    costs = subject.at_each_size(
        lambda group: count_group(
            group,
            sector=read_sector(group, sector),
            names=plain,
            schedule=schedule,
            preparation=preparation,
        )
    )
    return LogicalResult(
        **costs.fields(),
        is_range=subject.is_range,
        formulas=checked_formulas(costs.done.values()),
        amplitude=schedule,
        state=None if state is None else label(state) if is_path(state) else "the given circuit",
    )


def _budget(
    subject: SizedGroup,
    device: Device,
    gate: str | None,
    target: TargetLike | None,
    accuracy: float | None,
    confidence: float,
    seed: int,
) -> BudgetResult:
    native, wanted = device.resolve_gate(gate), "state" if target is None else target
    goal = _DEFAULT_ACCURACY if accuracy is None else accuracy
    budgets = subject.at_each_size(
        lambda group: budget_of(
            group, device, native, target=wanted, accuracy=goal, confidence=confidence, seed=seed
        )
    )
    return BudgetResult(
        **budgets.fields(),
        group=budgets.name,
        device=device.name,
        gate=native,
        target=label(wanted) if is_path(wanted) else "the observable",
        accuracy=float(goal),
    )


def _check_options(given: Mapping[str, Any]) -> None:
    def has(name: str) -> bool:
        return given[name] is not None and given[name] is not False

    for kind, unused in _UNUSED.items():
        if has(kind.removeprefix("--")) and (name := next(filter(has, unused), None)):
            raise InputError(f"{kind} and --{name} contradict each other. Leave one out.")
    needs = {"state": ["logical"], "target": ["budget"], "accuracy": ["logical", "budget"]}
    for name, kinds in needs.items():
        if has(name) and not any(map(has, kinds)):
            raise InputError(f"--{name} needs --{' or --'.join(kinds)}.")


def _circuit_names(circuit: str | Sequence[str] | None, known: Sequence[str]) -> list[str] | None:
    if circuit is None:
        return None
    given = circuit.split(",") if isinstance(circuit, str) else circuit
    names = list(dict.fromkeys(str(name).strip().replace("-", "_") for name in given))
    for name in names or [""]:
        if name == AMPLITUDE and name not in known:
            raise InputError(f"The circuit {AMPLITUDE} needs --logical.")
        if name not in known:
            raise unknown_name("circuit", name, known)
    return names


def _is_table(output: PathArgument | None, sources: list[Any], *, has_circuits: bool) -> bool:
    """Whether `output` is a table and not a folder, once it is known to be writable as that."""
    if output is None:
        return False
    path = Path(output)
    if not has_circuits or (path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir()):
        check_output(path, TABLE_SUFFIXES, sources)
        return True
    if path.exists() and not path.is_dir():
        raise InputError(f"{output}: this is a file, and -o names a folder for the circuits.")
    return False


def _write_circuits(result: CostResult, folder: Path, device: object) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}.") from None
    files = {
        folder / (f"{name}_{n}.json" if result.is_range else f"{name}.json"): compiled
        for n, costs in result.sizes.items()
        for name, compiled in costs.circuits.items()
    }
    for file in files:
        check_output(file, [".json"], [device])
    for file, compiled in files.items():
        write_circuit(compiled.circuit, file, report=compiled.report)
