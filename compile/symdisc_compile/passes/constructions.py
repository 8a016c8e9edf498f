"""Choosing among the constructions of a structured gate, by what each costs on a chip."""

from collections.abc import Hashable, Sequence
from functools import lru_cache, partial
from typing import cast

import cirq

from symdisc_compile.gates.structured import StructuredGate
from symdisc_compile.passes.chip import Chip
from symdisc_compile.passes.forms import Freedoms, equivalent_forms
from symdisc_compile.passes.reading import read_circuit
from symdisc_compile.passes.router.routing import route

# Constructions are compared by a short search, since only their order matters.
_TRIAL_EFFORT = 0.1


def cheapest_construction(
    operation: cirq.Operation, *, chip: Chip, gate: str
) -> Sequence[cirq.Operation]:
    """The operations to use for a gate that has `constructions`."""
    structured = cast(StructuredGate, operation.gate)
    options = structured.constructions(operation.qubits)
    if len(options) == 1:
        return options[0]
    choose = _cheapest_index if isinstance(structured, Hashable) else _cheapest_index.__wrapped__
    return options[choose(structured, chip, gate)]


@lru_cache(maxsize=1024)
def _cheapest_index(structured: StructuredGate, chip: Chip, gate: str) -> int:
    """Which of a gate's constructions costs least when it is routed by itself."""
    qubits = cirq.LineQubit.range(cirq.num_qubits(structured))
    choose = partial(cheapest_construction, chip=chip, gate=gate)
    costs = []
    for option in structured.constructions(qubits):
        programs = read_circuit(
            cirq.Circuit(option), qubits, gate=gate, choose=choose, most_wires=chip.largest_part
        )
        forms = equivalent_forms(programs, gate, Freedoms())
        costs.append(route(forms, chip, gate, effort=_TRIAL_EFFORT).cost)
    return costs.index(min(costs))
