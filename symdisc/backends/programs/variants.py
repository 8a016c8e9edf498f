"""The programs of a mitigated batch: twirled ones, and those that calibrate the readout."""

from dataclasses import replace

import cirq

from symdisc.backends.programs.program import Program
from symdisc.cache import BoundedCache
from symdisc.data.digest import digest_of
from symdisc.data.variant import TWIRLS_A_BLOCK, Variant
from symdisc_compile.hardware.slots import is_coupling
from symdisc_compile.hardware.sweeping import swept

# Sizes are in gates.
_blocks: BoundedCache[list[cirq.FrozenCircuit]] = BoundedCache(400_000)


def varied(program: Program, variant: Variant) -> Program:
    """Each piece is twirled by itself, so that settings still share their preparation."""
    if variant.prepared is not None:
        flip = cirq.PhasedXZGate(x_exponent=variant.prepared, z_exponent=0, axis_phase_exponent=0)
        return Program.of([cirq.FrozenCircuit(flip.on_each(program.measured))], program.measured)
    if variant.twirl is None:
        return program
    block, place = divmod(variant.twirl, TWIRLS_A_BLOCK)
    circuits, names = [], []
    for circuit, name in zip(program.circuits, program.names, strict=True):
        twirls = _block(circuit, digest_of(name, block))
        circuits.append(twirls[place] if twirls else circuit)
        names.append(digest_of(name, variant.twirl) if twirls else name)
    return replace(program, circuits=tuple(circuits), names=tuple(names))


def _block(circuit: cirq.FrozenCircuit, name: str) -> list[cirq.FrozenCircuit]:
    """One block of twirls, or none if the circuit has no two-qubit gate."""
    if (known := _blocks.get(name)) is not None:
        return known
    twirls = []
    if any(map(is_coupling, circuit.all_operations())):
        symbolic, sweep = swept(circuit, twirls=TWIRLS_A_BLOCK, seed=int(name[:7], 16))
        twirls = [cirq.resolve_parameters(symbolic, point).freeze() for point in sweep]
    return _blocks.put(name, twirls, 1 + len(twirls) * sum(map(len, circuit.moments)))
