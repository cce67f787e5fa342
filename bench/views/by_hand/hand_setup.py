"""The form that sets up a test by hand. Each field stands for a key of the campaign file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from bench.amending import as_hidden_field
from bench.errors import InputError
from bench.importing.typed_in.by_hand import Plan, with_schedule
from bench.settings import bare_numbers, doubts, keys, unit_ranges
from bench.settings.campaign import Campaign
from bench.settings.mistakes import Problem, doubted, examine, problems_in
from bench.settings.study import Study
from bench.views.by_hand.hand_lists import LISTS, Table, Texts
from bench.views.editor import fields
from bench.views.forms import WHOLE_FORM, Field, Form

PLACE = Path("the form")
"""Stands in messages where a file's path would."""

_OVEN = "phases[1].temperature_c"
_VOLTAGE = "phases[1].voltage_v"


@dataclass(frozen=True)
class Entry:
    """A key that has a field, with an example of what to type there."""

    key: str
    example: str = ""
    required: bool = False
    label: str = ""
    """Where the key's own label rests on a section that this form does not have."""


def _ceilings(table: str, tan_delta: str, esr: str, leakage: str) -> tuple[Entry, ...]:
    return (
        Entry(f"{table}.tan_delta", tan_delta),
        Entry(f"{table}.esr_ohm", esr),
        Entry(f"{table}.leakage_a", leakage),
    )


SECTIONS: dict[str, tuple[Entry, ...]] = {
    "Test": (
        Entry("name", "lot-2631-endurance", required=True),
        Entry("phases[1].duration_h", "1000", required=True),
        Entry(_OVEN, "105", label="Oven temperature"),
        Entry(_VOLTAGE, "blank for shelf life"),
        Entry("units", "10, or C1-C10", required=True),
        Entry("controls.units", "C9, C10"),
        Entry("serial_numbers", "in the units' order, with commas"),
    ),
    "Part": (
        Entry("part.capacitance_f", "2200", required=True),
        Entry("part.rated_voltage_v", "10", required=True),
        Entry("part.maker"),
        Entry("part.part_number"),
        Entry("part.lot"),
    ),
    "Groups": (),
    "Quantities of your own": (),
    "Limits before the test": (
        Entry("acceptance.initial.capacitance_tolerance_pct", "±20"),
        *_ceilings("acceptance.initial", "0.24", "45", "0.01 CV or 3 µA"),
    ),
    "Limits after the test": (
        Entry("acceptance.capacitance_change_pct", "±20"),
        *_ceilings("acceptance", "2 x limit", "2 x limit", "limit"),
        Entry("acceptance.allowed_failures", "0"),
        Entry("acceptance.frequency_hz", "120"),
        Entry("acceptance.leakage_after_s", "2"),
        Entry("acceptance.specification", "the datasheet and its edition"),
    ),
    "End of life, for forecasts": (
        Entry("end_of_life.capacitance_loss_pct", "20"),
        Entry("end_of_life.esr_increase_pct", "100"),
    ),
    "For the report": (
        Entry("report.laboratory"),
        Entry("report.customer"),
        Entry("report.number"),
        Entry("report.operator"),
        Entry("report.approver"),
        Entry("report.received_on", "2027-03-31"),
        Entry("equipment[1].name", "maker and model", label="Meter"),
        Entry("equipment[1].serial_number", label="Its serial number"),
        Entry("equipment[1].calibration_due", "2027-03-31", label="Its calibration is due"),
    ),
}
_KEYS = [entry.key for entries in SECTIONS.values() for entry in entries]


def form_of(texts: Texts, *, sent: bool = False) -> Form:
    """The whole form, with the rows of its lists, holding these texts."""
    found: list[Field] = []
    for title, entries in SECTIONS.items():
        found += (_field(entry, title, texts) for entry in entries)
        if title in LISTS:
            found += LISTS[title].fields(texts)
    return Form(found, texts, sent=sent)


def texts_in(settings: Mapping[str, Any]) -> dict[str, str]:
    """Every field of a form that amends these settings, the hidden one too."""
    texts = _texts_of(Study.from_stored(settings), settings["units"])
    return texts | {"shown": as_hidden_field(settings)}


