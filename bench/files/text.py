"""The one place where users' bytes become text."""

import codecs
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

from bench.errors import InputError
from bench.files.limits import (
    MB,
    MOST_BYTES,
    MOST_LINE_CHARACTERS,
    MOST_ROWS,
    MOST_TEXT_BYTES,
    check_bytes,
    check_limit,
)

__all__ = ["decode", "decode_lines", "printable", "read_bytes", "read_text"]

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
    """A file's content. It raises InputError if the file cannot be read, or is too large."""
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
    raise InputError(f"{path}: is larger than the limit of {MOST_BYTES // MB} MB")


def read_text(path: Path) -> str:
    """The file's text with \\n line ends, however Notepad or a spreadsheet saved it."""
    return decode(read_bytes(path), path)[0]


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    lines, guessed = decode_lines(data, path, encoding)
    return "\n".join(lines), guessed


def decode_lines(data: bytes, path: Path, encoding: str | None = None) -> tuple[list[str], bool]:
    """The lines, and whether their code page had to be guessed.

    The last line is what follows the last line end, so in most files it is empty.
    """
    check_bytes(path, len(data), MOST_TEXT_BYTES, "a text file")
    stated = _marked_encoding(data) or encoding
    try:
        b" ".decode(stated or "utf-8", "ignore")  # refuses a codec that gives no text, such as hex
        return _lines(codecs.iterdecode(_pieces(data), stated or "utf-8"), path), False
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not known. Try cp1250 or cp932.") from None
    except UnicodeError as error:
        if stated:
            raise InputError(f"{path}: is damaged, or is not {stated} text: {error}") from error
    western = (codecs.charmap_decode(piece, "strict", _WINDOWS_1252)[0] for piece in _pieces(data))
    return _lines(western, path), True


def _pieces(data: bytes) -> Iterator[bytes]:
    return (data[start : start + MB] for start in range(0, len(data), MB))


def _lines(pieces: Iterable[str], path: Path) -> list[str]:
    """Joins pieces of text into lines, and stops at the first piece that goes past a limit."""
    lines: list[str] = []
    unfinished = ""
    for piece in pieces:
        if "\0" in piece:
            raise InputError(f"{path}: is not a text file in UTF-8, UTF-16 or Windows-1252")
        # Joined files have a byte-order mark at each joint.
        text = unfinished + piece.replace("\ufeff", "")
        # The next piece may hold the rest of a line end.
        held_back = text[-2:].removeprefix(text[-2:].rstrip("\r"))
        new_lines = _split_lines(text.removesuffix(held_back))
        longest = max(new_lines, key=len)
        place = f"{path}, line {len(lines) + new_lines.index(longest) + 1}"
        check_limit(place, len(longest), MOST_LINE_CHARACTERS, "characters in a line")
        unfinished = new_lines.pop() + held_back
        lines += new_lines
        check_limit(path, len(lines), MOST_ROWS, "rows")
    # DOS programs end their files with Ctrl-Z.
    return lines + _split_lines(unfinished.rstrip("\x1a"))


def _split_lines(text: str) -> list[str]:
    """At any system's line ends, and the doubled CR that Python's csv module writes on Windows."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def printable(path: Path | str) -> str:
    """A path that any database will take, though its name may hold bytes that are not UTF-8."""
    return str(path).encode(errors="replace").decode()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None
