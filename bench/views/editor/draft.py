"""Settings that are being edited. They travel in the page, so the server keeps nothing."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import Self

from bench.errors import InputError
from bench.settings.loading import parse_toml
from bench.settings.mistakes import Problem
from bench.views.editor import fields, form
from bench.views.editor.kinds import SetAside
from bench.views.editor.values import Table, as_toml
from bench.views.forms import Field, Form

_TOML = Field("toml", "The campaign as TOML", widget="lines", place="TOML")


class Draft:
    """The text of a campaign file, and the table that it holds if it is valid TOML."""

    def __init__(self, text: str, *, as_toml: bool = False) -> None:
        self.text = text
        self.table: Table | None = None
        with suppress(InputError):
            self.table = parse_toml(text, Path())
        self.as_toml = as_toml or self.table is None
        """Text that does not parse can only be mended as text."""
        self.touched = ""
        """The list to which an item was just added."""
        self.set_aside = SetAside()

    @classmethod
    def of(cls, table: Table) -> Self:
        return cls(as_toml(table))

    @classmethod
    def posted(cls, posted: Mapping[str, str]) -> Self:
        """Make the draft that a posted page comes to.

        It holds the text that the page was made from, every field, and the button that was pressed.
        """
        verb, _, key = posted.get("do", "").partition(" ")
        mode = verb if verb in ("form", "toml") else posted.get("mode")
        draft = cls(posted.get("toml", "").replace("\r\n", "\n"), as_toml=mode == "toml")
        if draft.table is None:
            return draft
        draft.set_aside = SetAside.from_hidden_field(posted.get("set_aside", ""), draft.table)
        if posted.get("mode") == "form":
            table = deepcopy(draft.table)
            changed = form.fill_in(table, posted)
            draft.set_aside.follow_kinds(table, changed)
            if verb == "add":
                form.add_item(table, key)
                draft.touched = key
            elif verb == "remove":
                form.remove_item(table, key)
                draft.set_aside.remove(key)
                draft.touched = key
            draft.replace_with(table)
        return draft

    @property
    def name(self) -> str:
        return str((self.table or {}).get("name", ""))

    def rename(self, name: str) -> None:
        """Give it another name. Its comments stay, unless the name is written in an unusual way."""
        if self.table is not None and name != self.name:
            line = as_toml({"name": name}).strip()
            text = re.sub(r'(?m)^name = "[^"]*"', lambda _: line, self.text, count=1)
            wanted = self.table | {"name": name}
            self.text = text
            self.table = Draft(text).table
            self.replace_with(wanted)

    def confirm(self, keys: Iterable[str]) -> None:
        """Records in the settings that the surprising values of these keys are meant."""
        if self.table is not None and (keys := list(keys)):
            confirmed = dict.fromkeys([*self.table.get("confirmed", ()), *keys])
            self.replace_with(self.table | {"confirmed": list(confirmed)})

    def replace_with(self, table: Table) -> None:
        """Take these settings. The text, and so its comments, stay if they are the same."""
        if table != self.table:
            self.table = table
            self.text = as_toml(table)

    @cached_property
    def layout(self) -> form.Section:
        """Its settings in their sections."""
        return form.form_of(self.table or {})

    def as_form(
        self, problems: Iterable[Problem], posted: Mapping[str, str], others: Iterable[Field] = ()
    ) -> Form:
        """The form that shows it with these problems. `others` are fields that are no settings."""
        settings = [] if self.as_toml else self.layout.all_fields()
        texts = {**posted, **{each.key: each.text for each in settings}, "toml": self.text}
        if posted.get("do") == "review":  # the browser keeps its own texts, so speak of those
            texts |= {each.key: posted[each.key] for each in settings if each.key in posted}
        own = [_TOML] if self.as_toml else [each.as_field(texts) for each in settings]
        shown = Form([*others, *own], texts, sent=False)
        for problem in problems:
            if problem.key == "bench" and "bench" in shown.fields:
                shown.refuse("bench", problem.message)
            elif self.as_toml:
                _report_by_key(shown, problem)
            else:
                fields.report(shown, form.beside(self.layout, problem.culprit), problem)
        return shown


def _report_by_key(shown: Form, problem: Problem) -> None:
    """Put a problem beside the TOML, whose editor needs the keys and not the labels."""
    start = f"`{problem.key}`: " if problem.key else ""
    if problem.doubt:
        shown.question("toml", start + problem.doubt, problem.key)
    else:
        shown.refuse("toml", start + problem.message)
