"""What can be known of a setting without running it: whether it fits, and what it costs."""

import math

import cirq

from symdisc.backends.configuration import Configuration
from symdisc.backends.external import External
from symdisc.backends.programs.assembly import Assembled, Assembler
from symdisc.backends.programs.placement import Placed, Placement
from symdisc.backends.programs.preparation import Preparation
from symdisc.backends.programs.stages import Filler
from symdisc.backends.simulated import SimulatedBackend
from symdisc.backends.state import State
from symdisc.data.counts import MAX_MEASURED_QUBITS, Reals
from symdisc.data.setting import Setting
from symdisc.data.variant import Site
from symdisc_compile.report import Report
from symdisc_devices.errors import InputError


class Machine:
    """A state on a device and a backend. It implements `Hardware`.

    Args:
        backend: None where a user's counts are replayed without their sampler.
        fill: Compiles a batch of circuits.
    """

    def __init__(
        self,
        state: State,
        configuration: Configuration,
        backend: SimulatedBackend | External | None,
        fill: Filler,
    ) -> None:
        device, gate = configuration.device, configuration.gate
        self.space, self.device, self.backend = state.space, device, backend
        self.noisy, self.errors_of = configuration.noisy, configuration.readout_errors
        self.gate, self.warnings = gate, configuration.warnings
        self.max_qubits = None if device is None else len(device.qubits)
        self._costliest: dict[str, Placed] = {}
        self._preparation = Preparation(state, device)
        self._placement = None
        if device is not None and gate is not None:
            self._placement = Placement(self._preparation, device, gate, fill)
            self._placement.check_width(self._preparation.width, "The state")
        plain = not isinstance(backend, SimulatedBackend)
        self._assembler = Assembler(self._preparation, self._placement, plain=plain)
        self.assemble = self._assembler.assemble
        if device is not None:
            self.assemble_bases()

    def assemble_bases(self) -> Assembled:
        """The preparation, read on every qubit, for one-qubit bases to follow."""
        return self.assemble([Setting.computational("one_qubit_bases", self.space.num_qubits)])[0]

    def refusal(self, setting: Setting) -> str | None:
        try:
            check_width(setting)
            (assembled,) = self.assemble([setting])
            return None if self.backend is None else self.backend.refusal(assembled.program, 1)
        except InputError as error:
            return str(error)

    def readout_errors(self, setting: Setting) -> Reals | None:
        if not self.noisy:
            return None
        return self.errors_of(self.assemble([setting])[0].program.measured[: len(setting.measured)])

    def report(self, setting: Setting) -> Report | None:
        """That of the whole compiled circuit, or None without a device."""
        placed = None if self._placement is None else self.assemble([setting])[0].placed
        return None if placed is None or self._placement is None else self._placement.report(placed)

    def fidelity(self, setting: Setting) -> float | None:
        report = self.report(setting)
        return None if report is None else report.estimated_fidelity

    def faults(self, setting: Setting) -> float | None:
        if isinstance(self.backend, SimulatedBackend) and not self.noisy:
            return 0.0
        report = self.report(setting)
        if report is None or not report.estimated_fidelity:
            return None
        return -math.log(report.estimated_fidelity / report.fidelity_factors.get("readout", 1.0))

    def sites(self, setting: Setting) -> tuple[Site, ...]:
        measured = self.assemble([setting])[0].program.measured
        return tuple(
            (qubit.row, qubit.col) if isinstance(qubit, cirq.GridQubit) else (0, line)
            for qubit, line in zip(measured, setting.measured, strict=False)
        )

    def preparation_gate(self) -> cirq.Gate:
        """An opaque gate for the preparation, to use in settings with no copies.

        Each use of it or its inverse costs a shot. Raises `InputError` if it is not unitary.
        """
        return self._preparation.gate()

    @property
    def reports(self) -> dict[str, Report]:
        """The preparation's cost, and that of the costliest circuit run under each name."""
        if self._placement is None:
            return {}
        reports = {name: self._placement.report(placed) for name, placed in self._costliest.items()}
        return {"preparation": self._placement.head(1).report, **reports}

    @property
    def approximations(self) -> tuple[str, ...]:
        """A sentence on each that the simulation has made."""
        return self.backend.notes if isinstance(self.backend, SimulatedBackend) else ()

    def note_cost(self, assembled: Assembled) -> None:
        if (placed := assembled.placed) is not None:
            name = assembled.setting.name
            rivals = self._costliest.get(name, placed), placed
            self._costliest[name] = max(rivals, key=lambda each: each.two_qubit_gates)


def check_width(setting: Setting) -> None:
    if (width := len(setting.measured)) > MAX_MEASURED_QUBITS:
        raise InputError(
            f"{setting.name} reads {width} qubits; the limit is {MAX_MEASURED_QUBITS}."
        )
