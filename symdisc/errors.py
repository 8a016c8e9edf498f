"""The errors that the public functions raise."""

from typing import TYPE_CHECKING

from symdisc_devices.errors import InputError

if TYPE_CHECKING:
    from symdisc.results.result import Result

__all__ = ["InputError", "UnsavedResultError"]


class UnsavedResultError(InputError):
    """A file could not be written after the work was done. `result` still holds the result."""

    def __init__(self, message: str, result: "Result") -> None:
        super().__init__(message)
        self.result = result
