"""The form into which readings are typed: a row for each unit, and a column for each quantity.

Beside each cell it carries the text that the cell was offered with, under `was:`. Only a cell that
differs from that is entered, so that an old page undoes no colleague's work.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from bench.importing.typed_in import typed
from bench.importing.typed_in.entering import Entry, Objections
from bench.importing.typed_in.sittings import Sitting, sittings, usual_sitting
from bench.quantities.readings import Reading
from bench.settings.identity import parse_day
from bench.settings.study import Study
from bench.views.forms import WHOLE_FORM, Field, Form
from drivers.quantities import is_bare_number

Texts = Mapping[str, str]

OTHER_HOURS = Field("at_h", "Other hours", typed.parse_hours)
_SIGNATURE = (
    Field("on", "Read on", parse_day, required=True, widget="date"),
    Field("by", "Read by", typed.one_line),
    Field(
        "why",
        "Reason, if you change a stored value, date or name",
        typed.one_line,
        place="Reason",
    ),
)


def cell_name(column: typed.Field, unit: str) -> str:
    return f"{column.key}:{unit}"


def offered_texts(
    study: Study, hours: float, readings: Sequence[Reading], columns: Iterable[typed.Field]
) -> dict[str, str]:
    """What a fresh form holds at this age."""
    sitting = usual_sitting(study, hours, readings)
    texts = {"on": str(sitting.on), "by": sitting.by}
    if sittings(readings):
        texts |= {"was:on": texts["on"], "was:by": texts["by"]}
    for column in columns:
        for reading in readings:
            name = cell_name(column, reading.unit)
            texts[name] = texts[f"was:{name}"] = column.number(column.held_in(reading))
    return texts


class Grid:
    """The form for these units and columns, and the entry that its texts come to."""

    cell_name = staticmethod(cell_name)

    def __init__(
        self, units: Sequence[str], columns: Sequence[typed.Field], texts: Texts, *, sent: bool
    ) -> None:
        self.units = units
        self.columns = columns
        self._texts = texts
        self.form = Form([*self._cells(), *_SIGNATURE], texts, sent=sent)

    def entry(self, usual: Sitting, stored: Sitting | None) -> Entry:
        """Give the entry that the readable cells come to.

        The `usual` sitting stands in for a faulty date, and `stored` is the last one at this age.
        """
        values = self.form.values
        sitting = Sitting(usual.aging_h, values.get("on") or usual.on, values.get("by") or "")
        edited = {unit: self._edited(unit) for unit in self.units}
        why = values.get("why") or ""
        was = self._offered_sitting(usual.aging_h) or stored
        return Entry(sitting, edited, why, was, lambda doubt: doubt in self.form.confirmed)

    def report(self, entry: Entry, objections: Objections) -> None:
        """Puts what speaks against the entry beside the fields."""
        for doubt in objections.doubts:
            column = next((each for each in self.columns if each.subject == doubt.subject), None)
            name = cell_name(column, doubt.unit) if column else "on"
            self.form.question(name, doubt.cause, doubt.sentence)
        if entry.why or self.form.mistakes_beside("why"):
            return
        if objections.corrections:
            listed = "; ".join(objections.corrections)
            self.form.refuse(
                "why", f"this changes what is stored. If it is a correction, say why. {listed}"
            )
        elif entry.was and entry.was != entry.sitting and self._has_only_a_new_signature(entry):
            self.form.refuse(
                "why",
                f"these values were {entry.was.origin.describe()}. "
                "If that is to be corrected, say why.",
            )

    def _has_only_a_new_signature(self, entry: Entry) -> bool:
        is_all_read = self.form.values.keys() == self.form.fields.keys()
        return is_all_read and not any(entry.values.values())

    def _cells(self) -> Iterator[Field]:
        for unit in self.units:
            for column in self.columns:
                name = cell_name(column, unit)
                text = self._texts.get(name, "")
                read = partial(typed.parse_one, column, usual=True) if self._differs(name) else str
                choices = ("", *typed.DEFECTS, text) if column.quantity is None else ()
                yield Field(
                    name,
                    f"{unit} {column.label}",
                    read,
                    partial(_understood, column, text),
                    choices={each: each for each in choices},
                    place=f"{unit}, {column.label}",
                )

    def _differs(self, name: str) -> bool:
        was = self._texts.get(f"was:{name}", "")
        return name in self._texts and self._texts[name].strip() != was

    def _edited(self, unit: str) -> typed.Values:
        names = {column.subject: cell_name(column, unit) for column in self.columns}
        return {
            subject: self.form.values[name]
            for subject, name in names.items()
            if self._differs(name) and name in self.form.values
        }

    def _offered_sitting(self, hours: float) -> Sitting | None:
        if not self._texts.get("was:on"):
            return None
        try:
            on = parse_day(self._texts["was:on"])
        except ValueError:
            self.form.refuse(WHOLE_FORM, "the page came back damaged. Open it again.")
            return None
        return Sitting(hours, on, self._texts.get("was:by", "").strip())


def _understood(column: typed.Field, text: str, value: typed.Typed) -> str:
    """Say what was made of a cell. A bare number is in the column's unit, and needs no word."""
    if column.quantity is None or not isinstance(value, float) or is_bare_number(text):
        return ""
    return column.quantity.amount(value)
