"""Choosing how to simulate a circuit, and remembering what its shared pieces lead to."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from symdisc.backends.simulation.outcomes.ending import Ending, narrowest_ending, plain_ending
from symdisc.backends.simulation.outcomes.sampling import Distribution, Table
from symdisc.backends.simulation.outcomes.trajectories import (
    Trajectories,
    as_channels,
    lay_out,
    trajectory_ns,
)
from symdisc.backends.simulation.readout.histories import HistorySampler
from symdisc.backends.simulation.readout.sampler import OneBasis, Readout
from symdisc.backends.simulation.states.density import NO_QUBITS, Density
from symdisc.backends.simulation.states.evolution import (
    MAX_MIXED_QUBITS,
    Shapes,
    advance,
    forecast,
    shapes_of,
)
from symdisc.backends.simulation.states.memory import AMPLITUDE_BYTES, memory_refusal
from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.states.sparse import thinned
from symdisc.backends.simulation.translation.bridges import without_bridges
from symdisc.backends.simulation.translation.fusion import untangle
from symdisc.backends.simulation.translation.last_layer import measurement_after, without_last_layer
from symdisc.backends.simulation.translation.steps import (
    Step,
    Wires,
    has_channels,
    light_cone,
    widest,
    wires_of,
    with_discards,
)
from symdisc.backends.simulation.wide import NoMethodError, WideCircuit
from symdisc.cache import BoundedCache
from symdisc.data.bases import Bases
from symdisc_devices.errors import InputError

# The costs below are rough times in nanoseconds. They are constants, not measurements, so that the
# choice of a method, and with it the result of a seed, is the same on every machine.
_ANALYSIS_NS_A_STEP = 60_000
_NS_A_DENSITY_ENTRY = 4
_STEPS_A_CHANNEL = 10
MAX_DENSITY_QUBITS = 13
# A preparation's density matrix is taken to serve this many circuits.
_SHARING = 16
_NS_A_PART = 10**9
# Simulating each shot anew pays if it takes this many qubits fewer, by reusing finished ones.
_QUBITS_WORTH_SHOTS = 14

# Past these sizes of a vector, and of a noisy one, the methods for wide circuits come first.
VECTOR_QUBITS = 26
EXACT_NOISE_QUBITS = 20
# qsim follows a trajectory as fast as the wide method does one on this many qubits fewer.
_QSIM_LEAD_QUBITS = 3

_SMALL_QUBITS = 15
_STATE_BYTES = 2**29
# More would keep several wide vectors, and each new one would then cost its page faults.
_OUTCOME_BYTES = 2**23
_WIDE_CIRCUITS = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch of circuit.

    Attributes:
        key: Equal for pieces that, with all those before them, make the same circuit.
        registers: In place of steps, for the first piece: the state that it prepares.
        source: Gives the steps that prepare those registers, if they come from a circuit.
    """

    key: Hashable
    steps: list[Step] = field(default_factory=list)
    registers: Sequence[Register] = ()
    source: Callable[[], list[Step]] | None = None

    @cached_property
    def wires(self) -> Wires:
        return wires_of(self.steps)

    @cached_property
    def channels(self) -> list[Step]:
        return as_channels(self.steps)


@dataclass(frozen=True)
class Plan:
    """A way to simulate a circuit, with nothing simulated yet.

    Attributes:
        qubits: No array has more than 2^qubits amplitudes.
        part_shots: If each shot is simulated anew, how many make a second or two of work.
        note: What is approximate about it.
        obstacle: Why no method for wide circuits applies, if they were tried.
    """

    outcomes: Callable[[], Distribution]
    qubits: int
    part_shots: int | None = None
    note: str | None = None
    obstacle: str = ""

    @property
    def refusal(self) -> str | None:
        refusal = memory_refusal(2**self.qubits)
        return refusal and f"{refusal} {self.obstacle}".strip()


@dataclass(frozen=True)
class _Prefix:
    """What is known of some first pieces without simulating them; `steps` are the last one's."""

    steps: list[Step]
    shapes: Shapes
    qubits: int


