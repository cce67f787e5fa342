"""What a test report must state beside its results: for whom, of what, when and with what."""

from collections.abc import Iterator, Sequence
from datetime import date

from bench.importing.sittings import sittings
from bench.life.findings import Table
from bench.quantities.readings import Reading
from bench.settings import blind_spots, calibration
from bench.settings.identity import Calibrated
from bench.settings.study import STAGES
from bench.store.measured import conditions as climate
from bench.views.campaign.datasheet import age
from bench.views.campaign.figure import Figure
from bench.views.campaign.verdict import limit_words
from bench.views.campaign.view import CampaignView
from bench.views.wording import NOTHING, plural

Facts = list[tuple[str, str]]


def _stated(*facts: tuple[str, object]) -> Facts:
    return [(name, str(value)) for name, value in facts if value]


def _table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """Without the columns that nobody filled in."""
    kept = [n for n in range(len(headers)) if any(row[n] for row in rows)]
    cells = [[str(row[n] or NOTHING) for n in kept] for row in rows]
    return Table("", [headers[n] for n in kept], cells)


class Statement:
    def __init__(self, view: CampaignView, readings: Sequence[Reading]) -> None:
        self._view, self._study, self._readings = view, view.study, readings
        self._sittings = sittings(readings)
        days = [each.measured_at.date() for each in readings if each.measured_at]
        self._days: list[date] = sorted([*days, *(each.on for each in self._sittings)])

    @property
    def number(self) -> str:
        return self._study.report.number or str(self._view.row.uid[:12])

    @property
    def operators(self) -> str:
        names = (self._study.report.operator, *(each.by for each in self._sittings))
        return ", ".join(dict.fromkeys(filter(None, names)))

    def heading(self) -> Facts:
        report, days = self._study.report, self._days
        tested = " to ".join(dict.fromkeys(map(str, days[:1] + days[-1:])))
        return _stated(
            ("Laboratory", report.laboratory),
            ("Customer", report.customer),
            ("Received", report.received_on),
            ("Tested", tested),
            ("Operator", self.operators),
        )

    def items(self) -> Facts:
        study, part = self._study, self._study.part
        controls = len(study.controls.units)
        count = f"{len(self._view.unit_names) - controls} tested"
        ratings = "not recorded"
        if part:
            rated = "" if part.rated_temperature_c is None else f"{part.rated_temperature_c:g} °C"
            ratings = ", ".join(filter(None, (self._view.ratings, rated, part.description)))
        named = ("Maker", "Part number", "Lot")
        origin = (part.maker, part.part_number, part.lot) if part and not study.groups else ()
        return _stated(
            ("Part", ratings),
            *zip(named, origin, strict=False),
            ("Units", count + f", and {plural(controls, 'unstressed control')}" * bool(controls)),
            ("Names", self.units() is None and ", ".join(self._view.unit_names)),
            ("As received", study.report.condition),
            ("Sampling", study.report.sampling),
        )

    def units(self) -> Table | None:
        """None if nothing but their names tells them apart."""
        if self._view.colouring and not self._study.serial_numbers:
            return self._groups()
        study, rows = self._study, []
        for unit in self._view.unit_names:
            group, origin = study.group_of(unit), study.origin_of(unit)
            own = (origin.maker, origin.part_number, origin.lot) if study.groups else ("",) * 3
            role = "control" * (unit in study.controls.units)
            rows.append((unit, study.serial_numbers.get(unit), group and group.name, *own, role))
        headers = ("Unit", "Serial number", "Group", "Maker", "Part number", "Lot", "Remark")
        return _table(headers, rows) if study.groups or study.serial_numbers else None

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
        study = self._study
        by_name: dict[str, list[str]] = {}
        for column, stage in enumerate(STAGES):
            for limit in study.acceptance_limits(stage):
                name = Figure.limited_by(study, limit).name
                by_name.setdefault(name, ["", ""])[column] = limit_words(study, limit)
        headers = ("Quantity", "Limit before the test", "Limit after the test")
        return _table(headers, [(name, *words) for name, words in by_name.items()])

    def conditions(self) -> Facts:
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
        facts += (
            (f"Read at {each.aging_h:g} h", f"{each.on}" + f", by {each.by}" * bool(each.by))
            for each in self._sittings
        )
        return facts

    def equipment(self) -> Table:
        """A driver's settings stay out: they hold the lab's addresses."""
        row = self._view.row
        identities, dates = row.instruments or {}, calibration.of_bench(row.bench_settings)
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
        for name, dates in calibration.of_all(self._study, self._view.row.bench_settings):
            if (due := dates.calibration_due) and self._days and due < self._days[-1]:
                yield f"The calibration of the {name} lapsed on {due}, before the last reading."
