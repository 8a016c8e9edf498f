"""From a circuit or an array to the state that the rest of the package measures."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.backends.state import ArrayState, CircuitState, State, state_digest
from symdisc.groups.space import Space
from symdisc.inputs.arrays import ROUNDING, count_qubits, factor_of, reverse_qubits, trace_down
from symdisc.inputs.notices import warn
from symdisc.inputs.numbering import QubitNames
from symdisc.inputs.program import ParsedCircuit
from symdisc.inputs.sources import Source, blaming, knows_its_order, read_source
from symdisc_devices.errors import InputError, unknown_name

_ORDERS = ("big", "little")
_IDLE = cirq.IdentityGate | cirq.WaitGate


@dataclass(frozen=True)
class ReadOptions:
    """How to read a source as a state, and an observable on it. Most fields are named as flags.

    Attributes:
        timed: The state is for a device or a sampler, where its delays act.
        journalled: Gives the digests of the states in the call's journals.
    """

    system: Sequence[int] | None = None
    dims: Sequence[int] | None = None
    qubit_order: str = "big"
    parameters: Mapping[str, float] = field(default_factory=dict)
    label_order: str | None = None
    lattice: str | None = None
    timed: bool = False
    journalled: Callable[[], Collection[str]] = frozenset

    def __post_init__(self) -> None:
        if self.qubit_order not in _ORDERS:
            raise unknown_name("qubit order", str(self.qubit_order), _ORDERS)
        if self.label_order not in (None, *_ORDERS):
            raise unknown_name("label order", str(self.label_order), _ORDERS)


def read_state(source: Source, reading: ReadOptions) -> tuple[State, QubitNames]:
    """The state, and the user's own names of its qubits."""
    state, names = _read_state(source, reading)
    return replace(state, space=state.space.on_lattice(reading.lattice, names.own)), names


def _read_state(source: Source, reading: ReadOptions) -> tuple[State, QubitNames]:
    content = read_source(source, reading.parameters)
    names = QubitNames(label_order=reading.label_order, array_order=reading.qubit_order)
    with blaming(source):
        if not isinstance(content, ParsedCircuit):
            if knows_its_order(source) and reading.qubit_order == "little":
                warn(
                    "A Qiskit object is always read in its own order, so qubit_order is not "
                    "needed. It now applies only to an array that is written."
                )
                reading = replace(reading, qubit_order="big")
            return _array_state(content, reading), names
        system, physical = _circuit_system(content, reading.system)
        is_object = isinstance(source, cirq.AbstractCircuit)
        # A file on the first line qubits has no names but numbers, which --system renumbers.
        if is_object or list(content.qubits) != cirq.LineQubit.range(len(content.qubits)):
            own = tuple(content.qubits[place] for place in system)
            names = replace(names, own=own, from_file=not is_object)
        return _program_state(content, system, reading), replace(names, physical=physical)


def space_of(dims: Sequence[int] | None, num_qubits: int | None) -> Space:
    """The space that `--dims` describes, by default one register of all the qubits."""
    if dims is None:
        return Space.of_qubits(num_qubits or 0)
    if len(set(dims)) != 1 or dims[0] < 2:
        raise InputError(f"--dims needs equal registers of at least 2 values, not {list(dims)}.")
    space = Space(dims[0], len(dims))
    if num_qubits not in (None, space.num_qubits):
        raise InputError(f"--dims needs {space.num_qubits} qubits, but the state has {num_qubits}.")
    return space


def checked_system(system: Sequence[int] | None, num_qubits: int) -> Sequence[int]:
    if num_qubits == 0:
        raise InputError("the circuit has no qubits.")
    if system is None:
        return range(num_qubits)
    if not system or len(set(system)) < len(system):
        raise InputError("--system must list distinct qubits, at least one.")
    for index in system:
        if not 0 <= index < num_qubits:
            raise InputError(f"--system names qubit {index}; there are 0 to {num_qubits - 1}.")
    return system


def _circuit_system(
    program: ParsedCircuit, system: Sequence[int] | None
) -> tuple[Sequence[int], tuple[int, ...]]:
    """The places of the state's qubits in the program, and their physical numbers if in use."""
    count, names = len(program.qubits), QubitNames(physical=program.physical)
    if system is None or not program.physical:
        return checked_system(system, count), program.physical
    places = names.by_number(system, count, "--system")
    if missing := [number for number in system if number not in places]:
        raise InputError(f"--system: {names.no_such_qubit(missing[0], count)}")
    # Whoever counts from 0 here counts from 0 in the observable too.
    physical = tuple(system) if set(system) <= set(program.physical) else ()
    return checked_system([places[number] for number in system], count), physical


