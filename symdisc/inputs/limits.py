"""Limits on input, far above real use, so that a runaway file is refused before it fills memory."""

from symdisc_devices.errors import InputError

MAX_ARRAY_BYTES = 2**30
MAX_OPERATIONS = 2_000_000
MAX_NESTING = 64
MAX_BITS = 4096


def check_operations(count: int) -> None:
    if count > MAX_OPERATIONS:
        raise InputError(
            f"the circuit expands to more than the limit of {MAX_OPERATIONS:,} operations."
        )


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"the circuit is nested deeper than the limit of {MAX_NESTING} levels.")


def check_bits(count: int, kind: str) -> None:
    if count > MAX_BITS:
        raise InputError(f"the circuit declares {count:,} {kind}; the limit is {MAX_BITS:,}.")
