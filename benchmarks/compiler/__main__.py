"""Two-qubit gates, depth and time against Qiskit, tket, BQSKit and Cirq.

    python -m benchmarks.compiler
    python -m benchmarks.compiler --quick
    python -m benchmarks.compiler --gates cz --peers qiskit --only qft qaoa --cache FILE

CZ is compiled for willow_pink, and SYC and sqrt-iSWAP for weber. Every ratio is ours over the
peer's, and the last lines are geometric means. Times are processor seconds. A peer that does not
finish a circuit within --limit is left out for that circuit.
"""

import argparse
import json
import statistics
import time
from dataclasses import astuple
from functools import partial
from pathlib import Path

import symdisc_compile
import symdisc_devices
from benchmarks.compiler.limits import within
from benchmarks.compiler.peers import LIMITED, PEERS, Outcome, cirq_outcome
from benchmarks.compiler.workloads import SPELLINGS, SUITES, Workload, workload
from symdisc_devices.files import write_whole

TARGETS = {
    "cz": ("willow_pink", tuple(peer for peer in PEERS if peer != "hybrid")),
    "syc": ("weber", ("cirq", "hybrid")),
    "sqrt-iswap": ("weber", ("cirq", "hybrid")),
}
QUICK_FAMILIES = ("cyclic_test", "dj", "qaoa", "qft")

Rows = dict[str, dict[str, Outcome | None]]


def main() -> None:
    options = parse_options()
    suites = {
        suite: [
            workload(family, size, options.spelling)
            for family, sizes in SUITES[suite].items()
            if options.only is None or family in options.only
            for size in sizes[: options.sizes]
        ]
        for suite in options.suites
    }
    for gate in options.gates:
        device_name, suited = TARGETS[gate]
        device = symdisc_devices.load(device_name)
        peers = [peer for peer in suited if peer in options.peers]
        # Like the peers' imports, loading the router's machine code is not timed.
        run_ours(workload("qft", 4, "named"), device, gate)
        print(f"\n{gate} on {device_name}: gates / depth / seconds")
        print(f"{'':30}" + "".join(f"{name:>23}" for name in ("symdisc", *peers)))
        rows: Rows = {}
        for member in (member for members in suites.values() for member in members):
            row = {"symdisc": run_ours(member, device, gate)}
            row |= {peer: run_peer(peer, member, device, gate, options) for peer in peers}
            cells = (
                f"{o.gates:>8} /{o.depth:>5} /{o.seconds:>6.2f}" if o else f"{'-':>23}"
                for o in row.values()
            )
            print(f"{member.name:30}" + "".join(cells), flush=True)
            rows[member.name] = row
        for suite, members in suites.items():
            summarise(suite, {member.name: rows[member.name] for member in members}, peers)
        summarise("all", rows, peers)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="four small circuits")
    parser.add_argument("--gates", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--only", nargs="+", metavar="FAMILY", help="only these families")
    parser.add_argument("--sizes", type=int, help="how many of each family's sizes")
    parser.add_argument("--spelling", choices=SPELLINGS, default="named")
    parser.add_argument("--limit", type=float, default=60, help="seconds for tket and BQSKit")
    parser.add_argument("--cache", type=Path, help="keep the peers' results in this file")
    options = parser.parse_args()
    if options.quick:
        options.only, options.sizes = QUICK_FAMILIES, 1
        options.limit = min(options.limit, 10)
    return options


def run_ours(member: Workload, device: symdisc_devices.Device, gate: str) -> Outcome:
    """One call with the default options, checked by the device's own validation."""
    start = time.process_time()
    compiled = symdisc_compile.compile_circuit(member.for_cirq, device, gate)
    seconds = time.process_time() - start
    device.validate(compiled.circuit)
    return cirq_outcome(compiled.circuit, seconds)


def run_peer(
    peer: str,
    member: Workload,
    device: symdisc_devices.Device,
    gate: str,
    options: argparse.Namespace,
) -> Outcome | None:
    """A peer's result, from the cache if there is one."""
    path, key = options.cache, f"{peer} {gate} {options.spelling} {member.name}"
    cache = json.loads(path.read_text()) if path and path.exists() else {}
    if key not in cache:
        run = partial(PEERS[peer], member, device, gate)
        if (outcome := within(options.limit, run) if peer in LIMITED else run()) is None:
            return None
        cache[key] = astuple(outcome)
        if path:
            write_whole(path, json.dumps(cache))
    return Outcome(*cache[key])


def summarise(suite: str, rows: Rows, peers: list[str]) -> None:
    """Print the geometric means of the ratios, and the circuits on which we do worst."""
    if not rows or not peers:
        return
    print(f"{suite} ({len(rows)} circuits)")
    for peer in peers:
        pairs = {name: (row["symdisc"], row[peer]) for name, row in rows.items() if row[peer]}
        if not pairs:
            continue
        gates, depth, seconds = (
            {name: getattr(a, field) / getattr(b, field) for name, (a, b) in pairs.items()}
            for field in ("gates", "depth", "seconds")
        )
        means = (statistics.geometric_mean(ratios.values()) for ratios in (gates, depth, seconds))
        print(
            "  against {:15} on {:2}: gates {:.3f}  depth {:.3f}  time {:.3f}".format(
                peer, len(pairs), *means
            ),
            f" most gates {_worst(gates)}  most time {_worst(seconds)}",
        )


def _worst(ratios: dict[str, float]) -> str:
    name = max(ratios, key=ratios.get)
    return f"{ratios[name]:.2f} ({name})"


if __name__ == "__main__":
    main()
