"""Touchstone files of one or two ports, versions 1 and 2, by the IBIS Open Forum's rules."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files._grid import Grid, Row, cut_in_last_row
from bench.files._numbers import Floats, to_float
from bench.files._telling import places, row_word
from bench.files.source import Source
from bench.files.spectra._network import Network, impedance_of
from bench.files.spectra._sweeps import OVERLOAD, Complexes, Recording
from bench.files.table import as_text
from bench.files.text import decode_lines

_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FORMS = {"ri": "real and imaginary", "ma": "magnitude and angle", "db": "dB and angle"}
_OPTION = r"(?:[kmg]?hz|[syzgh]|ri|ma|db|r(?:\s*\d[\d.,]*(?:e[-+]?\d+)?(?![\d.,]))+)(?:\s+|$)"
_OPENING = re.compile(rf"#\s*(?:{_OPTION}){{2,4}}|\[version\].*", re.IGNORECASE)
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_SUFFIX = re.compile(r"\.[syz]\d+p", re.IGNORECASE)
_NOISE_WIDTH = 5


@dataclass
class _Parts:
    """A file's lines, sorted by what they hold."""

    path: Path
    options: tuple[int, list[str]] | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    noise: list[int] = field(default_factory=list)

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def said(self, keyword: str) -> str:
        return " ".join(self.keywords.get(keyword, ()))


def is_touchstone(source: Source) -> bool:
    """By its option line. Its name counts too, so that a faulty one is not read as a table."""
    texts = (_bare(text) for _, text in islice(_lines(source), 500))
    return bool(_SUFFIX.fullmatch(source.path.suffix)) or any(map(_OPENING.fullmatch, texts))


def read_touchstone(source: Source) -> Recording:
    parts = _sorted(source)
    unit, kind, form, reference_ohm = _options(parts)
    is_first_version = "version" not in parts.keywords
    ports = _ports(parts)
    order = _order(parts) if ports == 2 else [0]
    values, lines = _points(parts, 1 + 2 * len(set(order)), wraps=not is_first_version)
    if (values[:, 0] < 0).any():
        raise parts.error(lines[int(values[:, 0].argmin())], "a frequency cannot be negative")
    stated = [to_float(each) or 0.0 for each in parts.keywords.get("reference", ())]
    references = np.array(stated or reference_ohm)
    if references.size not in (1, ports) or not (references > 0).all():
        raise parts.error(None, "needs one reference resistance above zero, or one for each port")
    references = np.resize(references, ports)
    with np.errstate(all="ignore"):
        matrix = _complex(values[:, 1::2], values[:, 2::2], form)[:, order]
        matrix = matrix.reshape(-1, ports, ports)
        if not is_first_version:  # whose Y and Z are in siemens and ohms, and not normalised
            power = {"s": 0.0, "y": 0.5, "z": -0.5}[kind]
            matrix = matrix * np.outer(references, references) ** power
        ohm, how = impedance_of(Network(kind, matrix, references), source)
    ohm = np.where(np.isfinite(ohm), ohm, np.nan)
    recording = Recording(values[:, 0] * _UNITS[unit], ohm, "Touchstone", places=lines)
    recording.place_word = row_word(source.grids[0])
    against = " and ".join(f"{each:g}" for each in dict.fromkeys(references))
    scaled = f"normalised to {against} ohm" if is_first_version or kind == "s" else "not normalised"
    recording.account.holds = f"{kind.upper()} as {_FORMS[form]}, {scaled}; {how}"
    if parts.noise:
        recording.account.leave("noise data", places(parts.noise))
    planned = to_float(parts.said("number of frequencies"))
    if planned and len(lines) < planned:
        recording.flags.append(f"the file holds {len(lines)} of {planned:g} points")
    return recording


def _bare(line: str) -> str:
    """Without its comment, or what a spreadsheet put around its cells."""
    return line.partition("!")[0].replace(";", " ").replace('"', " ").strip(", \t")


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    grid = source.grids[0]
    if grid.sheet is not None:
        return zip(grid.lines, (" ".join(map(as_text, row)) for row in grid.rows), strict=True)
    return enumerate(decode_lines(source.data, source.path, source.options.encoding)[0], 1)


def _words(text: str) -> list[str]:
    """A comma is a decimal mark only where spaces set the numbers apart."""
    words = text.casefold().split()
    if "," in text and ("." in text or len(words) == 1 or ", " in text):
        return text.casefold().replace(",", " ").split()
    return words


