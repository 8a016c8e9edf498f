"""What the two ends of a circuit make unnecessary: a start from zeros, an end in measurement."""

from collections.abc import Collection

import cirq

from symdisc_compile.passes.program import (
    Dense,
    Ising,
    Local,
    Opaque,
    Program,
    Step,
    Swap,
    wires_of,
)
from symdisc_compile.passes.rotations import IDENTITY, Rotation, about_z, product, z_sign


def split_terminal_measurements(program: Program) -> tuple[Program, list[Opaque]]:
    """The program without the measurements that can share one last moment, and those."""
    busy: set[int] = set()
    later_keys: set[cirq.MeasurementKey] = set()
    steps: list[Step] = []
    terminal: list[Opaque] = []
    for step in reversed(program.steps):
        wires = wires_of(step)
        if isinstance(step, Opaque):
            is_last = busy.isdisjoint(wires) and later_keys.isdisjoint(step.keys)
            later_keys |= step.keys
            if is_last and isinstance(step.operation.gate, cirq.MeasurementGate):
                terminal.append(step)
                busy.update(wires)
                continue
        steps.append(step)
        busy.update(wires)
    return program.with_steps(steps[::-1]), terminal[::-1]


def drop_final_phases(program: Program, measured: Collection[int]) -> Program:
    """Remove the diagonal gates that come last on the `measured` qubits."""
    # Only bit flips remain between the step in hand and the measurement of these wires.
    classical = {program.outputs[qubit] for qubit in measured}
    steps: list[Step] = []
    for step in reversed(program.steps):
        if isinstance(step, Local):
            if step.wire in classical:
                sign = z_sign(step.rotation)
                if sign == 1:
                    continue
                if sign == 0:
                    classical.remove(step.wire)
        elif isinstance(step, Ising):
            if step.a in classical and step.b in classical:
                continue
        elif isinstance(step, Opaque) and step.is_diagonal:
            if classical.issuperset(step.wires):
                continue
        else:
            classical.difference_update(wires_of(step))
        steps.append(step)
    return program.with_steps(steps[::-1])


def propagate_zeros(program: Program) -> Program:
    """Turn each gate whose control is known to be 0 or 1 into what it does to its target."""
    # For each wire that is not yet entangled, the rotation that makes its state from |0>.
    known: dict[int, Rotation] = dict.fromkeys(range(program.width), IDENTITY)
    steps: list[Step] = []
    for step in program.steps:
        if isinstance(step, Ising):
            for control, target in ((step.a, step.b), (step.b, step.a)):
                if control in known and (sign := z_sign(known[control])):
                    step = Local(target, about_z(sign * step.angle))
                    break
        elif isinstance(step, Opaque) and isinstance(step.operation.gate, cirq.ResetChannel):
            (wire,) = step.wires
            if wire not in known or z_sign(known[wire]) != 1:
                steps.append(step)
            known[wire] = IDENTITY
            continue
        if isinstance(step, Local):
            if step.wire in known:
                known[step.wire] = product(step.rotation, known[step.wire])
        elif isinstance(step, Swap):
            states = (step.b, known.pop(step.a, None)), (step.a, known.pop(step.b, None))
            known.update((wire, state) for wire, state in states if state is not None)
        elif isinstance(step, Ising | Dense | Opaque):
            for wire in wires_of(step):
                known.pop(wire, None)
        steps.append(step)
    return program.with_steps(steps)
