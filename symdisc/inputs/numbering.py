"""Which qubit of the state a user means by a number, a letter of a label or a Cirq qubit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import cirq

from symdisc.inputs.notices import warn
from symdisc_devices.errors import InputError


@dataclass(frozen=True)
class QubitNames:
    """What the user calls the state's qubits, in the state's order.

    Attributes:
        own: The qubits of a Cirq circuit.
        from_file: That circuit was a file, whose qubits `LineQubit(i)` may also count.
        physical: The numbers of OpenQASM's physical qubits.
        label_order: "big" or "little", if the user said which end of a label is qubit 0.
        array_order: That of the state's array, which a user may expect labels to follow.
    """

    own: Sequence[cirq.Qid] = ()
    from_file: bool = False
    physical: Sequence[int] = ()
    label_order: str | None = None
    array_order: str = "big"

    def by_number(self, numbers: Collection[int], count: int, what: str) -> dict[int, int]:
        """The place of each number that exists. `numbers` are all that `what` uses."""
        if not self.physical:
            return {place: place for place in range(count)}
        if set(numbers) <= set(self.physical) or not all(0 <= n < count for n in numbers):
            return {number: place for place, number in enumerate(self.physical)}
        meant = ", ".join(f"{n} is ${self.physical[n]}" for n in sorted(numbers)[:4])
        warn(
            f"The circuit has no physical qubit ${min(set(numbers) - set(self.physical))}, so "
            f"{what} is taken to count its qubits from 0: {meant}. Use the physical numbers."
        )
        return {place: place for place in range(count)}

    def by_qubit(self, qubits: Collection[cirq.Qid], count: int) -> dict[cirq.Qid, int]:
        """The place of each Cirq qubit that exists. `qubits` are all that an observable uses."""
        own = {qubit: place for place, qubit in enumerate(self.own)}
        numbers = [qubit.x for qubit in qubits if isinstance(qubit, cirq.LineQubit)]
        if any(isinstance(qubit, cirq.LineQubit) for qubit in own):
            counts = len(numbers) == len(qubits) and all(0 <= n < count for n in numbers)
            if own.keys() >= set(qubits) or not (self.from_file and counts):
                return own
            warn(
                "The observable is on line qubits that the circuit lacks, so it is taken to count "
                "the circuit's qubits from 0. Use the circuit's own."
            )
            own = {}
        places = self.by_number(numbers, count, "the observable")
        return own | {cirq.LineQubit(number): place for number, place in places.items()}

    def no_such_qubit(self, number: int, count: int) -> InputError:
        known = f"0 to {count - 1}"
        if self.physical:
            known = ", ".join(f"${each}" for each in self.physical)
        return InputError(f"there is no qubit {number}: the state has {known}.")
