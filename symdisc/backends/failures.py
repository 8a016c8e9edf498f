"""Which failures of a sampler may pass, so that the job can be sent again and is paid for once."""

import re
import warnings
from concurrent.futures import CancelledError
from http import HTTPStatus

from symdisc_devices.errors import InputError

RETRY_SECONDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)

# Asking again cannot help with these.
_LASTING_ERRORS = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    CancelledError,
    ImportError,
    LookupError,
    MemoryError,
    NameError,
    NotImplementedError,
    PermissionError,
    TypeError,
    ValueError,
)
# Of the engine's codes for a failed job, these say nothing against the job itself.
_PASSING_CODES = ("SYSTEM_ERROR", "SCHEDULING_EXPIRED")
# cirq-google and cirq-ionq tell the end of a job in the words of a plain RuntimeError.
_ENGINE_FAILURE = re.compile(r"Job \S+ on processor \S+ failed\. (\w+):")
_REFUSED = re.compile(
    r"cancel|invalid|denied|reject|limit of|^job (failed|was not completed)|validation|"
    r"no requested processors",
    re.IGNORECASE,
)
_TIMED_OUT = re.compile(r"time[d ]*out|deadline", re.IGNORECASE)


class JobLostError(Exception):
    """Nothing is known of a job, which may still run."""


def status_code(error: BaseException) -> int | None:
    """The HTTP status that a service answered with."""
    codes = (getattr(error, name, None) for name in ("code", "status_code"))
    return next((int(code) for code in codes if isinstance(code, int) and code >= 400), None)


def may_be_queued(error: BaseException) -> bool:
    """Whether the client gave up waiting, and the job went on."""
    described = f"{type(error).__name__} {error}"
    if _ENGINE_FAILURE.search(described):
        return False
    return isinstance(error, TimeoutError | JobLostError) or bool(_TIMED_OUT.search(described))


def is_passing(error: BaseException) -> bool:
    """Never for a job that was cancelled or refused, or that may still be queued."""
    if isinstance(error, _LASTING_ERRORS) or not isinstance(error, Exception):
        return False
    if failure := _ENGINE_FAILURE.search(str(error)):
        return failure[1] in _PASSING_CODES
    if may_be_queued(error):
        return False
    if (code := status_code(error)) is not None:
        return code == HTTPStatus.TOO_MANY_REQUESTS or code >= HTTPStatus.INTERNAL_SERVER_ERROR
    return not _REFUSED.search(str(error))


def retry_delay(error: Exception, failures: int, hint: str) -> float:
    """The seconds to wait before the next attempt. Raises `InputError` if there should be none.

    Args:
        hint: What to tell a user whose sampler refuses the circuit.
    """
    cause = f"{type(error).__name__}: {error}".rstrip(":. ")
    if not is_passing(error):
        if may_be_queued(error):
            hint = " The job may still be queued, so it was not sent again."
        elif not isinstance(error, ValueError | TypeError | NotImplementedError):
            hint = ""
        raise InputError(f"The sampler failed with {cause}.{hint}") from error
    if failures == len(RETRY_SECONDS):
        raise InputError(f"The sampler failed {failures + 1} times, last with {cause}.") from error
    delay = RETRY_SECONDS[failures]
    warnings.warn(f"The sampler failed with {cause}; trying again in {delay} s.", stacklevel=2)
    return delay
