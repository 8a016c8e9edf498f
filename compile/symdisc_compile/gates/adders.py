"""In-place addition and negation modulo any size. A register's values must be below the size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

import cirq
import numpy as np
import scipy.linalg

from symdisc_compile.gates.arithmetic import (
    add_constant_ops,
    fourier_add_ops,
    modular_add_constant_ops,
    modular_add_ops,
    ripple_add_ops,
)
from symdisc_compile.gates.elementary import cheapest, gradient_ops, product_phase_ops
from symdisc_compile.gates.fitting import separating_ops
from symdisc_compile.gates.fourier import FourierReadout, odd_part
from symdisc_compile.gates.structured import (
    Amplitudes,
    Operations,
    Qubits,
    StructuredGate,
    inverted,
    permuted,
    placed,
    register_symbols,
    register_width,
    whole_number,
)
from symdisc_compile.gates.value_permutation import mapping_ops

# Up to this size and odd part, two Fourier transforms cost less than comparing and subtracting.
_LARGEST_BY_PHASES = 128
_LARGEST_ODD_PART_BY_PHASES = 15
# Up to this many qubits, a table costs less than arithmetic.
_MOST_QUBITS_BY_TABLE = 5
# Up to this many qubits, a controlled negation costs least as a sign on the odd states.
_WIDEST_SEPARATED = 3
# Past this many qubits the rippling carry wins on every layout.
_WIDEST_FOURIER_ADDER = 4


@dataclass(frozen=True, repr=False)
class ModularAdder(StructuredGate):
    """|a>|b> -> |a>|b + a mod size>, or b - a.

    Unless the size is a power of two, it has one ancilla if that is above 128 or its odd part
    above 15.
    """

    size: int
    subtract: bool = False

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)
        self._require_flag("subtract")

    @property
    def num_ancillas(self) -> int:
        return int(odd_part(self.size) > 1 and not _adds_by_phases(self.size))

    def constructions(self, qubits: Qubits) -> Sequence[Operations]:
        m = register_width(self.size)
        addend, register = qubits[:m], qubits[m : 2 * m]
        if odd_part(self.size) == 1:
            options = [ripple_add_ops(addend, register)]
            if 1 < m <= _WIDEST_FOURIER_ADDER:
                options.append(fourier_add_ops(addend, register))
        elif self.num_ancillas:
            options = [modular_add_ops(self.size, addend, register, qubits[-1])]
        else:
            options = [
                _phase_add_ops(self.size, register, partial(product_phase_ops, second=addend))
            ]
        return [inverted(option) for option in options] if self.subtract else options

    def _wire_symbols(self) -> list[str]:
        m, sign = register_width(self.size), "-" if self.subtract else "+"
        return register_symbols("a", m) + register_symbols(f"{sign}a mod {self.size}", m)

    def _decompose_(self, qubits: Qubits) -> Operations:
        return self.constructions(qubits)[0]

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        if odd_part(self.size) > 1:
            return None
        a, b = np.divmod(np.arange(self.size**2), self.size)
        image = a * self.size + (a + b) % self.size
        return permuted(amplitudes, image, inverse=inverse != self.subtract)


@dataclass(frozen=True, repr=False)
class ConstantAdder(StructuredGate):
    """|x> -> |x + constant mod size>. If `has_control`, the first qubit is the control.

    It has one ancilla if it is on more than five qubits and `ModularAdder` has one.
    """

    size: int
    constant: int
    has_control: bool = False

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)
        self._require_flag("has_control")
        self._set("constant", whole_number(self.constant, "constant") % self.size)

    @property
    def num_ancillas(self) -> int:
        return 0 if _adds_by_phases(self.size) else _num_flags(self.size, self.has_control)

    def _wire_symbols(self) -> list[str]:
        name = f"+{self.constant} mod {self.size}"
        return ["@"] * self.has_control + register_symbols(name, register_width(self.size))

    def _decompose_(self, qubits: Qubits) -> Operations:
        size, constant = self.size, self.constant
        if constant == 0:
            return []
        control, register, flag = _split(qubits, size, self.has_control)
        if flag:
            return modular_add_constant_ops(size, constant, register, flag[0], *control)
        options = _table_options(lambda x: (x + constant) % size, size, control, register)
        if odd_part(size) == 1:
            options.append(add_constant_ops(constant, register, *control))
        elif _adds_by_phases(size):
            options.append(
                _phase_add_ops(
                    size,
                    register,
                    lambda turns, digit: gradient_ops(turns * constant, digit, *control),
                )
            )
        return cheapest(options)


@dataclass(frozen=True, repr=False)
class ModularNegation(StructuredGate):
    """|x> -> |-x mod size>. If `has_control`, the first qubit is the control.

    It has one ancilla if it is on more than five qubits and the size is no power of two.
    """

    size: int
    has_control: bool = False

    def __post_init__(self) -> None:
        self._require_at_least("size", 2)
        self._require_flag("has_control")

    @property
    def num_ancillas(self) -> int:
        return _num_flags(self.size, self.has_control)

    def _wire_symbols(self) -> list[str]:
        name = f"-x mod {self.size}"
        return ["@"] * self.has_control + register_symbols(name, register_width(self.size))

    def _decompose_(self, qubits: Qubits) -> Operations:
        size = self.size
        control, register, flag = _split(qubits, size, self.has_control)
        if control and size == 4:
            return [cirq.CCX(control[0], register[1], register[0])]
        if control and odd_part(size) > 1 and len(register) <= _WIDEST_SEPARATED:
            separating = placed(_parity_ops(size), register)
            return [*separating, cirq.CZ(control[0], register[0]), *inverted(separating)]
        options = _table_options(lambda x: -x % size, size, control, register)
        if flag:
            increment = modular_add_constant_ops(size, 1, register, flag[0], *control)
            return _subtract_from_ops(size - 1, register, *control) + increment
        if odd_part(size) == 1:
            options.append(_subtract_from_ops(0, register, *control))
        return cheapest(options)


def _subtract_from_ops(constant: int, register: Qubits, *control: cirq.Qid) -> Operations:
    """x -> constant - x modulo 2^n, if the control, when given, is 1."""
    complement = [(cirq.CNOT if control else cirq.X).on(*control, qubit) for qubit in register]
    return complement + add_constant_ops(constant + 1, register, *control)


@cache
def _parity_ops(size: int) -> Operations:
    """Sets the first of some line qubits for the states that negation takes to their opposites."""
    identity = np.eye(2 ** register_width(size), size, dtype=complex)
    mirror = identity[:, -np.arange(size)]
    even, odd = (scipy.linalg.orth(identity + sign * mirror) for sign in (1, -1))
    return separating_ops(even, odd, cirq.LineQubit.range(register_width(size)))


def _adds_by_phases(size: int) -> bool:
    return size <= _LARGEST_BY_PHASES and odd_part(size) <= _LARGEST_ODD_PART_BY_PHASES


def _phase_add_ops(
    size: int, register: Qubits, phases: Callable[[Fraction, Qubits], Operations]
) -> Operations:
    """Add a, given the gates for exp(2 pi i turns a d) on each digit d of the momentum."""
    readout, odd = FourierReadout(size).on(*register), odd_part(size)
    units, odds = register[: register_width(odd)], register[register_width(odd) :]
    shifting = phases(Fraction(-1, size), units) + phases(Fraction(-odd, size), odds)
    return [readout, *shifting, readout**-1]


def _num_flags(size: int, has_control: bool) -> int:
    return int(odd_part(size) > 1 and register_width(size) + has_control > _MOST_QUBITS_BY_TABLE)


def _split(qubits: Qubits, size: int, has_control: bool) -> tuple[Qubits, Qubits, Qubits]:
    end = has_control + register_width(size)
    return qubits[:has_control], qubits[has_control:end], qubits[end:]


def _table_options(
    function: Callable[[int], int], size: int, control: Qubits, register: Qubits
) -> list[Operations]:
    """The function as a table, if it is on few enough qubits."""
    qubits = [*control, *register]
    if len(qubits) > _MOST_QUBITS_BY_TABLE:
        return []
    active = len(control) << len(register)
    mapping = {x: x for x in range(size)} | {active + x: active + function(x) for x in range(size)}
    return [mapping_ops(mapping, qubits)]
