"""A circuit that is native already, in its own moments."""

from collections.abc import Collection, Hashable, Sequence

import cirq
import numpy as np

from symdisc_compile.gates.barrier import Barrier
from symdisc_compile.passes.chip import Chip
from symdisc_compile.passes.native import Native, phased_xz_gates
from symdisc_compile.passes.program import PLAIN_BLOCK
from symdisc_compile.passes.rotations import from_matrix
from symdisc_compile.passes.router.embedding import find_embedding
from symdisc_compile.passes.scheduling import Moments
from symdisc_compile.passes.structure import flat_moments, google_tags, is_native
from symdisc_devices.native import NATIVE_GATES


def native_moments(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    gate: str,
    kept_tags: Collection[Hashable],
) -> Moments | None:
    """The operations of each moment, with `qubits[i]` on wire i, or None unless all are native."""
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    moments = []
    for moment in flat_moments(circuit):
        natives = []
        for operation in moment:
            wires, block = tuple(map(wire_of.__getitem__, operation.qubits)), PLAIN_BLOCK
            if type(operation.gate) is Barrier or not wires:
                continue
            is_kept = False
            if tags := operation.tags:
                block = next((tag for tag in tags if isinstance(tag, str)), block)
                if not (is_kept := any(tag in kept_tags for tag in tags)):
                    operation = operation.untagged.with_tags(*google_tags(operation))
            if not (is_kept or is_native(operation, gate)):
                return None
            natives.append(Native(operation, wires, block))
        moments.append(natives)
    return moments


def without_identities(moments: Moments) -> Moments:
    """Less the untagged identity gates, which only declare qubits, and the empty moments."""

    def is_identity(action: object) -> bool:
        return isinstance(action, cirq.GateOperation) and type(action.gate) is cirq.IdentityGate

    kept = ([native for native in moment if not is_identity(native.action)] for moment in moments)
    return [moment for moment in kept if moment]


def in_usual_spelling(moments: Moments, gate: str) -> Moments:
    """Respell the gates as those that the virtual machine has noise for. Z gates stay virtual."""

    def respelled(native: Native) -> Native:
        operation = native.action
        if not isinstance(operation, cirq.Operation) or operation.tags or operation.gate is None:
            return native
        if native.couples:
            return native._replace(action=NATIVE_GATES[gate])
        stays = isinstance(operation.gate, cirq.ZPowGate | cirq.PhasedXZGate | cirq.WaitGate)
        if stays or not cirq.has_unitary(operation):
            return native
        rotation = from_matrix(cirq.unitary(operation).astype(complex))
        return native._replace(action=phased_xz_gates([rotation])[0])

    return [list(map(respelled, moment)) for moment in moments]


def literal_layout(
    moments: Moments, chip: Chip, pinned: Sequence[int], own: Sequence[int] | None, width: int
) -> list[int] | None:
    """Qubits on which every gate has a coupler: the circuit's `own` if they serve."""
    couplings = [native.wires for moment in moments for native in moment if native.couples]
    pairs = np.array(couplings, dtype=np.int64).reshape(-1, 2)
    if (
        own is not None
        and list(own[: len(pinned)]) == list(pinned)
        and (chip.distance[tuple(np.array(own, dtype=np.int64)[pairs].T)] == 1).all()
    ):
        return list(own)
    return find_embedding(pairs, width, chip, pinned)
