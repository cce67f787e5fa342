"""Takes the readings that are typed for `capbench enter`: from flags, or by asking at the terminal.

Each unit's values are written to the store as soon as they are complete.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import typer

from bench.errors import InputError
from bench.importing.typed_in import doubts, placing, typed
from bench.importing.typed_in.entering import Entry, enter
from bench.importing.typed_in.sittings import usual_sitting
from bench.importing.typed_in.typed import Field, Typed, Values
from bench.settings.by_eye import read_by_eye
from bench.settings.campaign import Campaign
from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.db.database import Database
from bench.store.measured import excerpts, measurements


class Questionnaire:
    """One sitting at one age. It remembers which surprising values the operator confirmed."""

    def __init__(
        self, database: Database, name: str, aging_h: float, why: str, *, confirmed: bool
    ) -> None:
        with database.read() as connection:
            self._campaign = queries.find_campaign(connection, name)
            aging_h = placing.age_meant(connection, self._campaign, aging_h)
            units = excerpts.stored_units(connection, self._campaign.id)
            held = measurements.readings_at(connection, self._campaign.id, aging_h)
        held = placing.shown_for_entry(self._campaign, held)
        self._database = database
        self._units = [each.name for each in units]
        self._study = Study.from_stored(self._campaign.settings)
        self._held = {reading.unit: reading for reading in held}
        self._was = usual_sitting(self._study, aging_h, held)
        self._sitting = self._was
        self._why = why
        self._all_confirmed = confirmed
        self._confirmed: set[str] = set()

    def sign(self, on: date | None, by: str | None) -> None:
        """Say when and by whom it was read, where that is not as usual."""
        self._sitting = replace(self._was, on=on or self._was.on, by=by or self._was.by)

    def take(self, unit: str, by_key: Mapping[str, str], by_name: Mapping[str, str]) -> None:
        """Store one unit's values, given by their fields' keys and by their quantities' names."""
        fields = typed.fields_of(self._study)
        texts = {fields[key]: text for key, text in by_key.items()}
        for name, text in by_name.items():
            if (field := typed.field_named(self._study, name)) in texts:
                raise InputError(f"--value: {name} is given twice")
            texts[field] = text
        self._store({unit: typed.parse_values(unit, texts, usual=False)})

    def ask(self, only_unit: str | None) -> None:
        """Ask each unit for the values that are judged and not there yet, or with a reason all."""
        if about_date := self._open_doubts({}):
            raise doubts.DoubtfulEntryError(about_date)
        units = [only_unit] if only_unit else self._units
        if self._campaign.state != "imported" and not only_unit:
            awaited = self._campaign.awaited_units
            units = [unit for unit in units if unit in self._held or unit in awaited]
        has_answered = False
        for unit in units:
            values: dict[str, Typed] = {}
            for field in self._judged_fields():
                stored = field.held_in(self._held.get(unit))
                if self._why or stored is None:
                    values |= self._ask(unit, field, stored)
            if values:  # one by one, so that Ctrl-C loses no unit that is done
                self._store({unit: values})
                has_answered = True
        if self._why and not has_answered and self._sitting != self._was:
            self._store({unit: {} for unit in units})

    def _store(self, values: Mapping[str, Values]) -> None:
        entry = Entry(self._sitting, values, self._why, self._was, self._is_confirmed)
        print(enter(self._database, self._campaign.name, entry))

    def _ask(self, unit: str, field: Field, stored: Typed) -> Values:
        """Ask until the answer can be taken. A blank answer skips the value."""
        label = f"{unit} {field.label}"
        if field.usual_unit:
            label += f" in {field.usual_unit}"
        if stored is not None:
            label += f" (now {field.number(stored)})"
        questioned: list[str] = []
        while text := typer.prompt(label, default="", show_default=False).strip():
            try:
                answer = typed.parse_values(unit, {field: text}, usual=True)
            except InputError as error:
                print(error)
                continue
            found = self._open_doubts({unit: answer})
            if not found or found == questioned:
                self._confirmed.update(found)
                return answer
            questioned = found
            print(*found, "If it is true, type it again.")
        return {}

    def _is_confirmed(self, doubt: str) -> bool:
        return self._all_confirmed or doubt in self._confirmed

    def _open_doubts(self, values: Mapping[str, Values]) -> list[str]:
        """List the doubts about these values and the date that are not confirmed yet."""
        with self._database.read() as connection:
            stored = measurements.readings(connection, self._campaign.id)
        surprises = doubts.of_entry(self._study, stored, self._sitting, values)
        found = [each.sentence for each in surprises]
        return [doubt for doubt in found if not self._is_confirmed(doubt)]

    def _judged_fields(self) -> list[Field]:
        """List the fields to ask for: the capacitance, all that has a limit, and the lab's own.

        A test with no limits is asked for the datasheet's four values. A bench's campaign is asked
        only for what its instruments do not give.
        """
        study = self._study
        if self._campaign.state != "imported":
            quantities = Campaign.model_validate(self._campaign.settings).typed_quantities
            if self._campaign.has_manual_analyzer:
                quantities = [*read_by_eye(study), *quantities]
            if not quantities:
                raise InputError(
                    f"{study.name} is a bench's own campaign, and no limit of it needs a typed "
                    "value. To add one anyway, give --unit and --value."
                )
            return [Field.of(quantity) for quantity in quantities]
        asked = {study.datasheet["capacitance_f"], *study.limited_quantities()}
        asked |= {each.as_quantity() for each in study.quantities}
        if study.acceptance is None:
            asked |= set(study.datasheet.values())
        return [field for field in typed.fields_of(study).values() if field.quantity in asked]
