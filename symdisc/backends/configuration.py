"""What a run uses, once its options are known to go together."""

from dataclasses import dataclass
from enum import StrEnum

import cirq
import cirq_google

from symdisc.backends.simulator import Simulator, check_noise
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
        return cls(sampler, device, gate, _has_noise(sampler), None)

    @property
    def kind(self) -> SamplerKind:
        return SamplerKind.SIMULATOR if self.sampler is None else _kind(self.sampler)

    @property
    def processor(self) -> str | None:
        """The id of Google's processor, real or virtual."""
        if not isinstance(self.sampler, cirq_google.ProcessorSampler):
            return None
        name = getattr(self.sampler.processor, "processor_id", None)
        return name if isinstance(name, str) else None

    @property
    def source(self) -> str:
        """How a journal of format 1 names the origin of the counts."""
        return "simulator" if self.sampler is None else "sampler"


def _kind(sampler: object) -> SamplerKind:
    if not isinstance(sampler, cirq_google.ProcessorSampler):
        return SamplerKind.OTHER
    if isinstance(sampler.processor, cirq_google.engine.SimulatedLocalProcessor):
        return SamplerKind.VIRTUAL_PROCESSOR
    return SamplerKind.REAL_PROCESSOR


def _has_noise(sampler: object) -> bool:
    """A sampler declares its noise as Cirq's simulators do, in `noise`. A real processor has it."""
    if (noise := getattr(sampler, "noise", None)) is not None:
        return bool(noise) and noise != cirq.NO_NOISE
    # The virtual engine has no public way to the simulator behind it.
    if isinstance(sampler, cirq_google.ValidatingSampler):
        return _has_noise(getattr(sampler, "_sampler", None))
    if _kind(sampler) is SamplerKind.VIRTUAL_PROCESSOR:
        return _has_noise(getattr(getattr(sampler, "processor", None), "_sampler", None))
    return _kind(sampler) is SamplerKind.REAL_PROCESSOR
