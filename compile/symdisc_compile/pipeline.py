"""The passes in their order, from a checked circuit to moments on a device's qubits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import cirq

from symdisc_compile.arguments import Options, own_indices
from symdisc_compile.passes.assembly import Assembly
from symdisc_compile.passes.barriers import held_length, with_last_swaps_absorbed
from symdisc_compile.passes.chip import chip_of
from symdisc_compile.passes.constructions import cheapest_construction
from symdisc_compile.passes.dependencies import Dependencies, find_dependencies
from symdisc_compile.passes.forms import Freedoms, equivalent_forms
from symdisc_compile.passes.literal import (
    in_usual_spelling,
    literal_layout,
    native_moments,
    without_identities,
)
from symdisc_compile.passes.native import Native
from symdisc_compile.passes.operations import refusal
from symdisc_compile.passes.placement import improve_layout, usage_of
from symdisc_compile.passes.program import Opaque, Program
from symdisc_compile.passes.reading import Structure, read_circuit
from symdisc_compile.passes.readouts import (
    gather_slow_steps,
    split_last_readout,
    without_first_resets,
)
from symdisc_compile.passes.rewriting.commutation import merge_commuting
from symdisc_compile.passes.router.embedding import find_embedding
from symdisc_compile.passes.router.routing import route
from symdisc_compile.passes.scheduling import Moments, duration_ns
from symdisc_devices.device import Device


@dataclass(frozen=True)
class Lowered:
    """Moments on wires, where wire w is the device's qubit number `layout[w]`.

    Attributes:
        outputs: The wire on which each input qubit ends.
        unrouted: The two-qubit gates if every pair were coupled.
        assembly: What made the moments, unless they are the input's own.
        natives: What it made them from.
    """

    moments: Moments
    layout: list[int]
    outputs: tuple[int, ...]
    unrouted: int
    swaps: int = 0
    error: float = 0.0
    assembly: Assembly | None = None
    natives: list[Native] = field(default_factory=list)

    @property
    def blocks(self) -> Counter[str]:
        """The two-qubit gates by the part of the input that they came from."""
        return Counter(n.block for moment in self.moments for n in moment if n.couples)


@dataclass(frozen=True)
class Pipeline:
    """One compilation. Input qubit i is wire i, and the first wires start on `pinned`."""

    circuit: cirq.AbstractCircuit
    qubits: Sequence[cirq.Qid]
    pinned: Sequence[int]
    device: Device
    gate: str
    options: Options

    def run(self) -> Lowered:
        """The better of the compiled circuit and, if it is native already, the circuit itself."""
        lowered = self._routed()
        given = native_moments(self.circuit, self.qubits, self.gate, self.options.tags_to_ignore)
        if given is not None and self.options.keep_moments:
            lowered = self._literal(given) or lowered
        elif given is not None:
            lowered = self._no_worse(lowered, given)
        return self._placed(lowered)

    def _routed(self) -> Lowered:
        options, chip = self.options, chip_of(self.device, self.gate)
        programs, last_readout = self._programs()
        measured = {wire for measurement in last_readout for wire in measurement.wires}
        if options.ends_in_measurement:
            measured.update(range(len(self.qubits)))
        relabel = not (options.keep_qubits or options.keep_moments)
        if relabel and held_length(programs[0]):
            programs, relabel = list(map(with_last_swaps_absorbed, programs)), False
        phases_unseen = () if options.keep_moments else measured
        freedoms = Freedoms(options.from_zeros, phases_unseen, options.approximation, relabel)
        forms = equivalent_forms(programs, self.gate, freedoms)
        allowed = list(map(self._gathered, self._in_place(_runnable(forms, self.device))))
        routed = route(allowed, chip, self.gate, pinned=self.pinned, seed=options.seed)
        # A bridge's gates may cancel against their neighbours.
        program = merge_commuting(routed.program) if routed.bridges else routed.program
        assembly = Assembly(
            program, last_readout, self.gate, self.device.durations, options.keep_moments
        )
        unrouted, natives = min(form.cost for form in forms), assembly.natives()
        return Lowered(
            assembly.moments(natives),
            routed.layout,
            program.outputs,
            unrouted,
            routed.swaps,
            program.error,
            assembly,
            natives,
        )

    def _programs(self) -> tuple[list[Program], list[Opaque]]:
        """The circuit in each of its spellings, and the measurements of the last moment."""
        options, chip = self.options, chip_of(self.device, self.gate)
        structure = Structure(
            keep_moments=options.keep_moments,
            ignore_barriers=options.ignore_barriers,
            kept_tags=options.tags_to_ignore,
            all_are_read=options.ends_in_measurement,
        )
        programs = read_circuit(
            self.circuit,
            self.qubits,
            gate=self.gate,
            choose=partial(cheapest_construction, chip=chip, gate=self.gate),
            most_wires=0 if options.keep_qubits else chip.largest_part,
            structure=structure,
        )
        if options.from_zeros and not self.device.supports_reset:
            programs = list(map(without_first_resets, programs))
        if options.keep_moments:
            return programs, []
        split = [split_last_readout(p, all_are_read=options.ends_in_measurement) for p in programs]
        return [program for program, _ in split], split[0][1]

    def _in_place(self, forms: list[Dependencies]) -> list[Dependencies]:
        """Where structure is to be kept, the forms that move no qubit, if there are any."""
        if not (self.options.keep_qubits or self.options.keep_moments):
            return forms
        width, chip = forms[0].program.width, chip_of(self.device, self.gate)
        forms = [form for form in forms if form.program.outputs == tuple(range(width))] or forms
        fit = [f for f in forms if find_embedding(f.pairs, width, chip, self.pinned) is not None]
        return fit or forms

    def _gathered(self, form: Dependencies) -> Dependencies:
        if self.options.keep_moments:
            return form
        program = gather_slow_steps(form.program, self.device.durations)
        return form if program is form.program else find_dependencies(program, self.gate)

    def _no_worse(self, lowered: Lowered, given: Moments) -> Lowered:
        """The compiled gates, in mixed moments if need be, or else the input's own."""
        assert lowered.assembly is not None
        time = partial(duration_ns, durations=self.device.durations, gate=self.gate)
        if _couplings(lowered.moments) <= _couplings(given):
            if time(lowered.moments) <= (limit := time(given) + 1e-6):
                return lowered
            assembly = replace(lowered.assembly, mixed=True)
            if time(moments := assembly.moments(lowered.natives)) <= limit:
                return replace(lowered, moments=moments, assembly=assembly)
        return self._literal(given) or lowered

    def _literal(self, given: Moments) -> Lowered | None:
        """The input's own moments, if the device can run them."""
        if not self.device.supports_reset and any(
            isinstance(native.action, cirq.Operation) and _is_reset(native.action)
            for moment in given
            for native in moment
        ):
            return None
        indices = own_indices(self.qubits, self.device)
        own = [index for index in indices if index is not None]
        width, chip = len(self.qubits), chip_of(self.device, self.gate)
        layout = literal_layout(
            given, chip, self.pinned, own if len(set(own)) == width else None, width
        )
        if layout is None:
            return None
        moments = given if self.options.keep_moments else without_identities(given)
        gates = _couplings(given)
        return Lowered(in_usual_spelling(moments, self.gate), layout, tuple(range(width)), gates)

    def _placed(self, lowered: Lowered) -> Lowered:
        """The same on the qubits where it loses least."""
        moments, assembly = lowered.moments, lowered.assembly
        everyone = range(len(self.qubits))
        read: Sequence[int] = everyone
        if assembly is not None and assembly.last_readout:
            moments = moments[:-1]
            if not self.options.ends_in_measurement:
                read = [wire for step in assembly.last_readout for wire in step.wires]
        # A circuit that measures nothing is followed by something that does.
        chip, wires = chip_of(self.device, self.gate), [lowered.outputs[qubit] for qubit in read]
        usage = usage_of(moments, wires, len(lowered.outputs), chip)
        return replace(
            lowered, layout=improve_layout(usage, chip, lowered.layout, len(self.pinned))
        )


def _couplings(moments: Moments) -> int:
    return sum(native.couples for moment in moments for native in moment)


def _runnable(forms: list[Dependencies], device: Device) -> list[Dependencies]:
    """The forms without resets, if the device has none. A reset of zeros may have been removed."""
    if device.supports_reset:
        return forms
    resets = [_first_reset(form.program) for form in forms]
    if resets[0] is not None and None not in resets:
        advice = "Use a fresh qubit, or a device that has one"
        raise refusal(resets[0], f"{device.name} has no reset. {advice}")
    return [form for form, reset in zip(forms, resets, strict=True) if reset is None]


def _first_reset(program: Program) -> cirq.Operation | None:
    opaque = (step.operation for step in program.steps if type(step) is Opaque)
    return next((op.without_classical_controls() for op in opaque if _is_reset(op)), None)


def _is_reset(operation: cirq.Operation) -> bool:
    return isinstance(operation.without_classical_controls().gate, cirq.ResetChannel)
