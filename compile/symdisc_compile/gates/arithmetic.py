"""Circuits that add to a register in place: modulo 2^n, and with one ancilla modulo anything."""

from fractions import Fraction

import cirq

from symdisc_compile.gates.binary_fourier import reversed_fourier_ops
from symdisc_compile.gates.elementary import gradient_ops, product_phase_ops, relative_toffoli
from symdisc_compile.gates.structured import Operations, Qubits, inverted


def ripple_add_ops(addend: Qubits, register: Qubits) -> Operations:
    """register += addend, in about 11 CZ a bit. The register may have one more qubit.

    Each carry is kept in the addend's own qubit while it is needed, so there is no ancilla.
    """
    a, b = addend[::-1], register[::-1]
    top = len(b) - 1
    if top == 0:
        return [cirq.CNOT(a[0], b[0])]
    mixing, carrying = _carry_ops(a[:top], b[:top], b[top])
    operations = [cirq.CNOT(a[top], b[top])] if len(a) > top else []
    operations += [*mixing, *carrying, cirq.CCX(a[top - 1], b[top - 1], b[top])]
    for place in reversed(range(1, top)):
        operations.append(cirq.CNOT(a[place], b[place]))
        operations += relative_toffoli(a[place - 1], b[place - 1], a[place])
    operations += [cirq.CNOT(a[place], a[place + 1]) for place in range(1, top - 1)]
    return operations + [cirq.CNOT(a[place], b[place]) for place in range(top)]


def fourier_add_ops(addend: Qubits, register: Qubits) -> Operations:
    """register += addend, as phases between two Fourier transforms."""
    phases = product_phase_ops(Fraction(1, 2 ** len(register)), addend, register[::-1])
    return _in_fourier_basis(phases, register)


def add_constant_ops(constant: int, register: Qubits, *control: cirq.Qid) -> Operations:
    """register += constant, if the control, when given, is 1."""
    constant %= 2 ** len(register)
    if constant == 0:
        return []
    if constant % 2 == 0:
        return add_constant_ops(constant // 2, register[:-1], *control)
    phases = gradient_ops(Fraction(constant, 2 ** len(register)), register[::-1], *control)
    return _in_fourier_basis(phases, register)


def flag_below_ops(bound: int, register: Qubits, flag: cirq.Qid, *control: cirq.Qid) -> Operations:
    """Flip the flag if the register is below the bound and the control, when given, is 1."""
    subtraction = add_constant_ops(-bound, [flag, *register], *control)
    return subtraction + add_constant_ops(bound, register, *control)


def modular_add_ops(size: int, addend: Qubits, register: Qubits, flag: cirq.Qid) -> Operations:
    """register += addend modulo `size`, for values below it. The flag starts and ends in 0."""
    # The sum has wrapped round exactly if it ends up below the addend, which clears the flag.
    a, b = addend[::-1], register[::-1]
    mixing, carrying = _carry_ops(a, b, flag)
    onto_flag = [operation for operation in mixing if flag in operation.qubits]
    around = [*cirq.X.on_each(register), *mixing, *carrying]
    return [
        *ripple_add_ops(addend, [flag, *register]),
        *add_constant_ops(-size, [flag, *register]),
        *add_constant_ops(size, register, flag),
        *around,
        cirq.CCX(a[-1], b[-1], flag),
        *inverted([operation for operation in around if operation not in onto_flag]),
        cirq.X(flag),
    ]


def modular_add_constant_ops(
    size: int, constant: int, register: Qubits, flag: cirq.Qid, *control: cirq.Qid
) -> Operations:
    """As `modular_add_ops`, for a constant below the size, if the control, when given, is 1."""
    return [
        *add_constant_ops(constant - size, [flag, *register], *control),
        *add_constant_ops(size, register, flag),
        *flag_below_ops(constant, register, flag, *control),
        cirq.CNOT(*control, flag) if control else cirq.X(flag),
    ]


def _carry_ops(a: Qubits, b: Qubits, out: cirq.Qid) -> tuple[Operations, Operations]:
    """The CNOTs and the Toffolis after which the carry of a + b lacks only one Toffoli.

    The registers are little-endian. Afterwards, place i > 0 holds a + carry and a + b modulo 2,
    whose product and a make up the next carry. `out` has had the top place's a added.
    """
    chain = [*a, out]
    mixing = [cirq.CNOT(a[place], b[place]) for place in range(1, len(a))]
    mixing += [cirq.CNOT(a[place], chain[place + 1]) for place in reversed(range(1, len(a)))]
    carrying = [
        operation
        for place in range(len(a) - 1)
        for operation in relative_toffoli(a[place], b[place], a[place + 1])
    ]
    return mixing, carrying


def _in_fourier_basis(phases: Operations, register: Qubits) -> Operations:
    transform = reversed_fourier_ops(register)
    return [*transform, *phases, *inverted(transform)]
