"""Stores typed values, and corrects them, for `capbench enter` and the dashboard's forms.

`enter` writes an `Entry` to the store, with the failures and forecasts that follow from it. It
refuses an entry that has an unconfirmed doubt, or changes a stored value without a reason.
`objections` finds both beforehand, and only reads.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from bench.analysis.measuring.methods import remarks_on_spot_values
from bench.analysis.records.ledger import Ledger
from bench.analysis.records.review import Review, review
from bench.analysis.records.revision import revise
from bench.errors import InputError
from bench.importing.editing import Edit, Replaced, corrections, put, put_defect
from bench.importing.typed_in import doubts
from bench.importing.typed_in.placing import place_of
from bench.importing.typed_in.sittings import Sitting
from bench.importing.typed_in.typed import OL, Typed, Values, can_be_typed_on_a_bench, one_line
from bench.quantities.catalog import Catalog, Quantity
from bench.quantities.readings import Origin, Reading, Value
from bench.settings.by_eye import read_by_eye
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.campaigns.corrections import DEFECT, NO_REASON, READ_BY, READ_ON, describe_change
from bench.store.campaigns.records import Event
from bench.store.campaigns.stored import StoredCampaign
from bench.store.db.database import Database


@dataclass(frozen=True)
class Entry:
    """What one person hands in for one age."""

    sitting: Sitting
    values: Mapping[str, Values]
    """The values, by unit. What is left out stays as it is."""
    why: str = ""
    """The reason, which any change to a stored value needs."""
    was: Sitting | None = None
    """The stored date and name. An entry that has others, and no new value, corrects them."""
    is_confirmed: Callable[[str], bool] = field(default=lambda doubt: False)
    """Whether the person has said that a value is true, in spite of this doubt."""


@dataclass(frozen=True)
class Objections:
    """What an entry needs a confirmation or a reason for."""

    doubts: list[doubts.Doubt]
    corrections: list[str]
    """For each unit that would lose a stored value, the change in words."""


def objections(connection: Connection, campaign: StoredCampaign, entry: Entry) -> Objections:
    """Find all that `enter` would ask about, at once. Nothing is stored."""
    return _Entering(Ledger.load(connection, campaign), entry).objections()


def enter(database: Database, name: str, entry: Entry) -> str:
    """Add to what each unit has at that age, and say what was stored.

    Raises DoubtfulEntryError unless the user has confirmed each doubt about the entry.
    """
    one_line(entry.why)
    one_line(entry.sitting.by)

    def draft(connection: Connection) -> tuple[Review | None, str]:
        campaign = queries.find_campaign(connection, name)
        for unit in entry.values:
            queries.check_unit(connection, campaign, unit)
        ledger = Ledger.load(connection, campaign)
        if campaign.has_manual_analyzer:
            _refuse_other_frequencies(ledger.study, entry)
        elif campaign.state != "imported":
            _refuse_what_the_bench_gives(ledger.study, entry)
        said = _Entering(ledger, entry).carry_out()
        if not said:
            return None, "Nothing is new, so nothing was stored."
        outcome = review(ledger)
        outcome.forecast(connection)
        outcome.log(connection)
        if campaign.state == "imported":
            last_h = max((each.aging_h for each in outcome.readings), default=0.0)
            ledger.columns |= {"aging_h": last_h, "revision": campaign.revision + 1}
            said += remarks_on_spot_values(outcome.readings, entry.values)
        elif campaign.state not in queries.ENDED_STATES:  # its runner has to learn of a failure
            ledger.batch.ask_for_review(outcome.first)
        return outcome, "\n".join(said)

    return revise(database, draft)


def _refuse_what_the_bench_gives(study: Study, entry: Entry) -> None:
    for quantity in _quantities_in(entry, study.catalog):
        if not can_be_typed_on_a_bench(quantity):
            raise InputError(
                f"{study.name} is a bench's own campaign, so {quantity.full_label} comes from "
                "the bench alone. One curve must not mix two ways of measuring. Type such "
                "readings under another name."
            )


def _refuse_other_frequencies(study: Study, entry: Entry) -> None:
    """Refuse a value of a manual analyzer at a frequency that the campaign does not read."""
    asked = read_by_eye(study)
    frequencies_hz = {each.frequency_hz for each in asked}
    for quantity in _quantities_in(entry, study.catalog):
        if quantity.is_of_impedance and quantity.frequency_hz not in frequencies_hz:
            raise InputError(
                f"{study.name} does not read {quantity.name}. Give --value for "
                f"{', '.join(each.name for each in asked)}."
            )


def _quantities_in(entry: Entry, catalog: Catalog) -> list[Quantity]:
    return [catalog[name] for values in entry.values.values() for name in values if name in catalog]


class _Entering:
    """Puts one entry into a ledger."""

    def __init__(self, ledger: Ledger, entry: Entry) -> None:
        self._ledger = ledger
        self._entry = entry
        self._hours = entry.sitting.aging_h
        self._why = entry.why.strip()
        self._place = place_of(ledger, self._hours)
        self._edits: dict[str, Edit] = {}
        self._entered: list[str] = []

    def objections(self) -> Objections:
        """Work out the edits and what speaks against them, and leave the ledger as it is."""
        entry = self._entry
        for unit, values in entry.values.items():
            if values:
                self._edit(unit, partial(self._with_values, values=values))
        self._entered = list(self._edits)
        if entry.was and entry.was != entry.sitting and not self._entered:
            self._correct_sitting()
        if not self._edits:
            return Objections([], [])
        surprises = doubts.of_entry(
            self._ledger.study, self._ledger.readings.values(), entry.sitting, entry.values
        )
        subjects = {each.subject for _, replaced in self._edits.values() for each in replaced}
        if subjects <= {READ_ON, READ_BY}:  # another date or name needs no reason
            return Objections(surprises, [])
        return Objections(surprises, list(self._corrections().values()))

    def carry_out(self) -> list[str]:
        """Change the ledger, and give the lines to tell the user: none if nothing was new."""
        found = self.objections()
        if not self._edits:
            return []
        surprises = [each.sentence for each in found.doubts]
        if not all(map(self._entry.is_confirmed, surprises)):
            raise doubts.DoubtfulEntryError(surprises)
        if found.corrections and not self._why:
            listed = "\n".join(found.corrections)
            raise InputError(
                f"{listed}\nThis changes what is stored. If it is a correction, say why."
            )
        self._store_readings()
        return self._log(self._entered, surprises)

    def _correct_sitting(self) -> None:
        """Give the entry's date and name to each of its units that was read at this age."""
        read = {each.unit for each in self._ledger.readings.values() if each.aging_h == self._hours}
        for unit in self._entry.values:
            if unit in read:
                self._edit(unit, self._signed_anew)

    def _edit(self, unit: str, change: Callable[[Reading], Edit]) -> None:
        """Apply a change to the unit's reading, on top of this entry's earlier edits."""
        reading, replaced = self._edits.get(unit) or (self._place.held(unit), [])
        edited, also = change(reading)
        if edited is reading:
            return
        if (reading.characterization, unit) in self._ledger.excluded:
            raise InputError(
                f"{unit}'s reading at {self._hours:g} h is excluded. "
                "Take that back, and then correct it."
            )
        self._edits[unit] = (edited, [*replaced, *also])

    def _with_values(self, reading: Reading, values: Values) -> Edit:
        origin = self._entry.sitting.origin
        given = {name: _as_value(each, origin) for name, each in values.items() if name != DEFECT}
        reading, replaced = put(reading, given, correcting=bool(self._why))
        if DEFECT in values:
            defect = None if values[DEFECT] is None else str(values[DEFECT])
            reading, lost = put_defect(reading, defect, origin)
            replaced += lost
        return reading, replaced

    def _signed_anew(self, reading: Reading) -> Edit:
        """Give the entry's date and name to the values that bear the ones that were offered."""
        assert self._entry.was
        old = self._entry.was.origin
        new = self._entry.sitting.origin
        values = reading.own_values
        signed = {
            name: each._replace(origin=new) for name, each in values.items() if each.origin == old
        }
        if not signed and reading.defect_origin != old:
            return reading, []
        edited = reading.with_values(values | signed)
        if reading.defect_origin == old:
            edited = edited.with_defect(reading.detail["defect"], new)
        changes = [Replaced(READ_ON, old.place, new.place), Replaced(READ_BY, old.name, new.name)]
        return edited, [each for each in changes if each.old != each.new]

    def _corrections(self) -> dict[str, str]:
        """Word what each unit would lose."""
        catalog = self._ledger.study.catalog
        return {
            unit: f"{unit} at {self._hours:g} h: {_describe(replaced, catalog)}"
            for unit, (_, replaced) in self._edits.items()
            if replaced
        }

    def _store_readings(self) -> None:
        for reading, replaced in self._edits.values():
            self._ledger.batch.add(*corrections(reading, replaced, self._why))
        self._place.put_back(reading for reading, _ in self._edits.values())

    def _log(self, entered: Sequence[str], surprises: Iterable[str]) -> list[str]:
        batch = self._ledger.batch
        sitting = self._entry.sitting
        what = ", ".join(entered) or "the date"
        message = f"Entered {what} at {self._hours:g} h, {sitting.origin.describe()}"
        batch.add(Event.of_operator(self._hours, "entered", message))
        said = [message]
        for unit, change in self._corrections().items():
            said.append(f"Corrected {change}. Why: {self._why or NO_REASON}")
            batch.add(Event.of_operator(self._hours, "corrected", said[-1], unit))
        for doubt in surprises:
            statement = doubt.removesuffix(doubts.UNIT_QUESTION)
            words = f"Questioned, and confirmed as typed: {statement}"
            batch.add(Event.of_operator(self._hours, "confirmed_as_typed", words))
        return said


def _as_value(typed: Typed, origin: Origin) -> Value | None:
    if typed is None:
        return None
    if typed == OL:
        return Value("overload", None, origin)
    return Value("number", float(typed), origin)


def _describe(replaced: Iterable[Replaced], catalog: Catalog) -> str:
    return ", ".join(describe_change(*each, catalog) for each in replaced)
