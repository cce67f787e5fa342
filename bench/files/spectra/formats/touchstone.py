"""Touchstone files of one or two ports, versions 1 and 2, by the IBIS Open Forum's rules."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.files.account import ranges
from bench.files.converting.sweeps import OVERLOAD, Complexes, Recording
from bench.files.finding.widths import cut_in_last_row
from bench.files.grids.grid import Grid, Row
from bench.files.limits import MOST_TOUCHSTONE_VALUES, check_limit
from bench.files.notation.numbers import Floats, as_text, to_float
from bench.files.source import Source
from bench.files.spectra.formats.network import Network, impedance_of
from bench.files.spectra.formats.references import reference_of
from bench.files.text import decode_lines

_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FORMS = {"ri": "real and imaginary", "ma": "magnitude and angle", "db": "dB and angle"}
_OPTION = r"(?:[kmg]?hz|[syzgh]|ri|ma|db|r(?:\s*\d[\d.,]*(?:e[-+]?\d+)?(?![\d.,]))+)(?:\s+|$)"
_OPENING = re.compile(rf"#\s*(?:{_OPTION}){{2,4}}r?|\[version\].*", re.IGNORECASE)
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_SUFFIX = re.compile(r"\.[syz]\d+p", re.IGNORECASE)
_NOISE_WIDTH = 5


@dataclass
class _Options:
    """What the option line says. The defaults are the standard's."""

    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    reference_ohm: list[float] = field(default_factory=list)


@dataclass
class _Parts:
    """A file's lines, sorted by what they hold."""

    path: Path
    option_line: tuple[int, list[str]] | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    noise: list[int] = field(default_factory=list)
    comments: list[tuple[int, str]] = field(default_factory=list)
    _words_read: int = 0

    @property
    def is_first_version(self) -> bool:
        return "version" not in self.keywords

    def add_option_line(self, line: int, text: str) -> None:
        """Only the first counts."""
        words = _words(re.sub(r"(?i)\br(?=\d)", "r ", text[1:]))
        if self.option_line is None:
            self.option_line = (line, words)
        elif self.rows and words != self.option_line[1]:
            raise self.error(line, "a second file seems to start here. Save each by itself.")

    def add_line(self, section: str, line: int, text: str) -> None:
        words = _words(text)
        self._words_read += len(words)
        check_limit(self.path, self._words_read, MOST_TOUCHSTONE_VALUES, "values")
        if section == "network data":
            self.rows.append([*words])
            self.lines.append(line)
        elif section == "noise data":
            self.noise.append(line)
        elif section == "reference":
            self.keywords[section] += words
        elif section != "begin information":
            raise self.error(line, "expected a keyword here, such as [Network Data]")

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def said(self, keyword: str) -> str:
        return " ".join(self.keywords.get(keyword, ()))


def is_touchstone(source: Source) -> bool:
    """Whether it has an option line or such a name, so that a faulty one is not read as a table."""
    texts = (_bare(text) for _, text in islice(_lines(source), 500))
    return bool(_SUFFIX.fullmatch(source.path.suffix)) or any(map(_OPENING.fullmatch, texts))


def read_touchstone(source: Source) -> Recording:
    parts = _sorted(source)
    options = _options(parts)
    ports = _ports(parts)
    order = _order(parts) if ports == 2 else [0]
    values, lines = _points(parts, 1 + 2 * len(set(order)))
    if (values[:, 0] < 0).any():
        raise parts.error(lines[int(values[:, 0].argmin())], "a frequency cannot be negative")
    stated = _stated_references(parts, options, ports)
    reference = reference_of(parts.comments, stated, options.kind, (len(lines), ports), source)
    with np.errstate(all="ignore"):
        entries = _complex(values[:, 1::2], values[:, 2::2], options.form)
        matrix = entries[:, order].reshape(-1, ports, ports)
        if options.kind == "s":
            matrix = reference.as_travelling_waves(matrix)
        elif not parts.is_first_version:
            matrix = reference.normalised(matrix, options.kind)
        ohm, how = impedance_of(Network(options.kind, matrix, reference.ohm), source)
    ohm = np.where(np.isfinite(ohm), ohm, np.nan)
    recording = Recording(values[:, 0] * _UNITS[options.unit], ohm, "Touchstone", places=lines)
    recording.place_word = source.grids[0].row_word
    is_normalised = parts.is_first_version or options.kind == "s"
    scaled = f"normalised to {reference.told}" if is_normalised else "not normalised"
    recording.account.holds = f"{options.kind.upper()} as {_FORMS[options.form]}, {scaled}; {how}"
    if parts.noise:
        recording.account.leave("noise data", ranges(parts.noise))
    planned = to_float(parts.said("number of frequencies"))
    if planned and len(lines) < planned:
        recording.flags.append(f"the file holds {len(lines)} of {planned:g} points")
    return recording


