"""Reading users' files, whatever wrote them, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from symdisc_devices.errors import InputError

MAX_TEXT_BYTES = 256 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The content of a file that exists, is not empty and has at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 2**20} MiB.")
    if not data:
        raise InputError(f"{path}: the file is empty.")
    return data


def decode_text(data: bytes, source: str) -> str:
    """Text with plain newlines and spaces, from UTF-8, UTF-16, UTF-32 or a legacy code page.

    Every format that we read is ASCII outside its comments and names, so the choice of code
    page cannot change a result.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"{source}: the file is not valid {encoding} text.") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source}: this is a binary file, not text.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty.")
    return text


def read_text(path: Path) -> str:
    """The text of a user's file."""
    return decode_text(read_bytes(path), str(path))


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file so that a failure leaves the earlier file, or none, and never half of one."""
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not a regular file.")
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()
