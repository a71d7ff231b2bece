"""Files as bytes or text, in whichever encoding and with whichever line ends they were saved."""

import codecs
import stat
from pathlib import Path

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise CaseError(f"{path}: is {'a folder, not a file' if path.is_dir() else 'not an ordinary file'}")
        if status.st_size > limit:
            raise CaseError(f"{path}: has {status.st_size / 1e6:.0f} MB, and the limit is {limit / 1e6:.0f} MB")
        return path.read_bytes()
    except FileNotFoundError:
        raise CaseError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise CaseError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path))


def decode(content: bytes, name: str) -> str:
    """The text, with every line ending in a line feed."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _narrow_text(content.removeprefix(codecs.BOM_UTF8))
    except UnicodeDecodeError as error:
        raise CaseError(f"{name}: is cut short, or is not text: byte {error.start + 1} is not {encoding}") from None
    # Old DOS programs end a file with Ctrl-Z, and joined files carry their marks along.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise CaseError(f"{name}: is not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    start = content[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _narrow_text(content: bytes) -> str:
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
