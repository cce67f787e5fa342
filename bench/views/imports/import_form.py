"""What an operator can say about uploaded files, and the import that it comes to."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.datapackage.opening import is_package
from bench.errors import InputError
from bench.files.options import ReadOptions
from bench.importing.from_files.labels import Label, Pattern
from bench.importing.from_files.request import Request, is_data, is_manifest
from bench.importing.from_files.study import Target
from bench.importing.uploaded.uploads import Upload
from bench.settings.names import checked_new_name
from bench.views.forms import WHOLE_FORM, Field, Form, amount
from bench.views.imports.import_preview import Order
from bench.views.imports.sheet_answers import prefix_of, said_in

_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")
_FEW_FILES = 20
_FEW_BYTES = 2**20
_AS_FOUND = {"": "as found"}
_UNNAMED = "unnamed import"  # serves a preview while the name is still wrong


def _menu(name: str, label: str, choices: Mapping[str, str]) -> Field:
    return Field(name, label, choices={**_AS_FOUND, **choices})


def _checked(field: Field, check: Callable[[Any], object]) -> Field:
    """The field, with a further check that raises ValueError in the command line's words."""

    def read(text: str) -> Any:
        try:
            value = field.read(text)
            check(value)
        except ValueError as error:
            raise ValueError(re.sub(r"^--[a-z-]+: ", "", str(error))) from error
        return value

    return replace(field, read=read)


def _not_negative(value: float) -> None:
    if value < 0:
        raise ValueError("cannot be negative")


def _positive(value: float) -> None:
    if value <= 0:
        raise ValueError("must be above zero")