def _stated_references(parts: _Parts, options: _Options, ports: int) -> list[float]:
    """The resistances that the [Reference] keyword or the option line gives, if either does."""
    listed = [to_float(each) or 0.0 for each in parts.keywords.get("reference", ())]
    stated = listed or options.reference_ohm
    if len(stated) not in (0, 1, ports) or min(stated, default=1) <= 0:
        raise parts.error(None, "needs one reference resistance above zero, or one for each port")
    return stated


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
    parts = _Parts(source.path)
    section = "network data"
    for line, whole in _lines(source):
        if "!" in whole:
            parts.comments.append((line, whole.partition("!")[2]))
        text = _bare(whole)
        if keyword := _KEYWORD.fullmatch(text):
            name = " ".join(keyword[1].casefold().split())
            if section != "begin information" or name == "end information":
                section = name
                parts.keywords[name] = _words(keyword[2])
        elif text.startswith("#"):
            parts.add_option_line(line, text)
            if section == "version":
                section = "network data"
        elif text:
            parts.add_line(section, line, text)
    grid = Grid(source.path, parts.rows, parts.lines, open_ended=source.grids[0].open_ended)
    if "end" not in parts.keywords and cut_in_last_row(grid, range(len(parts.rows))):
        raise parts.error(parts.lines[-1], "is cut short: the file ends in the middle of this row")
    return parts


def _options(parts: _Parts) -> _Options:
    example = "such as '# Hz S RI R 50'"
    if parts.option_line is None:
        cause = f"has no Touchstone option line to say what its numbers are. Add one, {example}."
        raise parts.error(None, cause)
    line, words = parts.option_line
    options = _Options()
    for word in words:
        if word in _UNITS:
            options.unit = word
        elif word in ("s", "y", "z"):
            options.kind = word
        elif word in _FORMS:
            options.form = word
        elif word in ("g", "h"):
            raise parts.error(line, "hybrid parameters are not read. Export S, Y or Z.")
        elif "r" in words and (value := to_float(word)) is not None:
            options.reference_ohm.append(value)
        elif word != "r":
            raise parts.error(line, f"{word[:20]!r} has no place in an option line, {example}")
    return options


def _ports(parts: _Parts) -> int:
    if not parts.rows:
        raise parts.error(None, "holds no spectrum: it has no rows of numbers")
    # With three ports or more, a point goes on in lines that have no frequency.
    widths = [len(row) for row in parts.rows[:2]]
    has_more = widths in ([7, 6], [9, 8]) or widths[0] > 9
    ports = parts.said("number of ports")
    if not (ports or has_more):
        ports = "2" if widths[0] > 3 else "1"
    if ports not in ("1", "2") or "mixed-mode order" in parts.keywords:
        cause = "only Touchstone files of one or two plain ports are read. Export a .s1p or a .s2p."
        raise parts.error(None, cause)
    return int(ports)


def _order(parts: _Parts) -> list[int]:
    """Where a point holds 11, 12, 21 and 22."""
    if parts.said("matrix format") in ("lower", "upper"):
        return [0, 1, 1, 2]
    return [0, 1, 2, 3] if parts.said("two-port data order") == "12_21" else [0, 2, 1, 3]


def _points(parts: _Parts, width: int) -> tuple[Floats, list[int]]:
    """A row for each frequency, and the line on which it starts."""
    wraps = not parts.is_first_version  # a point may go on in the next line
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
