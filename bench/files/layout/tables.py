"""The records of a layout, and their form as plain data."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bench.errors import InputError
from bench.files.layout.meanings import OTHER, REMARK, STATUS, TITLE, Meaning
from bench.files.layout.questions import Question, UnexplainedError

KINDS = ("aging", "lives", "spectra", "capture")
SETTINGS = (
    *("encoding", "decimal", "sheet", "dates", "time_unit", "values"),
    *("columns", "sample_rate", "fixture", "reference", "hidden"),
)
"""The fields of `ReadOptions` that a layout keeps."""


@dataclass(frozen=True)
class Column:
    """One column of a table, and what it holds."""

    number: int
    """From 1, as a spreadsheet counts. It is 0 in a layout that goes by the heading alone."""
    heading: str
    meaning: Meaning = field(default_factory=lambda: Meaning(OTHER))
    is_settled: bool = True
    """False while a question about it is open. Its meaning is then only the likeliest."""

    @property
    def at(self) -> int:
        """Its index in a row of cells."""
        return self.number - 1


@dataclass(frozen=True)
class Row:
    """A row that holds no values, or that the user has said does."""

    line: int
    text: str
    meaning: Meaning


@dataclass(frozen=True)
class TableLayout:
    """One table. Each row from `first_line` to `last_line` holds values, unless `rows` has it."""

    sheet: str | None
    header: tuple[int, ...]
    """The lines of its headings."""
    first_line: int
    last_line: int
    columns: tuple[Column, ...]
    rows: tuple[Row, ...] = ()
    titles: tuple[Row, ...] = ()
    """Each with the first line that it governs, and all that holds from there to the next."""

    @property
    def meanings(self) -> dict[int, Meaning]:
        """By the index of each column in a row of cells."""
        return {column.at: column.meaning for column in self.columns}

    @property
    def text_rows(self) -> list[Row]:
        """Its titles and remarks."""
        return [row for row in self.rows if row.meaning.holds in (TITLE, REMARK)]


@dataclass(frozen=True)
class Layout:
    """How one file is read.

    Given back in `ReadOptions.layout`, it says how to read any file with the same headings: what
    it settles holds, and the rest, such as where the rows end, is found anew.
    """

    kind: str
    tables: tuple[TableLayout, ...] = ()
    marks: Mapping[str, str] = field(default_factory=dict)
    """What a word in a cell, or a sign beside a number, means: {"*": "survived"}."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """What is said of the whole file, by the names in `SETTINGS`: {"dates": "dmy"}."""
    questions: tuple[Question, ...] = ()
    """What is unexplained. They are of one file, and are not saved."""
    notes: tuple[str, ...] = ()
    """What the guess has assumed. They are not saved either."""

    @property
    def fingerprint(self) -> str:
        """Equal for files with the same headings, whatever their rows, case and spacing."""
        headings = (
            tuple(folded(column.heading) for column in table.columns if column.heading)
            for table in self.tables
        )
        return hashlib.sha256(json.dumps(sorted(set(headings))).encode()).hexdigest()[:16]

    @property
    def has_readings(self) -> bool:
        """Whether some column holds a quantity's values."""
        meanings = (meaning for table in self.tables for meaning in table.meanings.values())
        return any(meaning.is_reading and meaning.holds != STATUS for meaning in meanings)

    def check_settled(self, path: object) -> None:
        """Raises UnexplainedError while a question is open. Nothing is read until then."""
        if self.questions:
            raise UnexplainedError(path, self.questions, self)

    def to_dict(self) -> dict[str, Any]:
        """As JSON and TOML can hold it."""
        return {
            "kind": self.kind,
            "settings": dict(self.settings),
            "marks": dict(self.marks),
            "tables": [_table_to_dict(table) for table in self.tables],
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Layout":
        """Raises InputError if it is no layout. All but what it is to settle may be left out."""
        try:
            _check_keys(content, ("kind", "settings", "marks", "tables"))
            _check_keys(content.get("settings", {}), SETTINGS)
            if content.get("kind", "") not in ("", *KINDS):
                raise InputError(f"kind must be one of {', '.join(KINDS)}")
            return cls(
                content.get("kind", ""),
                tuple(map(_table_from_dict, content.get("tables", ()))),
                {str(mark): str(means) for mark, means in content.get("marks", {}).items()},
                {name: str(value) for name, value in content.get("settings", {}).items()},
            )
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"is not in the form of a layout: {error}") from error


def folded(text: str) -> str:
    """A heading without its spaces, and in lower case but for an M, since mΩ is not MΩ."""
    return "".join(each if each == "M" else each.casefold() for each in "".join(text.split()))


def _table_to_dict(table: TableLayout) -> dict[str, Any]:
    def row(each: Row) -> dict[str, Any]:
        return {"line": each.line, "text": each.text} | each.meaning.to_dict()

    def column(each: Column) -> dict[str, Any]:
        doubt = {} if each.is_settled else {"settled": False}
        return {"number": each.number, "heading": each.heading} | each.meaning.to_dict() | doubt

    return ({} if table.sheet is None else {"sheet": table.sheet}) | {
        "header": list(table.header),
        "first_line": table.first_line,
        "last_line": table.last_line,
        "columns": list(map(column, table.columns)),
        "rows": list(map(row, table.rows)),
        "titles": list(map(row, table.titles)),
    }


def _table_from_dict(content: Mapping[str, Any]) -> TableLayout:
    def row(given: Mapping[str, Any]) -> Row:
        said = dict(given)
        line = int(said.pop("line", 0))
        text = str(said.pop("text", ""))
        return Row(line, text, Meaning.from_dict(said))

    def column(given: Mapping[str, Any]) -> Column:
        said = dict(given)
        number = int(said.pop("number", 0))
        heading = str(said.pop("heading", ""))
        is_settled = bool(said.pop("settled", True))
        return Column(number, heading, Meaning.from_dict(said), is_settled)

    _check_keys(content, tuple(TableLayout.__dataclass_fields__))
    return TableLayout(
        None if content.get("sheet") is None else str(content["sheet"]),
        tuple(map(int, content.get("header", ()))),
        int(content.get("first_line", 0)),
        int(content.get("last_line", 0)),
        tuple(map(column, content.get("columns", ()))),
        tuple(map(row, content.get("rows", ()))),
        tuple(map(row, content.get("titles", ()))),
    )


def _check_keys(content: Mapping[str, Any], known: tuple[str, ...]) -> None:
    if unknown := sorted(content.keys() - set(known)):
        raise InputError(f"{unknown[0]!r} is not one of {', '.join(known)}")