# The names are those of `capbench import`'s flags, which is how the readers' messages call them.
CAMPAIGN = Field(
    "campaign",
    "Campaign",
    checked_new_name,
    hint="A new name, or an earlier import to add to",
)
LIMITS = (
    _checked(
        amount("threshold", "Ends at a loss of", "%", placeholder="20"),
        lambda loss_pct: Target(_UNNAMED, threshold=loss_pct).study(),
    ),
    _checked(
        amount("esr_threshold", "Ends at an ESR rise of", "%", placeholder="100"),
        lambda rise_pct: Target(_UNNAMED, esr_threshold=rise_pct).study(),
    ),
)
TICKS = (
    Field("simulated", "The data is simulated", widget="tick"),
    Field("replace", "Correct earlier readings", widget="tick"),
    Field("confirmed", "What was questioned is meant", widget="tick"),
)
_LABELLING = (
    Field("unit", "Unit", hint="If the files are all of one"),
    _checked(amount("hours", "Aging time", "h", hint="If they are all of one age"), _not_negative),
    _checked(
        amount("starts_at", "Age of the first row", "h", hint="If a table carries on another"),
        _not_negative,
    ),
    _checked(Field("pattern", "Pattern of the names", placeholder="{unit}_{hours}h*"), Pattern),
    _menu(
        "kind",
        "What the files hold",
        {"aging": "tables", "spectra": "spectra", "capture": "waveform captures"},
    ),
    Field("channel", "Channels", placeholder="source=ai0, C1=ai1"),
    _checked(amount("resistance", "Series resistor", "Ω"), _positive),
)
READING = (
    Field("encoding", "Encoding", placeholder="cp1250"),
    _menu("decimal", "Decimal mark", {"point": "point: 1.5", "comma": "comma: 1,5"}),
    _menu(
        "dates",
        "Order of dates",
        {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    ),
    Field("sheet", "Sheet"),
    _menu("time_unit", "Unit of time", {n: n for n in ("s", "min", "h", "days", "weeks")}),
    Field("values", "What the values are", placeholder="uF, relative, loss"),
    Field("columns", "Columns of a spectrum", placeholder="freq,re,-im"),
    Field("sample_rate", "Sample rate", placeholder="5 kHz"),
    _menu("fixture", "Two-port fixture", {"series": "series", "shunt": "shunt"}),
    _menu("hidden", "Hidden rows and columns", {"read": "read them", "skip": "leave them out"}),
)
OPTIONS = {"Which unit, and when": _LABELLING, "How the files are written": READING}
_OTHERS = (
    Field("why", "Reason for the correction"),
    Field("table_name", "Name of the table", checked_new_name, hint="Under which it is kept"),
)
_FIELDS = (CAMPAIGN, *LIMITS, *TICKS, *_OTHERS, *_LABELLING, *READING)

_WORDS_FOR_FLAGS = {field.name: f"“{field.label}”" for field in _FIELDS} | {
    "answer": "the answer",
    "layout": "a saved layout",
    "exclude": "“Leave out”",
    "manifest": "manifest.csv among the files",
    "settings": "the TOML file",
    "undo": "“Undo” under “Earlier imports”",
}
_ON_THE_SHEET = "the menus above the columns"


def in_form_words(message: object) -> str:
    """A reader's message, with the form's labels in place of the command line's flags."""

    def label(found: re.Match[str]) -> str:
        name = found[1].replace("-", "_")
        is_on_the_sheet = name.endswith("_column")
        return _ON_THE_SHEET if is_on_the_sheet else _WORDS_FOR_FLAGS.get(name, found[0])

    return _FLAG.sub(label, str(message))


class ImportForm(Form):
    """The import page's form, with the files of one upload."""

    def __init__(self, upload: Upload, texts: Mapping[str, str], *, sent: bool = True) -> None:
        self.upload = upload
        self.files = upload.files()
        super().__init__(_FIELDS, texts, sent=sent)
        self.said = {path: said_in(self, name) for name, path in self.files.items()}
        self.asked: set[str] = set()
        """The fields that a reader's message has named as a way out."""
        if sent and not (self.text("campaign").strip() or self.package):
            self.refuse("campaign", "is required")

    @staticmethod
    def leave_key(name: str) -> str:
        """Name the tick that leaves this file out."""
        return f"leave-{hashlib.sha256(name.encode()).hexdigest()[:10]}"

    def is_stray(self, name: str) -> bool:
        """Say whether a folder's file is no data. A file that was chosen by itself always is."""
        return "/" in name and not is_data(Path(name).name)

    def name_of(self, path: Path) -> str:
        """The name under which one of the files was sent."""
        return path.relative_to(self.upload.folder).as_posix()

    @property
    def taken(self) -> list[Path]:
        """The files that are to be read: neither stray nor left out."""
        names = (name for name in self.files if not self.is_stray(name))
        return [self.files[name] for name in names if not self.text(self.leave_key(name))]

    @property
    def package(self) -> Path | None:
        """The data package, if that is all there is to import."""
        taken = self.taken
        return taken[0] if len(taken) == 1 and is_package(taken[0]) else None

    @property
    def is_quick_to_read(self) -> bool:
        """Whether the page can afford to read the files again at each change."""
        sizes = [path.stat().st_size for path in self.taken]
        return 0 < len(sizes) <= _FEW_FILES and sum(sizes) <= _FEW_BYTES

    @property
    def has_options_in_use(self) -> bool:
        names = (field.name for fields in OPTIONS.values() for field in fields)
        return any(name in self.asked or self.text(name) for name in names)

    def answers_beside(self, shown: set[Path]) -> Iterator[tuple[str, tuple[str, ...]]]:
        """For each file that has answers but is not `shown`: its fields' prefix, and those."""
        for path, said in self.said.items():
            if said.answers and path not in shown:
                yield prefix_of(self.name_of(path)), said.answers

    def order(self, db: str | None) -> Order:
        """The import that is asked for, without any field that is wrong. Raises InputError."""
        get = self.values.get
        taken = self.taken
        settings = [path for path in taken if path.suffix.casefold() == ".toml"]
        manifests = [path for path in taken if is_manifest(path)]
        if len(settings) > 1 or len(manifests) > 1:
            raise InputError("one import takes one manifest and one TOML file. Leave out the rest.")
        data = [path for path in taken if path not in (*settings, *manifests)]
        if not data:
            raise InputError("there is no data file to import. Add one.")
        reading: dict[str, Any] = {field.name: get(field.name) for field in READING}
        channels = (each.strip() for each in (get("channel") or "").split(","))
        request = Request(
            data,
            ReadOptions(**reading),
            Label(get("unit"), get("hours")),
            Pattern(pattern) if (pattern := get("pattern")) else None,
            next(iter(manifests), None),
            kind=get("kind"),
            channels=[each for each in channels if each],
            resistance_ohm=get("resistance"),
            starts_at_h=get("starts_at"),
            within=self.upload.folder,
        )
        target = Target(
            get("campaign") or _UNNAMED,
            next(iter(settings), None),
            get("threshold"),
            get("esr_threshold"),
            bool(get("simulated")),
            bool(get("confirmed")),
        )
        return Order(request, target, db, self.said, bool(get("replace")), get("why") or "")

    def mark_fields_named_in(self, message: str) -> None:
        """Highlight the fields whose flags a reader's message offers as a way out."""
        self.asked |= {flag.replace("-", "_") for flag in _FLAG.findall(message)}

    def refuse_reading(self, message: str) -> None:
        """Adds each line of a reader's message as a mistake, and marks the fields that it names."""
        self.mark_fields_named_in(message)
        for line in message.splitlines():
            place, _, cause = line.partition(": ")
            name = place.removeprefix("--").replace("-", "_")
            if place.startswith("--") and name in self.fields:
                self.refuse(name, self.plain(cause))
            elif cause and line.startswith(str(self.upload.folder)):
                self.refuse(WHOLE_FORM, self.plain(cause), place=self.plain(place))
            else:
                self.refuse(WHOLE_FORM, self.plain(line))

    def plain(self, message: object) -> str:
        """Reword a message: with labels for flags, and the user's own names for files."""
        ours = re.escape(str(self.upload.folder))
        return in_form_words(re.sub(rf"{ours}[/\\]?", "", str(message)))
