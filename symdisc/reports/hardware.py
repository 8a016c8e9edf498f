"""What a report says of devices and of compiled circuits."""

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import median

from symdisc.reports.sections import Section, Table, count, duration, shortened
from symdisc_compile.fidelity import fidelity_text
from symdisc_compile.picture import plot_placement
from symdisc_compile.report import Place, Report
from symdisc_devices.device import Device, qubit_label


def fidelity_cell(value: float | None) -> str:
    return "-" if value is None else fidelity_text(value)


def circuits_table(heading: str, reports: Mapping[str, Report]) -> Table:
    columns = ("qubits>", "2q gates>", "2q depth>", "swaps>", "duration>", "est. fidelity>")
    rows = [
        (
            name,
            *map(count, (r.qubits, r.two_qubit_gates, r.two_qubit_depth, r.swaps)),
            duration(r.duration_ns * 1e-9),
            fidelity_cell(r.estimated_fidelity),
        )
        for name, r in reports.items()
    ]
    return Table((heading, *columns), rows)


def circuits_section(
    reports: Mapping[str, Report], device: Device, facts: Sequence[tuple[str, str]] = ()
) -> Section:
    """Several circuits on one device, with a picture of the costliest."""
    if not reports:
        return Section(f"Circuits on {device.name}", facts=facts)
    costliest = max(reports.values(), key=lambda report: report.two_qubit_gates)
    return Section(
        f"Circuits on {device.name}, in {costliest.gate} gates",
        circuits_table("circuit", reports),
        facts,
        {"placement": partial(plot_placement, costliest, device)},
    )


def compilation_section(report: Report, device: Device, file: str | None) -> Section:
    overhead = report.routing_overhead
    routing = f"{count(report.swaps)} SWAPs"
    if overhead is not None:
        routing += (
            f"; {overhead:.2f} times the {count(report.unrouted_two_qubit_gates)} gates that "
            "all-to-all coupling would take"
        )
    facts = [
        ("two-qubit gates", f"{count(report.two_qubit_gates)} {report.gate}"),
        ("all gates", _tallies(report.gates)),
        ("depth", f"{count(report.depth)}; {count(report.two_qubit_depth)} of two-qubit gates"),
        ("routing", routing),
        ("qubits", count(report.qubits)),
        ("initial layout", _layout(report.initial_layout)),
        ("final layout", _layout(report.final_layout)),
        ("duration", duration(report.duration_ns * 1e-9)),
        ("est. fidelity", fidelity_text(report.estimated_fidelity, 4)),
    ]
    if report.light_cone_fidelity not in (None, report.estimated_fidelity):
        inside = fidelity_text(report.light_cone_fidelity, 4)
        facts += [("", f"{inside} in the light cone of the measured qubits")]
    for index, source in enumerate(report.largest_errors):
        where = " ".join(map(qubit_label, source.qubits))
        facts += [("" if index else "largest errors", f"{source.error:.2%}  {source.kind} {where}")]
    if len(report.blocks) > 1:
        facts += [("by block", _tallies(report.blocks))]
    if report.approximation_error:
        facts += [("approximation", f"at most {report.approximation_error:.2g} in operator norm")]
    facts += [("compiled in", duration(report.seconds))]
    if file is not None:
        facts += [("written to", file)]
    plots = {"placement": partial(plot_placement, report, device)}
    return Section(f"Compiled for {device.name}", facts=facts, plots=plots)


def _layout(layout: Sequence[Place]) -> str:
    """The places in order; with their inputs' numbers, if some inputs have none."""
    numbered = None in layout
    labels = (f"{i}: " * numbered + qubit_label(q) for i, q in enumerate(layout) if q is not None)
    return shortened("  ".join(labels), 400)


def _tallies(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count(amount)} {kind}" for kind, amount in counts.items()) or "none"


def devices_section(devices: Sequence[Device]) -> Section:
    rows = [
        (
            device.name,
            count(len(device.qubits)),
            count(len(device.couplers)),
            ", ".join(device.gates),
            ", ".join(filter(device.is_calibrated, device.gates)),
        )
        for device in devices
    ]
    return Section(
        "Devices",
        Table(("name", "qubits>", "couplers>", "gates", "calibrated for"), rows),
        [("also", "line:N and grid:RxC, which have no errors, or a device file")],
    )


def device_section(device: Device) -> Section:
    known = device.calibration
    errors = {
        **{f"{gate} gate": list(table.values()) for gate, table in known.two_qubit.items()},
        "one-qubit gate": list(known.one_qubit.values()),
        "reading 0 as 1": [pair[0] for pair in known.readout.values()],
        "reading 1 as 0": [pair[1] for pair in known.readout.values()],
    }
    rows = [
        (name, *(f"{summary(values):.3%}" for summary in (min, median, max)))
        for name, values in errors.items()
        if values
    ]
    times = device.durations
    gates = [f"{gate} ({duration(times.two_qubit(gate) * 1e-9)})" for gate in device.gates]
    facts = [
        ("qubits", f"{len(device.qubits)} live, {len(device.dead_qubits)} dead"),
        ("couplers", f"{len(device.couplers)} live, {len(device.dead_couplers)} dead"),
        ("two-qubit gates", ", ".join(gates)),
        ("one-qubit gate", duration(times.one_qubit * 1e-9)),
        ("measurement", duration(times.measurement * 1e-9)),
        ("reset", duration(times.reset * 1e-9) if device.supports_reset else "not accepted"),
    ]
    table = Table(("error", "best>", "median>", "worst>"), rows) if rows else None
    return Section(device.name, table, facts, {"placement": partial(plot_placement, None, device)})
