"""Whether a journal's shots may serve a run. Shots of different origins are never mixed."""

import warnings

from symdisc.backends.configuration import Configuration, SamplerKind
from symdisc.data.journal import Journal
from symdisc_devices.errors import InputError


def source_of(
    journal: Journal | None, configuration: Configuration, replay: bool
) -> tuple[str, bool]:
    """Whose counts a run's will be, and whether they are noisy.

    A journal of the other source is read, and never extended.
    """
    if journal is None or journal.origin is None or not journal.has_counts():
        if journal is not None and replay:
            raise InputError(f"{journal.path}: the journal holds no counts.")
        return configuration.source, configuration.noisy
    origin = journal.origin
    if configuration.sampler is not None:
        _check_sampler(journal, configuration)
    if configuration.source == origin.source:
        return origin.source, configuration.noisy
    if configuration.sampler is not None:
        warnings.warn(
            f"{journal.path} holds simulated counts. They are used, and the sampler is not.",
            stacklevel=4,
        )
    return origin.source, configuration.noisy or bool(origin.noise)


def _check_sampler(journal: Journal, configuration: Configuration) -> None:
    """A rehearsal and a real processor can share a device, a calibration and a seed."""
    assert journal.origin is not None
    simulated = SamplerKind.SIMULATOR if journal.origin.source == "simulator" else None
    kind, processor = journal.notes.get("kind", simulated), journal.notes.get("processor")
    is_real = configuration.kind is SamplerKind.REAL_PROCESSOR
    if kind is None:
        if is_real:
            warnings.warn(
                f"{journal.path} has format 1, which does not say what took its counts. If they "
                "are from a rehearsal, name a new journal.",
                stacklevel=5,
            )
        return
    # A sampler of another kind may be a wrapper around the same processor.
    was_real = kind == SamplerKind.REAL_PROCESSOR
    differs = is_real != was_real and (is_real or configuration.kind is not SamplerKind.OTHER)
    if differs or len({processor, configuration.processor} - {None}) > 1:
        raise InputError(
            f"{journal.path}: its counts are from {_described(kind, processor)}, and this run is "
            f"on {_described(configuration.kind, configuration.processor)}. Name a new journal."
        )


def _described(kind: str, processor: str | None) -> str:
    if kind == SamplerKind.OTHER:
        return "a sampler that is no processor of Google's"
    return f"the {kind}" + ("" if processor is None else f" {processor}")
