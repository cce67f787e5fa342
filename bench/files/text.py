"""The one place where users' bytes become text."""

import codecs
import re
import stat
from pathlib import Path

from bench.errors import InputError
from bench.files.limits import MOST_BYTES

__all__ = ["decode", "printable", "read_bytes", "read_text"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 leaves five bytes undefined, which a comment in another code page may well use.
_WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder, not a file")
        if status.st_size <= MOST_BYTES:
            with path.open("rb") as file:
                # A pipe has no size to go by.
                data = file.read(-1 if stat.S_ISREG(status.st_mode) else MOST_BYTES + 1)
            if len(data) <= MOST_BYTES:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    raise InputError(f"{path}: is larger than the limit of {MOST_BYTES // 2**20} MB")


def read_text(path: Path) -> str:
    """The file's text with \\n line ends, however Notepad or a spreadsheet saved it."""
    return decode(read_bytes(path), path)[0]


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    stated = _marked_encoding(data) or encoding
    guessed = False
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not known. Try cp1250 or cp932.") from None
    except UnicodeError as error:
        if stated:
            raise InputError(f"{path}: is damaged, or is not {stated} text: {error}") from error
        text, guessed = codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0], True
    if "\0" in text:
        raise InputError(f"{path}: is not a text file in UTF-8, UTF-16 or Windows-1252")
    if "\r" in text:
        text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    # Joined files have a mark at each joint, and DOS programs end theirs with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a"), guessed


def printable(path: Path | str) -> str:
    """A name from an old disk may hold bytes that are not UTF-8, which no database will take."""
    return str(path).encode(errors="replace").decode()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None
