"""From an experiment to the program that runs it, with its name and its price in shots."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import cirq

from symdisc.backends.experiment import Experiment
from symdisc.backends.programs.flattening import flat
from symdisc.backends.programs.placement import Placed, Placement
from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.program import Program
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.cache import by_identity
from symdisc.circuits.readout import circuit_width
from symdisc.data.counts import MAX_MEASURED_QUBITS
from symdisc.data.digest import circuit_digest, digest_of
from symdisc_devices.errors import InputError


class Assembled(NamedTuple):
    """An experiment that is ready to run.

    Attributes:
        digest: Names its content, and does not depend on the sampler or the compiler.
        price: The preparations in one repetition.
    """

    digest: str
    price: int
    program: Program
    placed: Placed | None


class Assembler:
    """Puts the preparation into experiments, and compiles them if there is a device.

    Args:
        plain: The programs are for a user's sampler, and must hold the preparation as gates.
    """

    def __init__(self, preparation: Preparation, placement: Placement | None, *, plain: bool):
        self._preparation = preparation
        self._placement = placement
        self._plain = plain
        self._spliced = by_identity(2048)(preparation.splice)
        self._flat = by_identity(2048)(partial(preparation.splice, rewrite=flat))

    def assemble(self, experiments: Sequence[Experiment]) -> list[Assembled]:
        concrete, prices = [], []
        for experiment in experiments:
            _check(experiment)
            (body, early), (tail, late) = map(self._spliced, (experiment.body, experiment.tail))
            if early or late or not experiment.measured:
                # No sampler runs a circuit that reads nothing.
                measured = experiment.measured or (0,)
                experiment = replace(experiment, body=body, tail=tail, measured=measured)
            concrete.append(experiment)
            prices.append(experiment.copies + early + late)
        placed: Sequence[Placed | None] = [None] * len(concrete)
        if self._placement is not None:
            placed = self._placement.place(concrete)
            programs = [each.program for each in placed if each is not None]
        elif self._plain:
            programs = list(map(self._plain_program, experiments, concrete))
        else:
            programs = [Program.of((e.body, e.tail), _line(e.measured), e.copies) for e in concrete]
        return list(map(Assembled, map(_digest, concrete), prices, programs, placed))

    def _plain_program(self, experiment: Experiment, concrete: Experiment) -> Program:
        circuits = self._flat(experiment.body)[0], self._flat(experiment.tail)[0]
        if experiment.copies:
            held = experiment.copies * len(self._preparation.own_qubits(0))
            width = max(held, max(concrete.measured) + 1, *map(circuit_width, circuits))
            preparation = self._preparation.copies(experiment.copies, width)
            return Program.of((preparation, *circuits), _line(concrete.measured))
        return Program.of(circuits, _line(concrete.measured))


def _check(experiment: Experiment) -> None:
    measured = experiment.measured
    if len(measured) > MAX_MEASURED_QUBITS:
        raise InputError(
            f"{experiment.name} reads {len(measured)} qubits; the limit is {MAX_MEASURED_QUBITS}."
        )
    if len(set(measured)) < len(measured):
        raise InputError(f"{experiment.name} reads a qubit twice: {measured}.")
    if min(experiment.repetitions, experiment.copies) < 0 or experiment.repetitions >= 2**62:
        raise InputError(
            f"{experiment.name} cannot have {experiment.repetitions:,} repetitions of "
            f"{experiment.copies} copies."
        )


def _digest(experiment: Experiment) -> str:
    return digest_of(
        experiment.name,
        circuit_digest(experiment.body),
        circuit_digest(experiment.tail),
        tuple(map(int, experiment.measured)),
        int(experiment.copies),
        int(experiment.repetitions),
    )


@lru_cache(maxsize=256)
def _line(indices: tuple[int, ...]) -> Wires:
    return tuple(cirq.LineQubit(int(index)) for index in indices)
