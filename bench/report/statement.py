"""What a test report must state beside its results: for whom, of what, when and with what."""

from collections.abc import Iterator, Sequence
from datetime import date

from bench.importing.typed_in.sittings import sittings
from bench.life.findings import Table
from bench.quantities.readings import Reading
from bench.settings import blind_spots, calibration
from bench.settings.identity import Calibrated
from bench.settings.study import STAGES
from bench.store.measured import conditions as climate
from bench.views.campaign.datasheet import age, without_empty_columns
from bench.views.campaign.indicator import Indicator
from bench.views.campaign.verdict import limit_words
from bench.views.campaign.view import CampaignView
from bench.views.wording import NOTHING, plural

Facts = list[tuple[str, str]]


def _stated(*facts: tuple[str, object]) -> Facts:
    return [(name, str(value)) for name, value in facts if value]


def _table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    cells = [[str(cell or NOTHING) for cell in row] for row in rows]
    return without_empty_columns(Table("", headers, cells))


class Statement:
    """The formal parts of a campaign's report. Each method gives one, for `report.html`."""

    def __init__(self, view: CampaignView, readings: Sequence[Reading]) -> None:
        self._view = view
        self._study = view.study
        self._sittings = sittings(readings)
        days = [each.measured_at.date() for each in readings if each.measured_at]
        self._days: list[date] = sorted([*days, *(each.on for each in self._sittings)])

    @property
    def number(self) -> str:
        """The report's number: the lab's own, or else the start of the campaign's id."""
        return self._study.report.number or str(self._view.row.uid[:12])

    @property
    def operators(self) -> str:
        names = (self._study.report.operator, *(each.by for each in self._sittings))
        return ", ".join(dict.fromkeys(filter(None, names)))

    def heading(self) -> Facts:
        """Say by whom, for whom and when the test was made."""
        report = self._study.report
        first_and_last = self._days[:1] + self._days[-1:]
        tested = " to ".join(dict.fromkeys(map(str, first_and_last)))
        return _stated(
            ("Laboratory", report.laboratory),
            ("Customer", report.customer),
            ("Received", report.received_on),
            ("Tested", tested),
            ("Operator", self.operators),
        )

    def items(self) -> Facts:
        """Say what was tested."""
        study = self._study
        part = study.part
        controls = len(study.controls.units)
        count = f"{len(self._view.unit_names) - controls} tested"
        if controls:
            count += f", and {plural(controls, 'unstressed control')}"
        ratings = "not recorded"
        if part:
            rated = "" if part.rated_temperature_c is None else f"{part.rated_temperature_c:g} °C"
            ratings = ", ".join(filter(None, (self._view.ratings, rated, part.description)))
        named = ("Maker", "Part number", "Lot")
        origin = (part.maker, part.part_number, part.lot) if part and not study.groups else ()
        return _stated(
            ("Part", ratings),
            *zip(named, origin, strict=False),
            ("Units", count),
            ("Names", self.units() is None and ", ".join(self._view.unit_names)),
            ("As received", study.report.condition),
            ("Sampling", study.report.sampling),
        )

    def units(self) -> Table | None:
        """List the units or their groups. It is None if only their names tell them apart."""
        study = self._study
        if self._view.colouring and not study.serial_numbers:
            return self._groups()
        if not (study.groups or study.serial_numbers):
            return None
        rows = []
        for unit in self._view.unit_names:
            group = study.group_of(unit)
            origin = study.origin_of(unit)
            own = (origin.maker, origin.part_number, origin.lot) if study.groups else ("", "", "")
            role = "control" if unit in study.controls.units else ""
            rows.append((unit, study.serial_numbers.get(unit), group and group.name, *own, role))
        headers = ("Unit", "Serial number", "Group", "Maker", "Part number", "Lot", "Remark")
        return _table(headers, rows)

    def _groups(self) -> Table:
        """A row for each group, which is all that tells their units apart."""
        study = self._study
        rows: list[Sequence[object]] = []
        for group in study.groups:
            origin = study.origin_of(group.units[0])
            own = (origin.maker, origin.part_number, origin.lot)
            rows.append((group.name, ", ".join(group.units), *own))
        if study.controls.units:
            rows.append(("Controls", ", ".join(study.controls.units), "", "", ""))
        return _table(("Group", "Names", "Maker", "Part number", "Lot"), rows)

    def limits(self) -> Table:
        """List each quantity's limits before and after the test."""
        study = self._study
        by_name: dict[str, list[str]] = {}
        for column, stage in enumerate(STAGES):
            for limit in study.acceptance_limits(stage):
                name = Indicator.limited_by(study, limit).name
                by_name.setdefault(name, ["", ""])[column] = limit_words(study, limit)
        headers = ("Quantity", "Limit before the test", "Limit after the test")
        return _table(headers, [(name, *words) for name, words in by_name.items()])

    def conditions(self) -> Facts:
        """Say what the units really had: their hours, the oven's logs and the days of reading."""
        row = self._view.row
        hours = f"{age(row.aging_h, self._study.planned_aging_h, 1)} h"
        if self._study.planned_aging_h:
            hours += f" of {self._study.planned_aging_h:g} h planned"
        how = "as the lab states them" if row.state == "imported" else "counted by the bench"
        if row.stated_h:
            how += f". Of these, {row.stated_h:.2f} h are stated, and not measured"
        facts = [("Hours of stress", f"{hours}, {how}")]
        facts += ((f"Hours of {own.name}", own.words) for own in self._view.own_hours)
        humid_c = {phase.temperature_c for phase in self._study.phases if phase.humidity_pct}
        for each in climate.while_aging(self._view.connection, row.id):
            seen = f"{each.low_c:.1f} to {each.high_c:.1f} °C, mean {each.mean_c:.1f} °C"
            facts.append((f"Oven at {each.setpoint_c:g} °C", f"{seen}, in {each.logs:,} logs"))
            if each.setpoint_c in humid_c and each.low_pct is not None:
                seen = f"{each.low_pct:.1f} to {each.high_pct:.1f} %RH"
                facts.append((f"Humidity at {each.setpoint_c:g} °C", seen))
        if unseen := (row.bench_settings or {}).get(blind_spots.RECORD_KEY):
            facts.append(("What the bench cannot see", " ".join(unseen)))
        for sitting in self._sittings:
            by = f", by {sitting.by}" if sitting.by else ""
            facts.append((f"Read at {sitting.aging_h:g} h", f"{sitting.on}{by}"))
        return facts

    def equipment(self) -> Table:
        """List the instruments. A driver's settings stay out, since they hold addresses."""
        row = self._view.row
        identities = row.instruments or {}
        dates = calibration.of_bench(row.bench_settings)
        listed: list[tuple[str, str, Calibrated]] = [
            ("DAQ" if role == "daq" else role[0].upper() + role[1:], identities[role], own)
            for role, own in dates.items()
            if role in identities
        ]
        listed += ((each.name, each.serial_number, each) for each in self._study.equipment)
        rows = [
            (name, identity, own.calibrated_on, own.calibration_due or "not recorded")
            for name, identity, own in listed
        ]
        return _table(("Instrument", "Identity", "Calibrated on", "Calibration due"), rows)

    def lapses(self) -> Iterator[str]:
        """Name each instrument whose calibration ran out before the last reading."""
        for name, dates in calibration.of_all(self._study, self._view.row.bench_settings):
            if (due := dates.calibration_due) and self._days and due < self._days[-1]:
                yield f"The calibration of the {name} lapsed on {due}, before the last reading."
