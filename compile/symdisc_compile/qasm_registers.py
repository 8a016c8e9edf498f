"""Cirq's measurement keys and conditions as the classical registers of OpenQASM 2."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count, product

import cirq

from symdisc_devices.errors import InputError

# Keywords of OpenQASM 2 and 3 that readers know, and the gates of every version of qelib1.inc.
_RESERVED = re.compile(
    r"q|syc|sqrt_iswap|pi|sin|cos|tan|exp|ln|sqrt|gate|opaque|barrier|measure|reset|if|include|"
    r"[qc]reg|qubit|bit|input|float|angle|delay|id|[st](dg)?|sx(dg)?|u[0-3]?|cu[13]?|c?[hpxyz]|"
    r"c?r[xyz]|r(xx|yy|zz)|c?swap|csx|r?c[c34]x|c3sqrtx"
)

# How Cirq and symdisc name the bit c[3] when they read OpenQASM.
_BIT_KEY = re.compile(r"(.+)_(0|[1-9][0-9]{0,2})")

# OpenQASM 2 only compares a register with a number, so a condition is tried on every value.
_WIDEST_CONDITION = 12


def inexpressible(operation: cirq.Operation, reason: str) -> InputError:
    """The error for an operation that OpenQASM 2 has no way to say."""
    return InputError(f"Cannot write {operation} as OpenQASM 2: {reason}. Write a .json file.")


@dataclass(eq=False)
class _Register:
    name: str
    note: str
    # For each key, the places of its latest measurement's bits.
    places: dict[cirq.MeasurementKey, list[int]] = field(default_factory=dict)
    # Where each condition holds. Trying every value is slow, and conditions repeat.
    solved: dict[frozenset[cirq.Condition], list[int]] = field(default_factory=dict)


class Registers:
    """Gives each measurement its bits, in the order of the circuit.

    The one-bit keys `c_0`, `c_1`, ... go back into the register `c` that they were read from. Any
    other measurement gets a register of its own, so that a repeated key loses nothing.
    """

    def __init__(self, operations: Iterable[cirq.Operation]) -> None:
        self._apart = _kept_apart(operations)
        self._by_name: dict[str, _Register] = {}
        self._by_stem: dict[str, _Register] = {}
        self._records: dict[cirq.MeasurementKey, list[_Register]] = defaultdict(list)

    def declarations(self) -> Iterator[str]:
        """A `creg` statement for each register so far."""
        for name, register in self._by_name.items():
            size = 1 + max(map(max, register.places.values()))
            yield f"creg {name}[{size}];{register.note}"

    def measure(self, key: cirq.MeasurementKey, size: int) -> list[str]:
        """The bits that the next measurement of a key is written to."""
        match = _BIT_KEY.fullmatch(str(key))
        if match and match[1] not in self._apart:
            if match[1] not in self._by_stem:
                self._by_stem[match[1]] = self._new(match[1])
            register, places = self._by_stem[match[1]], [int(match[2])]
        else:
            register, places = self._new(str(key)), list(range(size))
        register.places[key] = places
        register.solved.clear()
        self._records[key].append(register)
        return [f"{register.name}[{place}]" for place in places]

    def tests(self, operation: cirq.Operation) -> list[str]:
        """Comparisons of which exactly one holds if the operation is to run, and else none."""
        conditions = operation.classical_controls
        read = set()
        for key, index in _readings(conditions):
            if not -len(self._records[key]) <= index < len(self._records[key]):
                raise InputError(f"{operation} depends on {key}, which has not been measured.")
            read.add(self._records[key][index])
        if len(read) != 1:
            raise inexpressible(operation, "a condition reads one register only")
        (register,) = read
        if sum(map(len, register.places.values())) > _WIDEST_CONDITION:
            raise inexpressible(operation, f"conditions read up to {_WIDEST_CONDITION} bits")
        if conditions not in register.solved:
            register.solved[conditions] = sorted(self._solutions(register, conditions))
        return [f"{register.name} == {value}" for value in register.solved[conditions]]

    def _solutions(self, register: _Register, tests: Collection[cirq.Condition]) -> Iterator[int]:
        """Bits that have not been measured yet are 0, and the first is the least significant."""
        measured = [place for places in register.places.values() for place in places]
        for bits in product((0, 1), repeat=len(measured)):
            bit_at = dict(zip(measured, bits, strict=True))
            store = cirq.ClassicalDataDictionaryStore()
            for key, places in register.places.items():
                for _ in self._records[key]:
                    qubits = cirq.LineQubit.range(len(places))
                    store.record_measurement(key, [bit_at[place] for place in places], qubits)
            if all(test.resolve(store) for test in tests):
                yield sum(bit << place for place, bit in bit_at.items())

    def _new(self, key: str) -> _Register:
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", key)
        if not re.match("[a-z]", stem) or _RESERVED.fullmatch(stem):
            stem = f"m_{stem}"
        options = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(option for option in options if option not in self._by_name)
        note = "" if name == key else f" // The key {json.dumps(key)}"
        return self._by_name.setdefault(name, _Register(name, note))


def _kept_apart(operations: Iterable[cirq.Operation]) -> set[str]:
    """The stems whose keys cannot share a register, or would repeat gates if they did.

    A condition on one bit of a register takes a statement for each value of the other bits.
    """
    measured: dict[str, set[cirq.MeasurementKey]] = defaultdict(set)
    unfit, singly, jointly = set[str](), set[str](), set[str]()
    for operation in operations:
        if isinstance(gate := operation.gate, cirq.MeasurementGate):
            measured[_stem(gate.mkey)].add(gate.mkey)
            if len(operation.qubits) > 1:
                unfit.add(_stem(gate.mkey))
        readings = _readings(operation.classical_controls)
        for key, index in readings:
            if index != -1:
                unfit.add(_stem(key))
            elif len(readings) > 1:
                jointly.add(_stem(key))
            elif len(measured[_stem(key)]) > 1:
                singly.add(_stem(key))
    return unfit | (singly - jointly)


def _stem(key: cirq.MeasurementKey) -> str:
    return match[1] if (match := _BIT_KEY.fullmatch(str(key))) else ""


def _readings(conditions: Iterable[cirq.Condition]) -> set[tuple[cirq.MeasurementKey, int]]:
    """Each key that is read, and which of its measurements."""
    return {(key, getattr(test, "index", -1)) for test in conditions for key in test.keys}
