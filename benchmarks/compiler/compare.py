"""Two-qubit gates, depth and time against Qiskit, tket and Cirq.

    python -m benchmarks.compiler.compare
    python -m benchmarks.compiler.compare --gates cz --peers qiskit --only qft qaoa --cache FILE

CZ is compiled for willow_pink, and SYC and sqrt-iSWAP for weber. Every ratio is ours over the
peer's, and the last lines are geometric means.
"""

import argparse
import json
import statistics
import time
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

import symdisc_compile
import symdisc_devices
from benchmarks.compiler import workloads
from benchmarks.compiler.peers import PEERS, Outcome, cirq_outcome
from benchmarks.compiler.workloads import Workload
from symdisc_devices.files import write_whole

TARGETS = {
    "cz": ("willow_pink", ("qiskit", "tket", "cirq")),
    "syc": ("weber", ("cirq", "hybrid")),
    "sqrt-iswap": ("weber", ("cirq", "hybrid")),
}
SUITES = ("tuning", "held-out", "paper")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gates", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=SUITES)
    parser.add_argument("--only", nargs="+", metavar="FAMILY", help="only these families")
    parser.add_argument("--sizes", type=int, default=3, help="how many of each family's sizes")
    parser.add_argument("--spelling", choices=workloads.SPELLINGS, default="named")
    parser.add_argument("--cache", type=Path, help="keep the peers' results in this file")
    options = parser.parse_args()
    cache = {}
    if options.cache and options.cache.exists():
        cache = json.loads(options.cache.read_text())
    suites = {suite: list(selected(suite, options)) for suite in options.suites}
    for gate in options.gates:
        device_name, suited = TARGETS[gate]
        device = symdisc_devices.load(device_name)
        peers = [peer for peer in suited if peer in options.peers]
        print(f"\n{gate} on {device_name}: gates / depth / seconds")
        print(f"{'':30}" + "".join(f"{name:>22}" for name in ("symdisc", *peers)))
        rows = {suite: [] for suite in suites}
        for suite, members in suites.items():
            for workload in members:
                row = {"symdisc": run_ours(workload, device, gate)}
                for peer in peers:
                    key = f"{peer} {gate} {options.spelling} {workload.name}"
                    if key not in cache:
                        cache[key] = astuple(PEERS[peer](workload, device, gate))
                        if options.cache:
                            write_whole(options.cache, json.dumps(cache))
                    row[peer] = Outcome(*cache[key])
                cells = (f"{o.gates:>8} /{o.depth:>5} /{o.seconds:>6.2f}" for o in row.values())
                print(f"{workload.name:30}" + "".join(cells), flush=True)
                rows[suite].append((workload.name, row))
        rows["all"] = [row for suite in suites for row in rows[suite]]
        for suite, members in rows.items():
            if members and peers:
                summarise(suite, members, peers)


def selected(suite: str, options: argparse.Namespace) -> Iterator[Workload]:
    """The workloads of a suite that the options ask for."""
    families = {"tuning": workloads.TUNING, "held-out": workloads.HELD_OUT}
    for family, sizes in families[suite].items():
        if options.only is None or family in options.only:
            for size in sizes[: options.sizes]:
                if suite == "paper":
                    yield workloads.paper_workload(family, size)
                else:
                    yield workloads.mqt_workload(family, size, options.spelling)


def run_ours(workload: Workload, device: symdisc_devices.Device, gate: str) -> Outcome:
    """One call with the default options, checked by the device's own validation."""
    start = time.process_time()
    compiled = symdisc_compile.compile_circuit(workload.for_us, device, gate)
    seconds = time.process_time() - start
    device.validate(compiled.circuit)
    return cirq_outcome(compiled.circuit, seconds)


def summarise(suite: str, rows: list[tuple[str, dict[str, Outcome]]], peers: list[str]) -> None:
    """Print the geometric means of the ratios, and the circuit on which we do worst."""
    print(f"{suite} ({len(rows)} circuits)")
    for peer in peers:
        means = (
            statistics.geometric_mean(
                getattr(row["symdisc"], field) / getattr(row[peer], field) for _, row in rows
            )
            for field in ("gates", "depth", "seconds")
        )
        print("  against {:9} gates {:.3f}  depth {:.3f}  time {:.3f}".format(peer, *means))
    ratios = {name: row["symdisc"].gates / min(row[p].gates for p in peers) for name, row in rows}
    worst = max(ratios, key=ratios.get)
    mean = statistics.geometric_mean(ratios.values())
    print(f"  against the best  gates {mean:.3f}  worst {ratios[worst]:.3f} ({worst})")


if __name__ == "__main__":
    main()
