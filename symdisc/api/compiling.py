"""The compiler and the devices, for files."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import cirq

from symdisc.api.outputs import PathArgument, check_output, check_report, with_report
from symdisc.backends.cluster import Cluster
from symdisc.inputs.notices import collecting
from symdisc.inputs.sources import Source, label, read_program
from symdisc.results.compiled import (
    ComparisonResult,
    CompileResult,
    DeviceListResult,
    DeviceResult,
)
from symdisc.results.result import Result
from symdisc_compile.as_is import report_circuit
from symdisc_compile.comparison import compare as compare_devices
from symdisc_compile.compiled import Compiled
from symdisc_compile.compiler import compile_circuit
from symdisc_compile.output import write_circuit
from symdisc_devices.catalogue import names
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load

DEFAULT_DEVICE = "willow_pink"


def read_circuit(source: Source, *, param: Mapping[str, float] | None = None) -> cirq.Circuit:
    """A Cirq circuit from OpenQASM 2 or 3, Cirq JSON or a Qiskit circuit.

    The qubits of OpenQASM and Qiskit become line qubits in the order of declaration, and an idle
    one gets an identity gate so that it still counts. Bit `c[0]` becomes the key `c_0`, a delay
    a `cirq.WaitGate`, and a barrier a `symdisc_compile.gates.Barrier`.
    """
    program = read_program(source, param)
    used = program.circuit.all_qubits()
    idle = [cirq.I(qubit) for qubit in program.qubits if qubit not in used]
    return cirq.Circuit(idle, program.circuit.all_operations()) if idle else program.circuit


def compile_file(
    circuit: Source,
    *,
    device: str | None = None,
    gate: str | None = None,
    compare: bool = False,
    as_is: bool = False,
    param: Mapping[str, float] | None = None,
    cluster: str | None = None,
    output: PathArgument | None = None,
    report: PathArgument | None = None,
    **options: Any,
) -> Result:
    """`symdisc compile`. The options are those of `compile_circuit`."""
    if compare and output is not None:
        raise InputError("--compare writes no circuit. Compile for the best device with -o.")
    if cluster is not None and not compare:
        raise InputError("One compilation cannot be spread. --cluster goes with --compare.")
    changes = [name for name, value in (options | {"compare": compare}).items() if value]
    if as_is and (others := [name for name in changes if not name.startswith("keep_")]):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in others)
        raise InputError(f"--as-is compiles nothing, so it contradicts {flags}.")
    specs = [device or DEFAULT_DEVICE] if not compare else device.split(",") if device else names()
    check_output(output, (".json", ".qasm"), [circuit, *specs])
    check_report(report, [circuit, *specs])
    chips = [load(spec) for spec in specs]
    warnings: list[str] = []
    with collecting(warnings):
        program = read_program(circuit, param)
    title = f"symdisc compile: {label(circuit)}"
    options["qubit_order"] = program.qubits
    if compare:
        gates = gate.split(",") if gate else None
        with nullcontext() if cluster is None else Cluster(cluster) as workers:
            options |= {} if workers is None else {"map_function": workers.map}
            comparison = compare_devices(program.circuit, chips, gates, **options)
        compared = ComparisonResult(title=title, comparison=comparison, warnings=tuple(warnings))
        return with_report(compared, report)
    if as_is:
        compiled = Compiled(program.circuit, report_circuit(program.circuit, chips[0], gate))
    else:
        compiled = compile_circuit(program.circuit, chips[0], gate, **options)
    if output is not None:
        write_circuit(compiled.circuit, output, report=None if as_is else compiled.report)
        if os.fspath(output).lower().endswith(".qasm") and "wait" in compiled.report.gates:
            warnings.append("OpenQASM 2 has no waits, so the file has them as comments. Use .json.")
    result = CompileResult(
        title=title,
        report=compiled.report,
        device=chips[0],
        file=None if output is None else os.fspath(output),
        warnings=(*warnings, *compiled.report.warnings),
    )
    return with_report(result, report)


def show_devices(name: str | None, *, report: PathArgument | None) -> Result:
    """`symdisc devices`."""
    check_report(report, [name])
    if name is None:
        listed = DeviceListResult(title="symdisc devices", devices=tuple(map(load, names())))
        return with_report(listed, report)
    return with_report(DeviceResult(title=f"symdisc devices: {name}", device=load(name)), report)
