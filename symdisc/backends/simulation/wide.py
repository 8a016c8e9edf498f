"""Choosing a method for a circuit that is too wide for a state vector, or too slow on one."""

from contextlib import suppress
from functools import cached_property
from itertools import count

import cirq

from symdisc.backends.simulation.outcomes.trajectories import as_channels
from symdisc.backends.simulation.readout.conditional import ConditionalSampler, MatrixProductChain
from symdisc.backends.simulation.readout.histories import HistorySampler
from symdisc.backends.simulation.readout.ring import ring_sampler
from symdisc.backends.simulation.readout.sampler import BasisSampler
from symdisc.backends.simulation.readout.stabilizer import StabilizerSampler
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulation.states.mps import Limits, MatrixProductState, TooEntangledError
from symdisc.backends.simulation.translation.clifford import CliffordCircuit, NotCliffordError
from symdisc.backends.simulation.translation.fusion import fuse_unitaries
from symdisc.backends.simulation.translation.layouts import LineLayout, layouts
from symdisc.backends.simulation.translation.steps import (
    DISCARD,
    Channel,
    Step,
    Whole,
    Wires,
    moved,
    rename,
)
from symdisc.data.bases import Bases

# Where a vector would fit too, a matrix product state must be as exact as it is, and quick.
_EXACT = Limits(bond=64, cutoff=1e-13, discarded=1e-9, seconds=10)
_TRUNCATED = Limits(bond=256, cutoff=1e-7, discarded=0.05, seconds=300)
_ON_A_RING = Limits(bond=64, cutoff=5e-7, discarded=0.05, seconds=60)
# A ring with no larger a bond is quicker to read when it is folded into a line.
_FOLDED_BOND = 12
_MAX_TRAJECTORY_SECONDS = 3600


class NoMethodError(Exception):
    """No method for wide circuits applies. The message says why, in whole sentences."""


class WideCircuit:
    """Steps that start from zeros, and what each method has made of them so far.

    Args:
        noisy: The channels are a device's noise, for which Pauli noise may stand.
    """

    def __init__(self, steps: list[Step], *, noisy: bool) -> None:
        self._given = steps
        self._noisy = noisy
        self._lines: dict[bool, MatrixProductState | str] = {}

    def sampler(self, wires: Wires, bases: Bases, shots: int, *, exact: bool) -> BasisSampler:
        """Stabilizers if they apply, or else a matrix product state, or with channels trajectories.

        Args:
            exact: Approximate nothing but a device's noise, since a vector is the alternative.

        Raises:
            NoMethodError: None applies.
        """
        stabilizers = self.stabilizers
        if stabilizers is not None and not stabilizers.reads(wires, bases):
            stabilizers = None
        if stabilizers is not None and (self._noisy or stabilizers.note is None):
            return stabilizers
        try:
            if self.has_channels:
                return self.trajectories(shots)
            return self._matrix_product(wires, bases, exact)
        except NoMethodError as error:
            if stabilizers is not None and not exact:
                return stabilizers
            what = "The circuit is" if self.stabilizers is None else "The bases are"
            raise NoMethodError(f"{what} not Clifford, and {error}.") from None

    @cached_property
    def has_channels(self) -> bool:
        return any(isinstance(step.action, Channel) for step in self.steps)

    @cached_property
    def stabilizers(self) -> StabilizerSampler | None:
        # Gates that are not Clifford may be so together. Fusing would hide a gate's errors.
        steps = self.steps if self._noisy else fuse_unitaries(self.steps)
        try:
            return StabilizerSampler(CliffordCircuit.of(steps))
        except NotCliffordError:
            return None

    @cached_property
    def histories(self) -> HistorySampler:
        return HistorySampler(as_channels(self.steps))

    def trajectories(self, shots: int) -> HistorySampler:
        histories, cause = self.histories, "noise" if self._noisy else "channels"
        need = f"with its {cause} each shot needs a vector on {histories.qubits} qubits"
        if memory_refusal(2 ** (histories.qubits + 1)):
            raise NoMethodError(need)
        if (seconds := histories.shot_ns * shots / 1e9) > _MAX_TRAJECTORY_SECONDS:
            raise NoMethodError(
                f"{need}: a predicted {seconds / 3600:,.1f} hours for {shots:,} shots"
            )
        return histories

    def line(self, *, exact: bool) -> MatrixProductState:
        """The matrix product state with open ends. Raises `NoMethodError`."""
        if exact not in self._lines:
            layout = next(each for each in self._layouts if not each.is_ring)
            try:
                state = MatrixProductState.prepared(layout, _EXACT if exact else _TRUNCATED)
                self._lines[exact] = state
            except TooEntangledError as error:
                self._lines[exact] = f"too entangled for a matrix product state: {error}"
        if isinstance(known := self._lines[exact], str):
            raise NoMethodError(known)
        return known

    def _matrix_product(self, wires: Wires, bases: Bases, exact: bool) -> BasisSampler:
        ring = None if exact else self._ring
        if ring and ring.bond > _FOLDED_BOND and (sampler := ring_sampler(ring, wires, bases)):
            return sampler
        state = self.line(exact=exact)
        return ConditionalSampler([MatrixProductChain(state)], state.note())

    @cached_property
    def _ring(self) -> MatrixProductState | None:
        with suppress(TooEntangledError):
            if self._layouts[0].is_ring:
                return MatrixProductState.prepared(self._layouts[0], _ON_A_RING)
        return None

    @cached_property
    def _layouts(self) -> list[LineLayout]:
        return layouts(self.steps)

    @cached_property
    def steps(self) -> list[Step]:
        """Matrices and channels alone. A discarded qubit stays, under a name of its own."""
        names: dict[cirq.Qid, cirq.Qid] = {}
        fresh = (cirq.NamedQubit(f"discarded {index}") for index in count())
        backwards = []
        for action, wires in reversed(_decomposed(self._given)):
            if action is DISCARD:
                names.update(zip(wires, fresh, strict=False))
            else:
                backwards.append(Step(action, rename(wires, names)))
        return backwards[::-1]


def _decomposed(steps: list[Step]) -> list[Step]:
    plain = []
    for step in steps:
        if not isinstance(step.action, Whole):
            plain.append(step)
        elif isinstance(step.action.gate, cirq.MatrixGate):
            raise NoMethodError(f"The circuit has a dense matrix on {len(step.wires)} qubits.")
        else:
            plain += _decomposed(moved(step.action.parts(), step.wires))
    return plain
