"""What a guess could not explain, and the answers that settle it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bench.errors import InputError

if TYPE_CHECKING:
    from bench.files.layout.tables import Layout

_MOST_TOLD = 5


@dataclass(frozen=True)
class Place:
    """A sheet, a row or a cell. Lines and columns count from 1, as a spreadsheet shows them."""

    sheet: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        """The sheet and the line. A sentence names its column by the heading."""
        parts = [] if self.sheet is None else [f"sheet {self.sheet!r}"]
        if self.line is not None:
            parts.append(f"{'line' if self.sheet is None else 'row'} {self.line}")
        return ", ".join(parts)

    def in_file(self, path: object) -> str:
        return f"{path}, {self}".removesuffix(", ")

    def answer(self, label: str, meaning: str) -> "Answer":
        """The answer that gives this row a meaning."""
        return Answer(label, f"{self}={meaning}")


@dataclass(frozen=True)
class Answer:
    """One way to settle a question."""

    label: str
    """A sentence to choose by: "They survived"."""
    text: str
    """As `--answer` and `ReadOptions.answers` take it: `mark *=survived`."""


@dataclass(frozen=True)
class Question:
    """Something unexplained, and where it stands."""

    place: Place
    sentence: str
    answers: tuple[Answer, ...] = ()
    """The likely ones. There are none where only a change to the file or the layout will do."""

    def told(self, path: object) -> str:
        """With the file, the place, and the flag for each answer."""
        flags = (f'\n  {each.label}: --answer "{_quoted(each.text)}"' for each in self.answers)
        return f"{self.place.in_file(path)}: {self.sentence}{''.join(flags)}"


class UnexplainedError(InputError):
    """A file is not read, since something in it that could change the result is unexplained."""

    def __init__(
        self, path: object, questions: Sequence[Question], layout: "Layout | None" = None
    ) -> None:
        told = [question.told(path) for question in questions[:_MOST_TOLD]]
        if len(questions) > _MOST_TOLD:
            told.append(f"`capbench layout` shows {len(questions) - _MOST_TOLD} more questions.")
        super().__init__("\n".join(told))
        self.path = path
        self.questions = tuple(questions)
        self.layout = layout

    def __reduce__(self) -> tuple[Any, ...]:
        """An upload is read in a process of its own, from which this comes back."""
        return type(self), (self.path, self.questions, self.layout)


def questions_in(error: InputError, path: object) -> tuple[Question, ...]:
    """Any refusal of a file can be shown as a question, though perhaps with no answers."""
    if isinstance(error, UnexplainedError):
        return error.questions
    return (Question(Place(), str(error).removeprefix(str(path)).lstrip(",: ")),)


def _quoted(text: str) -> str:
    """A mark comes from the user's file, and must stay text when the line is pasted in a shell."""
    return re.sub(r'(["$`\\])', r"\\\1", text)