class Engine:
    """Simulates circuits given as pieces, of which all but the last are likely to come again."""

    def __init__(self, *, noisy: bool) -> None:
        self.noisy = noisy
        self._plans: BoundedCache[Plan] = BoundedCache(200_000)
        self._prefixes: BoundedCache[_Prefix] = BoundedCache(200_000)
        self._registers: BoundedCache[Sequence[Register]] = BoundedCache(_STATE_BYTES)
        self._densities: BoundedCache[Density] = BoundedCache(_STATE_BYTES)
        self._wide: BoundedCache[WideCircuit] = BoundedCache(_WIDE_CIRCUITS)
        self._wide_plans: BoundedCache[Plan] = BoundedCache(_WIDE_CIRCUITS)
        self._outcomes: BoundedCache[Distribution] = BoundedCache(_OUTCOME_BYTES)

    def plan(self, pieces: Sequence[Piece], measured: Wires, shots: int) -> Plan:
        """The cheapest way found. It depends on the arguments alone, not on what is remembered."""
        key = pieces[-1].key, measured
        if self.noisy:
            plan = self._plan_noisy(pieces, measured, shots)
            is_narrow = plan.part_shots is None or plan.qubits <= EXACT_NOISE_QUBITS
        else:
            plan = self._plans.get(key) or self._keep(
                key, self._plan_noiseless(pieces, measured), pieces
            )
            is_narrow = plan.qubits <= VECTOR_QUBITS
        if is_narrow and not plan.refusal:
            return plan
        wide = self._wide_plans.get((key, shots)) or self._plan_wide(pieces, measured, shots, plan)
        return self._wide_plans.put((key, shots), wide)

    def outcomes(self, pieces: Sequence[Piece], measured: Wires, shots: int) -> Distribution:
        """The distribution of the measured qubits, by the method that suits this many shots."""
        plan = self.plan(pieces, measured, shots)
        key = pieces[-1].key, measured, plan.part_shots is None, plan.qubits
        known = self._outcomes.get(key)
        if known is None:
            known = self.follow(plan)
            # Kept here, a wide state would outlive its own cache.
            if not isinstance(known, OneBasis):
                self._outcomes.put(key, known, known.nbytes + 2**11)
        return known

    def follow(self, plan: Plan) -> Distribution:
        """The distribution of a circuit that will not come again."""
        if refusal := plan.refusal:
            raise InputError(refusal)
        self._outcomes.make_room(AMPLITUDE_BYTES * 2**plan.qubits)
        return plan.outcomes()

    def state_qubits(self, pieces: Sequence[Piece]) -> int:
        """No array that `state` makes has more than 2^this amplitudes."""
        return self._prefix(pieces).qubits

    def wide(self, pieces: Sequence[Piece], measured: Wires) -> WideCircuit:
        """The pieces as one circuit. Raises `NoMethodError` for a state given by its entries."""
        first = pieces[0]
        if first.registers and first.source is None:
            raise NoMethodError("The state is given by its entries, not by a circuit.")
        steps = [*(first.source() if first.source else ()), *(s for p in pieces for s in p.steps)]
        key: Hashable = pieces[-1].key
        # Unless that spares most of the work, one state serves whichever qubits are read.
        if 2 * len(cone := light_cone(steps, measured)) < len(steps):
            key, steps = (key, measured), cone
        return self._wide.get(key) or self._wide.put(key, WideCircuit(steps, noisy=self.noisy))

    def _plan_wide(
        self, pieces: Sequence[Piece], measured: Wires, shots: int, otherwise: Plan
    ) -> Plan:
        *shared, last = pieces
        steps, layer = without_last_layer(last.steps)
        if steps or not shared:
            shared.append(replace(last, key=(last.key, "before the last layer"), steps=steps))
        axes, errors = measurement_after(layer, measured)
        basis, fits = Bases.along(axes[None]), not otherwise.refusal
        try:
            sampler = self.wide(shared, measured).sampler(measured, basis, shots, exact=fits)
        except NoMethodError as error:
            return replace(otherwise, obstacle=str(error))
        part_shots = None
        if isinstance(sampler, HistorySampler):
            if fits and sampler.qubits + _QSIM_LEAD_QUBITS >= otherwise.qubits:
                return otherwise
            part_shots = max(1, _NS_A_PART // sampler.shot_ns)
        outcomes = partial(OneBasis, Readout(sampler, measured, errors), basis)
        return Plan(outcomes, 0, part_shots, sampler.note)

    def _plan_noiseless(self, pieces: Sequence[Piece], measured: Wires) -> Plan:
        shared, ending, qubits = self._best_ending(pieces, measured)
        if qubits > MAX_MIXED_QUBITS and not pieces[0].registers:
            steps = [step for piece in pieces for step in piece.steps]
            at_once = widest((), with_discards(steps, wires_of(steps)))
            if has_channels(steps) or at_once + _QUBITS_WORTH_SHOTS <= qubits:
                return _plan_trajectories(pieces, measured)
        pairs = max((len(comparison.pairs) for comparison in ending.comparisons), default=0)
        part_shots = max(256, 4 * _NS_A_PART >> pairs) if pairs > _SMALL_QUBITS else None
        return Plan(lambda: ending.outcomes(self.state(pieces[:shared])), qubits, part_shots)

    def _best_ending(self, pieces: Sequence[Piece], measured: Wires) -> tuple[int, Ending, int]:
        """How many pieces to take from the cache, how to do the rest, and the qubits of both."""
        last = len(pieces) - 1
        prefix = self._prefix(pieces[:last])
        ending = plain_ending(prefix.shapes, pieces[last].steps, measured)
        best = last, ending, max(ending.qubits, prefix.qubits)
        steps: list[Step] = []
        for shared in range(last, 0 if pieces[0].registers else -1, -1):
            steps = pieces[shared].steps + steps
            prefix = self._prefix(pieces[:shared])
            if best[2] <= _SMALL_QUBITS:
                break
            if best[2] == prefix.qubits:
                continue
            if len(steps) * _ANALYSIS_NS_A_STEP > 2 ** best[2] * (16 + len(best[1].steps) // 4):
                break
            ending = narrowest_ending(prefix.shapes, steps, measured)
            if (qubits := max(ending.qubits, prefix.qubits)) < best[2] or shared == last:
                best = shared, ending, qubits
        return best

    def _prefix(self, pieces: Sequence[Piece]) -> _Prefix:
        if not pieces:
            return _Prefix([], {}, 0)
        piece = pieces[-1]
        if (known := self._prefixes.get(piece.key)) is not None:
            return known
        before = self._prefix(pieces[:-1])
        steps, start = piece.steps, shapes_of(piece.registers) or before.shapes
        shapes, qubits = forecast(start, steps)
        if qubits > _SMALL_QUBITS:
            steps = without_bridges(untangle(steps))
            shapes, qubits = forecast(start, steps)
        prefix = _Prefix(steps, shapes, max(qubits, before.qubits))
        return self._prefixes.put(piece.key, prefix, len(steps) + 20)

    def state(self, pieces: Sequence[Piece]) -> Sequence[Register]:
        """The state after noiseless pieces."""
        if not pieces:
            return ()
        registers = self._registers.get(pieces[-1].key)
        if registers is None:
            before, prefix = pieces[-1].registers or self.state(pieces[:-1]), self._prefix(pieces)
            size = sum(AMPLITUDE_BYTES * 2**qubits + 2**14 for qubits in prefix.shapes.values())
            self._registers.make_room(size)
            registers = [thinned(register) for register in advance(before, prefix.steps)]
            self._registers.put(pieces[-1].key, registers, size + 1)
        return registers

    def _plan_noisy(self, pieces: Sequence[Piece], measured: Wires, shots: int) -> Plan:
        key = pieces[-1].key, measured
        by_density = self._plans.get((*key, "density"))
        if by_density is None:
            held = tuple(dict.fromkeys(wire for piece in pieces[:-1] for wire in piece.wires))
            unread = set(held + pieces[-1].wires).difference(measured)
            steps = with_discards(light_cone(pieces[-1].steps, measured), sorted(unread))
            table = partial(self._table, pieces[:-1], steps, measured)
            by_density = self._keep((*key, "density"), Plan(table, 2 * widest(held, steps)), pieces)
        width, sizes = by_density.qubits // 2, [len(piece.steps) for piece in pieces]
        own = sum(sizes) if len(sizes) == 1 else sum(sizes[1:]) + sizes[0] / _SHARING
        shots_ns = shots * trajectory_ns(width, 1 + sum(sizes) // _STEPS_A_CHANNEL)
        fits = width <= MAX_DENSITY_QUBITS and not memory_refusal(4**width)
        if fits and density_ns(own, width) < shots_ns:
            return by_density
        return self._plans.get(key) or self._keep(key, _plan_trajectories(pieces, measured), pieces)

    def _keep(self, key: Hashable, plan: Plan, pieces: Sequence[Piece]) -> Plan:
        return self._plans.put(key, plan, 50 + sum(len(piece.steps) for piece in pieces))

    def _table(self, shared: Sequence[Piece], steps: list[Step], measured: Wires) -> Table:
        return Table(measured, self.density(shared).evolved(steps).probabilities(measured))

    def density(self, pieces: Sequence[Piece]) -> Density:
        """The state after noisy pieces."""
        if not pieces:
            return NO_QUBITS
        density = self._densities.get(pieces[-1].key)
        if density is None:
            density = self.density(pieces[:-1]).evolved(pieces[-1].steps)
            self._densities.put(pieces[-1].key, density, density.entries.nbytes + 2**14)
        return density


def _plan_trajectories(pieces: Sequence[Piece], measured: Wires) -> Plan:
    layout = lay_out([step for piece in pieces for step in piece.channels], measured)
    part_shots = max(1, _NS_A_PART // trajectory_ns(layout.qubits, len(layout.steps)))
    return Plan(partial(Trajectories, layout, measured), layout.qubits, part_shots)


def density_ns(steps: float, qubits: int) -> float:
    return float(steps / _STEPS_A_CHANNEL * _NS_A_DENSITY_ENTRY * 4**qubits)
