"""Reflections that mark basis states."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import cirq

from symdisc_compile.gates.arithmetic import add_constant_ops
from symdisc_compile.gates.elementary import (
    cheapest,
    cz_count,
    global_phase_ops,
    gradient_ops,
    relative_toffoli,
)
from symdisc_compile.gates.structured import (
    Amplitudes,
    Operations,
    Qubits,
    StructuredGate,
    inverted,
    register_symbols,
    whole_numbers,
)
from symdisc_compile.gates.tables import phase_table_ops
from symdisc_devices.errors import InputError

# Up to this many qubits, the compiler's own circuit for a controlled Z is the shorter.
_WIDEST_CONTROLLED_Z = 7

# The gates that put -1 on the state in which some qubits are all 1.
_SignCircuit = Callable[[Qubits], Operations]


@dataclass(frozen=True, repr=False)
class RegionReflection(StructuredGate):
    """I - 2P, where P projects `width` qubits on the basis states in `values`.

    One state of n qubits takes 4 n (n - 1) CZ gates at most, or 6 n - 11 with an `ancilla`. A
    region takes that for each subcube in it, and never more than 2^n.
    """

    width: int
    values: Collection[int]
    ancilla: bool = False

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)
        self._require_flag("ancilla")
        self._set("values", region_values(self.values, self.width))

    @property
    def num_ancillas(self) -> int:
        return int(self.ancilla)

    def constructions(self, qubits: Qubits) -> Sequence[Operations]:
        # For a controlled Z of any width, the compiler can borrow idle qubits of the device.
        own = self._decompose_(qubits)
        if self.ancilla or self.width <= _WIDEST_CONTROLLED_Z:
            return [own]
        return [own, self._marking_ops(qubits, _controlled_z_ops)]

    def _wire_symbols(self) -> list[str]:
        return register_symbols("I-2P", self.width)

    def _decompose_(self, qubits: Qubits) -> Operations:
        register, every = qubits[: self.width], range(2**self.width)
        options = [self._marking_ops(register, partial(_sign_ops, spare=qubits[self.width :]))]
        if cz_count(options[0]) > every.stop // 4:
            region = set(self.values)
            options.append(phase_table_ops({v: math.pi * (v in region) for v in every}, register))
        return cheapest(options)

    def _marking_ops(self, register: Qubits, sign_ops: _SignCircuit) -> Operations:
        """A sign on each subcube of the region, or of the rest if that costs less."""
        region, every = set(self.values), range(2**self.width)
        options = [_subcube_ops(region, register, sign_ops)]
        if 2 * len(region) > every.stop:
            rest = _subcube_ops(set(every) - region, register, sign_ops)
            options.append(rest + global_phase_ops(math.pi, register[0]))
        return cheapest(options)

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        if self.ancilla:
            return None
        result = amplitudes.copy()
        result[list(self.values)] *= -1
        return result


def region_values(values: Collection[int], width: int) -> tuple[int, ...]:
    """The distinct values in ascending order, once they are known to fit the qubits."""
    region = tuple(sorted(set(whole_numbers(values, "values", least=0))))
    if region and region[-1] >> width:
        raise InputError(f"The value {region[-1]} does not fit in {width} qubits.")
    return region


def _subcube_ops(region: set[int], register: Qubits, sign_ops: _SignCircuit) -> Operations:
    operations = []
    for cube in _subcubes(region, register):
        zeros = [cirq.X(qubit) for qubit, bit in cube.items() if not bit]
        sign = sign_ops(list(cube)) if cube else global_phase_ops(math.pi, register[0])
        operations += [*zeros, *sign, *zeros]
    return operations


def _subcubes(region: set[int], register: Qubits) -> Iterator[dict[cirq.Qid, int]]:
    """Disjoint subcubes that make up the region, each as the bits that it fixes."""
    if len(region) == 2 ** len(register):
        yield {}
    elif len(region) == 1:
        # Without recursion, which a register of a thousand qubits would exhaust.
        yield dict(zip(register, map(int, f"{min(region):0{len(register)}b}"), strict=True))
    elif region:
        half = 2 ** (len(register) - 1)
        sides = [{value % half for value in region if value // half == bit} for bit in (0, 1)]
        both = sides[0] & sides[1]
        yield from _subcubes(both, register[1:])
        for bit, side in enumerate(sides):
            yield from ({register[0]: bit, **c} for c in _subcubes(side - both, register[1:]))


def _controlled_z_ops(qubits: Qubits) -> Operations:
    return [cirq.Z.controlled(len(qubits) - 1).on(*qubits)]


def _sign_ops(qubits: Qubits, spare: Qubits) -> Operations:
    n = len(qubits)
    if spare and n > 3:
        return _ladder_sign_ops(qubits, spare[0])
    if n <= _WIDEST_CONTROLLED_Z:
        return _controlled_z_ops(qubits)
    # A phase gradient changes by the same amount under an increment, except where it wraps round.
    # The increment's control, here the first qubit, takes up that common amount.
    control, register = qubits[0], qubits[1:]
    turns, increment = Fraction(1, 2**n), add_constant_ops(1, register, control)
    return [
        *gradient_ops(-turns, register),
        *increment,
        *gradient_ops(turns, register),
        *inverted(increment),
        *gradient_ops(-turns, [control]),
    ]


def _ladder_sign_ops(qubits: Qubits, ancilla: cirq.Qid) -> Operations:
    """The sign from 2 n - 4 Toffolis and one ancilla.

    If the AND of two qubits is 1 they are both known, and can serve as ancillas in turn. If it is
    0, what is computed in them does not matter.
    """
    wires = [ancilla, *qubits]
    pairs = (len(qubits) - 1) // 2
    ladder = relative_toffoli(wires[1], wires[2], ancilla)
    for low in range(2, 2 * pairs, 2):
        free, outer, inner = wires[low : low + 3]
        ladder += [cirq.X(free), *relative_toffoli(outer, inner, free)]
    last, *left_over = wires[2 * pairs + 1 :]
    if left_over:
        free = wires[2 * pairs]
        ladder += [cirq.X(free), *relative_toffoli(last, left_over[0], free)]
        last = free
    for low in reversed(range(2, 2 * pairs, 2)):
        ladder += [cirq.X(wires[low - 1]), *relative_toffoli(wires[low], last, wires[low - 1])]
        last = wires[low - 1]
    return [*ladder, cirq.CZ(ancilla, last), *inverted(ladder)]