def _array_state(array: NDArray[Any], reading: ReadOptions) -> ArrayState:
    factor = factor_of(array)
    if reading.qubit_order == "little":
        factor = reverse_qubits(factor, axes=[0])
    if reading.system is not None:
        count = count_qubits(len(factor), "So --system has no qubits to pick.")
        factor = trace_down(factor, checked_system(reading.system, count))
        space = space_of(reading.dims, len(reading.system))
        factor = factor[space.qubit_indices]
        weight = np.linalg.norm(factor) ** 2
        if weight < 1 - ROUNDING:
            raise InputError(f"the state has weight {1 - weight:.3g} on values past --dims.")
        return ArrayState(space, factor / np.sqrt(weight))
    if reading.dims is None:
        hint = f"For one register of that many values, give --dims {len(factor)}."
        return ArrayState(Space.of_qubits(count_qubits(len(factor), hint)), factor)
    space = space_of(reading.dims, None)
    if space.dimension != len(factor):
        raise InputError(
            f"--dims describes {space.dimension} values, but the array's size is {len(factor)}."
        )
    return ArrayState(space, factor)


def _program_state(
    program: ParsedCircuit, system: Sequence[int], reading: ReadOptions
) -> CircuitState:
    circuit = program.preparation(delays=reading.timed)
    if free := sorted(cirq.parameter_names(circuit)):
        raise InputError(
            f"the circuit has free parameters: {', '.join(free)}. "
            f"Bind each, as in --param {free[0]}=0.5."
        )
    space = space_of(reading.dims, len(system))
    for warning in program.timing_warnings if reading.timed else ():
        warn(warning)
    waits = any(isinstance(op.gate, cirq.WaitGate) for op in circuit.all_operations())
    if waits and (digests := reading.journalled()):
        # The release that wrote journals of format 1 dropped delays as it read a file.
        untimed = _circuit_state(program, program.untimed(), system, space)
        if state_digest(untimed) in digests:
            warn(
                "The journal was recorded without the circuit's delays, so they are left out "
                "again. For a run with them, name a new journal."
            )
            return untimed
    return _circuit_state(program, circuit, system, space)


def _circuit_state(
    program: ParsedCircuit, circuit: cirq.Circuit, system: Sequence[int], space: Space
) -> CircuitState:
    circuit = _without_final_measurements(_without_first_resets(_expose(circuit)))
    used = circuit.all_qubits()
    kept = [program.qubits[index] for index in system]
    kept += [qubit for qubit in program.qubits if qubit in used and qubit not in kept]
    line = dict(zip(kept, cirq.LineQubit.range(len(kept)), strict=True))
    if any(old != new for old, new in line.items()):
        circuit = circuit.transform_qubits(line.__getitem__)
    return CircuitState(space, circuit.freeze(), len(kept))


def _expose(circuit: cirq.Circuit) -> cirq.Circuit:
    """Unroll the subcircuits that measure, so that their final measurements can be seen."""
    while measuring := list(filter(_measures_inside, circuit.all_operations())):
        if any(getattr(op.untagged, "repeat_until", None) for op in measuring):
            raise InputError("a subcircuit that repeats until an outcome is not supported.")
        circuit = cirq.Circuit(
            cirq.decompose_once(op.untagged) if _measures_inside(op) else op
            for op in circuit.all_operations()
        )
    return circuit


def _measures_inside(operation: cirq.Operation) -> bool:
    is_subcircuit = isinstance(operation.untagged, cirq.CircuitOperation)
    return is_subcircuit and cirq.is_measurement(operation)


def _without_first_resets(circuit: cirq.Circuit) -> cirq.Circuit:
    """Qubits start in zeros, and a reset of a fresh one would only hide that the state is pure."""
    touched: set[cirq.Qid] = set()
    moments = []
    for moment in circuit:
        kept = [
            op
            for op in moment
            if not (isinstance(op.gate, cirq.ResetChannel) and touched.isdisjoint(op.qubits))
        ]
        touched.update(qubit for op in kept for qubit in op.qubits)
        moments.append(moment if len(kept) == len(moment) else cirq.Moment(kept))
    return cirq.Circuit.from_moments(*moments)


def _without_final_measurements(circuit: cirq.Circuit) -> cirq.Circuit:
    """A measurement is final where no gate follows on its qubit and none reads its outcome."""
    busy: set[cirq.Qid] = set()
    read: set[cirq.MeasurementKey] = set()
    moments = []
    for moment in reversed(circuit):
        kept = []
        for op in moment:
            is_plain = isinstance(op.gate, cirq.MeasurementGate)
            unread = cirq.is_measurement(op) and read.isdisjoint(cirq.measurement_key_objs(op))
            later = [qubit for qubit in op.qubits if qubit in busy]
            if (
                unread
                and not later
                and (is_plain or isinstance(op.gate, cirq.PauliMeasurementGate))
            ):
                continue
            if unread and is_plain and len(later) < len(op.qubits):
                op = cirq.measure(*later, key=cirq.measurement_key_obj(op))
            kept.append(op)
        busy.update(q for op in kept if not isinstance(op.gate, _IDLE) for q in op.qubits)
        read.update(key for op in kept for key in cirq.control_keys(op))
        if kept:
            moments.append(cirq.Moment(kept))
    return cirq.Circuit.from_moments(*reversed(moments))
