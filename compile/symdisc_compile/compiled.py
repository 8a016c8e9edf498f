"""A compiled circuit, and the sweeps of it that an experiment sends."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cirq
from numpy.typing import ArrayLike

from symdisc_compile.gates.structured import whole_number
from symdisc_compile.hardware.decoupling import decoupled
from symdisc_compile.hardware.refitting import GateErrors
from symdisc_compile.hardware.sweeping import basis_changes, swept
from symdisc_compile.passes.assembly import Assembly
from symdisc_compile.passes.scheduling import moments_on
from symdisc_compile.passes.symbolic.points import Points
from symdisc_compile.report import Report
from symdisc_devices.calibration import Durations
from symdisc_devices.errors import InputError

BASES_KEY = "m"


@dataclass(frozen=True)
class Recipe:
    """A circuit before its refit and its echoes, which come last, after any twirl.

    Attributes:
        assembly: For a circuit with symbols, what makes it anew for a sweep's points.
        qubits: Those of the assembly's wires.
        echo_durations: The device's, if idle qubits are to be decoupled.
        errors: The measured angles, if the gates are to be refitted.
        phases_dropped: It is right only if every qubit is then read in the Z basis.
    """

    circuit: cirq.FrozenCircuit
    assembly: Assembly | None = None
    qubits: Sequence[cirq.GridQubit] = ()
    echo_durations: Durations | None = None
    errors: GateErrors | None = None
    phases_dropped: bool = False

    def finished(self) -> cirq.Circuit:
        """The circuit as `compile_circuit` returns it."""
        return self._finished.unfreeze()

    @cached_property
    def _finished(self) -> cirq.FrozenCircuit:
        if self.errors is None or cirq.is_parameterized(self.circuit):
            return self.with_echoes(self.circuit).freeze()
        return self.with_echoes(swept(self.circuit, errors=self.errors)[0]).freeze()

    def with_echoes(self, circuit: cirq.AbstractCircuit) -> cirq.AbstractCircuit:
        return circuit if self.echo_durations is None else decoupled(circuit, self.echo_durations)

    def at(self, points: Points | None) -> cirq.AbstractCircuit:
        """The circuit in the fewest gates that serve these points."""
        if points is None or self.assembly is None:
            return self.circuit
        moments = moments_on(self.assembly.moments(self.assembly.natives(points)), self.qubits)
        return cirq.Circuit.from_moments(*moments, tags=self.circuit.tags)


@dataclass(frozen=True)
class Compiled:
    """A circuit of native gates on a device's qubits, and what it costs."""

    circuit: cirq.Circuit
    report: Report
    _recipe: Recipe | None = field(default=None, compare=False, repr=False)

    def twirled(self, count: int, seed: int = 0) -> tuple[cirq.Circuit, cirq.Sweep]:
        """A circuit, and a sweep of `count` random gauges that all leave its action the same."""
        return self.sweep(twirls=whole_number(count, "count", least=1), seed=seed)

    def sweep(
        self,
        params: cirq.Sweepable = None,
        *,
        bases: Sequence[str] | ArrayLike | None = None,
        twirls: int = 0,
        seed: int = 0,
    ) -> tuple[cirq.Circuit, cirq.Sweep]:
        """One circuit whose angles are plain symbols, and a sweep of their values.

        The sweep has a point for each combination of parameters, basis and twirl, the last
        changing fastest. Each point also holds the parameters, and the indices `basis` and `twirl`.

        Args:
            params: Values for all the circuit's symbols, as Cirq's samplers take them. Without
                any, the symbols stay in the circuit.
            bases: Strings such as "XZY", with letter i for input qubit i, or unitaries
                [basis, qubit, 2, 2] to apply before reading Z. The input qubits are then
                measured, in order, under the key "m".
            twirls: How many random gauges of the two-qubit gates, or 0 for none.
            seed: For the gauges.

        Raises:
            InputError: A symbol has no value, or bases are asked of a circuit that measures.
        """
        recipe = self._recipe
        if recipe is None or recipe.finished() != self.circuit:
            # The circuit is the caller's own, or has been changed since.
            dropped = recipe is not None and recipe.phases_dropped
            recipe = Recipe(self.circuit.freeze(), phases_dropped=dropped)
        points = None if params is None else Points.of(params)
        if points is not None:
            points.require(cirq.parameter_names(recipe.circuit))
        elif recipe.errors is not None and cirq.is_parameterized(recipe.circuit):
            raise InputError("A refit needs the symbols' values: call sweep(params, twirls=...).")
        circuit, changes = recipe.at(points), None
        if bases is not None:
            if recipe.phases_dropped or circuit.has_measurements():
                raise InputError(
                    "bases adds the measurement, so compile the circuit without any, and without "
                    "ends_in_measurement: the compiler drops the phases that one cannot see."
                )
            read = [qubit for qubit in self.report.final_layout if qubit is not None]
            changes = basis_changes(bases, self.report.final_layout)
            circuit = circuit.unfreeze()
            circuit.append(cirq.Moment(cirq.measure(*read, key=BASES_KEY)))
        circuit, sweep = swept(
            circuit, points, bases=changes, twirls=twirls, seed=seed, errors=recipe.errors
        )
        return recipe.with_echoes(circuit).unfreeze(copy=False), sweep
