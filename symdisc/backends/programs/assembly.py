"""From a setting to the program that runs it, with its price in shots."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import cirq

from symdisc.backends.programs.flattening import flat
from symdisc.backends.programs.placement import Placed, Placement
from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.program import Program
from symdisc.backends.programs.variants import varied
from symdisc.backends.simulation.translation.steps import Wires
from symdisc.cache import by_identity
from symdisc.circuits.readout import circuit_width
from symdisc.data.setting import Setting
from symdisc_devices.errors import InputError


class Assembled(NamedTuple):
    """A setting that is ready to run.

    Attributes:
        setting: With the preparation in place of its placeholders.
        uses: How many of those there were.
    """

    setting: Setting
    uses: int
    program: Program
    placed: Placed | None


class Assembler:
    """Puts the preparation into settings, and compiles them if there is a device.

    Args:
        plain: The programs are for a user's sampler, and must hold the preparation as gates.
    """

    def __init__(self, preparation: Preparation, placement: Placement | None, *, plain: bool):
        self._preparation = preparation
        self._placement = placement
        self._plain = plain
        self._spliced = by_identity(2048)(preparation.splice)
        self._flat = by_identity(2048)(partial(preparation.splice, rewrite=flat))

    def assemble(self, settings: Sequence[Setting]) -> list[Assembled]:
        concrete, uses = [], []
        for setting in settings:
            _check(setting)
            (body, early), (tail, late) = map(self._spliced, (setting.body, setting.tail))
            if early or late or not setting.measured:
                # No sampler runs a circuit that reads nothing.
                measured = setting.measured or (0,)
                setting = replace(setting, body=body, tail=tail, measured=measured)
            concrete.append(setting)
            uses.append(early + late)
        placed: Sequence[Placed | None] = [None] * len(concrete)
        if self._placement is not None:
            placed = self._placement.place(concrete)
            programs = [each.program for each in placed if each is not None]
        elif self._plain:
            programs = list(map(self._plain_program, settings, concrete))
        else:
            programs = [Program.of((e.body, e.tail), _line(e.measured), e.copies) for e in concrete]
        programs = [
            program if setting.variant is None else varied(program, setting.variant)
            for setting, program in zip(settings, programs, strict=True)
        ]
        return list(map(Assembled, concrete, uses, programs, placed))

    def _plain_program(self, setting: Setting, concrete: Setting) -> Program:
        circuits = self._flat(setting.body)[0], self._flat(setting.tail)[0]
        if setting.copies:
            held = setting.copies * len(self._preparation.own_qubits(0))
            width = max(held, max(concrete.measured) + 1, *map(circuit_width, circuits))
            preparation = self._preparation.copies(setting.copies, width)
            return Program.of((preparation, *circuits), _line(concrete.measured))
        return Program.of(circuits, _line(concrete.measured))


def _check(setting: Setting) -> None:
    if len(set(setting.measured)) < len(setting.measured):
        raise InputError(f"{setting.name} reads a qubit twice: {setting.measured}.")
    if setting.copies < 0:
        raise InputError(f"{setting.name} cannot have {setting.copies} copies.")


@lru_cache(maxsize=256)
def _line(indices: tuple[int, ...]) -> Wires:
    return tuple(cirq.LineQubit(int(index)) for index in indices)