def _sorted(source: Source) -> _Parts:
    parts, section = _Parts(source.path), "network data"
    for line, text in ((line, _bare(text)) for line, text in _lines(source)):
        if keyword := _KEYWORD.fullmatch(text):
            name = " ".join(keyword[1].casefold().split())
            if section != "begin information" or name == "end information":
                section, parts.keywords[name] = name, _words(keyword[2])
        elif text.startswith("#"):
            words = _words(re.sub(r"(?i)\br(?=\d)", "r ", text[1:]))
            if parts.options and parts.rows and words != parts.options[1]:
                raise parts.error(line, "a second file seems to start here. Save each by itself.")
            parts.options = parts.options or (line, words)
            section = "network data" if section == "version" else section
        elif not text:
            continue
        elif section == "network data":
            parts.rows.append([*_words(text)])
            parts.lines.append(line)
        elif section == "noise data":
            parts.noise.append(line)
        elif section == "reference":
            parts.keywords[section] += _words(text)
        elif section != "begin information":
            raise parts.error(line, "expected a keyword here, such as [Network Data]")
    grid = Grid(source.path, parts.rows, parts.lines, open_ended=source.grids[0].open_ended)
    if "end" not in parts.keywords and cut_in_last_row(grid, range(len(parts.rows))):
        raise parts.error(parts.lines[-1], "is cut short: the file ends in the middle of this row")
    return parts


def _options(parts: _Parts) -> tuple[str, str, str, list[float]]:
    """What the option line leaves out has the standard's default."""
    example = "such as '# Hz S RI R 50'"
    if parts.options is None:
        cause = f"has no Touchstone option line to say what its numbers are. Add one, {example}."
        raise parts.error(None, cause)
    line, words = parts.options
    unit, kind, form, ohms = "ghz", "s", "ma", []
    for word in words:
        if word in _UNITS:
            unit = word
        elif word in ("s", "y", "z"):
            kind = word
        elif word in _FORMS:
            form = word
        elif word in ("g", "h"):
            raise parts.error(line, "hybrid parameters are not read. Export S, Y or Z.")
        elif "r" in words and (value := to_float(word)) is not None:
            ohms.append(value)
        elif word != "r":
            raise parts.error(line, f"{word[:20]!r} has no place in an option line, {example}")
    return unit, kind, form, ohms or [50.0]


def _ports(parts: _Parts) -> int:
    if not parts.rows:
        raise parts.error(None, "holds no spectrum: it has no rows of numbers")
    # With three ports or more, a point goes on in lines that have no frequency.
    widths = [len(row) for row in parts.rows[:2]]
    has_more = widths in ([7, 6], [9, 8]) or widths[0] > 9
    ports = parts.said("number of ports") or ("more" if has_more else "12"[widths[0] > 3])
    if ports not in ("1", "2") or "mixed-mode order" in parts.keywords:
        cause = "only Touchstone files of one or two plain ports are read. Export a .s1p or a .s2p."
        raise parts.error(None, cause)
    return int(ports)


def _order(parts: _Parts) -> list[int]:
    """Where a point holds 11, 12, 21 and 22."""
    if parts.said("matrix format") in ("lower", "upper"):
        return [0, 1, 1, 2]
    return [0, 1, 2, 3] if parts.said("two-port data order") == "12_21" else [0, 2, 1, 3]


def _points(parts: _Parts, width: int, *, wraps: bool) -> tuple[Floats, list[int]]:
    """A row for each frequency, and the line on which it starts."""
    values: list[float] = []
    starts: list[int] = []
    for line, row in zip(parts.lines, parts.rows, strict=True):
        try:
            numbers = [float(str(word).replace(",", ".")) for word in row]
        except ValueError as error:
            text = " ".join(map(str, row))[:60]
            raise parts.error(line, f"{text!r} is not a row of numbers") from error
        # In version 1, only a fall in frequency tells that noise data begins.
        is_noise = not wraps and len(row) == _NOISE_WIDTH < width and bool(values)
        if is_noise and numbers[0] <= values[-width]:
            parts.noise.append(line)
            continue
        have = len(values) % width
        if have + len(row) > width or (not wraps and len(row) < width):
            raise parts.error(line, f"has {have + len(row)} values, where a point has {width}")
        starts += [] if have else [line]
        values += numbers
    if len(values) % width:
        raise parts.error(starts[-1], "is cut short: the file ends in the middle of this point")
    table = np.array(values).reshape(-1, width)
    return np.where(table < OVERLOAD, table, np.nan), starts


def _complex(first: Floats, second: Floats, form: str) -> Complexes:
    if form == "ri":
        return np.asarray(first + 1j * second, np.complex128)
    size = 10 ** (first / 20) if form == "db" else first
    return np.asarray(size * np.exp(1j * np.radians(second)), np.complex128)