class SetUp:
    """A set-up as it was posted: its form with every mistake, and its plan if there is none.

    Of `stored` settings, whatever the form has no field for, or leaves as it was, stays.
    """

    def __init__(self, posted: Texts, stored: Mapping[str, Any] | None = None) -> None:
        self._stored = stored
        study = Study.from_stored(stored) if stored else None
        units = list(stored.get("units", ())) if stored else []
        before = _texts_of(study, units) if study else {}
        self.form = form_of({**before, **posted}, sent=True)
        self._table = study.model_dump(mode="json", exclude_defaults=True) if study else {}
        self._table["units"] = units
        self._fill_in(before)
        self._row_numbers = {
            rows.key: rows.fill_in(self._table, self.form) for rows in LISTS.values()
        }
        _, problems = examine(with_schedule(self._table), self._doubts)
        for problem in problems:
            self._report(problem)

    def plan(self) -> Plan:
        """Give the plan of a form without mistakes, which records the confirmed values too."""
        confirmed = dict.fromkeys([*self._table.get("confirmed", ()), *self.form.doubts])
        return Plan.of(self._table | {"confirmed": list(confirmed)}, PLACE)

    def refuse(self, error: InputError) -> None:
        """Puts an error that storing the plan has raised beside the fields that it names."""
        for problem in problems_in(error, PLACE):
            self._report(problem)

    def _fill_in(self, before: Texts) -> None:
        texts = {key: self.form.text(key).strip() for key in _KEYS}
        changed = [key for key in _KEYS if texts[key] != before.get(key, "")]
        table = self._table
        for key in changed:
            if key != "name" or not self._stored:
                _put(table, keys.location_of(key), bare_numbers.from_form(key, texts[key]) or None)
        if not table.get("phases") or any(key.startswith("phases") for key in changed):
            self._choose_kind()
        if table.get("equipment") and not table["equipment"][0]:
            del table["equipment"][0]
        if table.get("acceptance") in ({}, {"initial": {}}):
            del table["acceptance"]

    def _choose_kind(self) -> None:
        """The form does not ask for the kind of stress: it follows from what is given."""
        self._table["phases"] = self._table.get("phases") or [{}]
        phase = self._table["phases"][0]
        if "high_v" in phase:  # of a test that a file has set up
            phase["kind"] = "combined" if "temperature_c" in phase else "electrical"
            return
        phase["kind"] = "dc" if "voltage_v" in phase else "thermal"
        if not phase.keys() & {"voltage_v", "temperature_c"}:
            self.form.refuse(_OVEN, "give the oven's temperature, a DC voltage, or both")

    def _doubts(self, campaign: Campaign) -> list[Problem]:
        return doubted(doubts.newly_typed(campaign, self._stored, campaign.units))

    def _report(self, problem: Problem) -> None:
        """A field keeps the first thing that was said of it, which is in the form's own terms."""
        beside = self._field_of(problem.culprit)
        if beside == WHOLE_FORM or not self.form.mistakes_beside(beside):
            fields.report(self.form, beside, problem)

    def _field_of(self, key: str) -> str:
        """The field that holds this key, or the first field of a table."""
        for rows in LISTS.values():
            if name := rows.field_of(key, self._row_numbers[rows.key]):
                return name
        within = [
            name
            for name in self.form.fields
            if name == key or name.startswith((f"{key}.", f"{key}["))
        ]
        if key == "acceptance":  # the limits before the test lie inside it, but are no part of it
            within = [name for name in within if not name.startswith("acceptance.initial")]
        if not within:
            parent = keys.parent_of(key)
            return parent if parent in self.form.fields else WHOLE_FORM
        return within[0]


def _field(entry: Entry, title: str, texts: Texts) -> Field:
    field = fields.field_for(
        entry.key, texts, hint="", placeholder=entry.example, required=entry.required
    )
    label = entry.label or field.label
    return replace(field, label=label, place=f"{title}, {label}")


def _texts_of(study: Study, units: Sequence[str]) -> dict[str, str]:
    table = study.model_dump(mode="json")
    table["units"] = list(units)
    texts = {key: _text_of(key, _value_at(table, key)) for key in _KEYS}
    for rows in LISTS.values():
        texts |= rows.texts_of(table)
    return texts


def _value_at(table: Table, key: str) -> Any:
    value: Any = table
    for step in keys.location_of(key):
        if not value:
            return None
        value = value[step] if isinstance(step, int) else value.get(step)
    return value


def _text_of(key: str, value: Any) -> str:
    if isinstance(value, list):
        return unit_ranges.as_text(value)
    if isinstance(value, dict):  # by name, so that another order of the units moves none
        return ", ".join(f"{unit} = {serial}" for unit, serial in value.items())
    if isinstance(value, float):
        return bare_numbers.in_form_unit(key, value)
    return "" if value is None else str(value)


def _put(table: Any, path: Sequence[str | int], value: object) -> None:
    """None takes the key out. The tables on the way are made where they are missing."""
    for step, following in pairwise(path):
        if not isinstance(step, int):
            table[step] = table.get(step) or ([{}] if following == 0 else {})
        table = table[step]
    if value is None:
        table.pop(path[-1], None)
    else:
        table[path[-1]] = value
