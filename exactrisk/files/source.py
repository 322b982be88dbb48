"""The bytes of an input, and the text that they spell. Every reader starts here."""

import codecs
import os
import sys

from exactrisk.core import limits
from exactrisk.core.errors import InputError

STANDARD_INPUT = "-"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def name_of(path: str | os.PathLike[str]) -> str:
    """What messages call an input."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    return "standard input" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)


def read_bytes(path: str | os.PathLike[str], limit: int = limits.FILE_BYTES) -> bytes:
    """The content of a file, or of standard input for `-`."""
    try:
        if os.fspath(path) == STANDARD_INPUT:
            return sys.stdin.buffer.read(limit + 1)
        with open(path, "rb") as stream:
            return stream.read()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    return content.decode(encoding, "replace")
