"""What a run uses, once its options are known to go together."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import cirq
import cirq_google
import numpy as np

from symdisc.backends.simulator import Simulator, check_noise
from symdisc.backends.vendors import is_noisy_vendor
from symdisc.data.counts import Reals
from symdisc_devices.device import Device
from symdisc_devices.errors import InputError


class SamplerKind(StrEnum):
    """What takes the shots. Journals store these words."""

    SIMULATOR = "simulator"
    VIRTUAL_PROCESSOR = "virtual processor"
    REAL_PROCESSOR = "real processor"
    OTHER = "other sampler"


@dataclass(frozen=True)
class Configuration:
    """A sampler, and the device and gate that its circuits are compiled for.

    Attributes:
        sampler: The user's, or None for our own simulator.
        noisy: Our simulator adds the device's noise, or the user's sampler has some of its own.
        sampler_seed: Drawn from a `Simulator` that was handed in, whose work the run takes over.
    """

    sampler: cirq.Sampler | None
    device: Device | None
    gate: str | None
    noisy: bool
    sampler_seed: int | None

    @classmethod
    def checked(
        cls, sampler: cirq.Sampler | None, device: Device | None, gate: str | None, noise: bool
    ) -> "Configuration":
        """Raises `InputError` if an option would be ignored or contradicts another."""
        sampler_seed = None
        if isinstance(sampler, Simulator):
            if None not in (device, sampler.device) and device != sampler.device:
                raise InputError("The simulator was made for another device than the one named.")
            device = device or sampler.device
            # A subclass may count or alter what it is sent, so it is treated as any other sampler.
            if type(sampler) is Simulator:
                noise, sampler_seed = noise or sampler.noise, sampler.next_seed()
                sampler = None
        if gate is not None and device is None:
            raise InputError("A two-qubit gate needs a device: name one, such as willow_pink.")
        gate = None if device is None else device.resolve_gate(gate)
        if sampler is None:
            if noise:
                check_noise(device, gate)
            return cls(None, device, gate, noise, sampler_seed)
        if isinstance(sampler, type) or not callable(getattr(sampler, "run_sweep", None)):
            raise InputError(f"The sampler must be an instance of cirq.Sampler, not {sampler!r}.")
        if noise and not _has_noise(sampler):
            raise InputError(
                "Noise is added by the built-in simulator alone, and this sampler would run "
                "without it. Leave out one of the two. If the sampler has noise of its own, give "
                "it the attribute noise = True."
            )
        configuration = cls(sampler, device, gate, _has_noise(sampler), None)
        for warning in configuration.warnings:
            warnings.warn(warning, stacklevel=2)
        return configuration

    @property
    def warnings(self) -> tuple[str, ...]:
        """Given before any shot is spent, and kept for the result."""
        device, gate = self.device, self.gate
        if self.sampler is None or not self.noisy:
            return ()
        if device is None or not device.calibration.readout:
            lack = "no calibration of its readout, so misreadings are not corrected"
        elif gate is not None and not device.is_calibrated(gate):
            lack = f"no calibration for {gate}, so those gates count as perfect"
        else:
            return ()
        return (
            f"The sampler is noisy and has {lack}. A symmetry may fail for that alone. Give a "
            "device with its calibration.",
        )

    @property
    def kind(self) -> SamplerKind:
        return SamplerKind.SIMULATOR if self.sampler is None else _kind(self.sampler)

    @property
    def processor(self) -> str | None:
        """The id of Google's processor, real or virtual."""
        name = getattr(_processor(self.sampler), "processor_id", None)
        return name if isinstance(name, str) else None

    def readout_errors(self, measured: Sequence[cirq.Qid]) -> Reals | None:
        """Calibrated [P(1|0), P(0|1)] for each of a circuit's measured qubits, if they apply."""
        if not self.noisy or self.device is None:
            return None
        errors = self.device.readout_errors(
            measured, parallel=self.kind is SamplerKind.REAL_PROCESSOR
        )
        return None if errors is None else np.array(errors, dtype=np.float64)

    @property
    def source(self) -> str:
        """How a journal of format 1 names the origin of the counts."""
        return "simulator" if self.sampler is None else "sampler"


def _processor(sampler: object) -> object:
    """That of Google's sampler, or the real one behind a user's class that holds such a sampler."""
    if isinstance(sampler, cirq_google.ProcessorSampler):
        return sampler.processor
    held = getattr(sampler, "__dict__", {}).values()
    inner = (each.processor for each in held if isinstance(each, cirq_google.ProcessorSampler))
    return next((each for each in inner if isinstance(each, cirq_google.EngineProcessor)), None)


def _kind(sampler: object) -> SamplerKind:
    if isinstance(processor := _processor(sampler), cirq_google.engine.SimulatedLocalProcessor):
        return SamplerKind.VIRTUAL_PROCESSOR
    return SamplerKind.OTHER if processor is None else SamplerKind.REAL_PROCESSOR


def _has_noise(sampler: object) -> bool:
    """A sampler declares its noise as Cirq's simulators do, in `noise`. Hardware need not."""
    if (noise := getattr(sampler, "noise", None)) is not None:
        return bool(noise) and noise != cirq.NO_NOISE
    # The virtual engine has no public way to the simulator behind it.
    if isinstance(sampler, cirq_google.ValidatingSampler):
        return _has_noise(getattr(sampler, "_sampler", None))
    if _kind(sampler) is SamplerKind.VIRTUAL_PROCESSOR:
        return _has_noise(getattr(_processor(sampler), "_sampler", None))
    return _kind(sampler) is SamplerKind.REAL_PROCESSOR or is_noisy_vendor(sampler)
