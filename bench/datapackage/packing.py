"""Turns one stored campaign into the rows of a data package's sheets. It only reads."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from bench.analysis.verdicts.verdict import Verdict, verdict_of
from bench.datapackage import key_paths, sheets
from bench.datapackage.columns import Row, Sheet
from bench.settings.secrecy import masked_settings
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns import reading_rows
from bench.store.campaigns.stored import StoredCampaign
from bench.store.copies import plain_rows
from bench.store.exports import views
from bench.store.exports.tables import decoding
from bench.store.measured import blocks


class PackedCampaign:
    """A stored campaign, seen as sheets. A row may have more keys than its sheet has columns."""

    def __init__(self, connection: Connection, campaign: StoredCampaign) -> None:
        self._connection = connection
        self.campaign = campaign
        self._study = Study.from_stored(campaign.settings)

    def rows(self, sheet: Sheet) -> Iterator[Row]:
        """Its rows of one sheet, without the column `campaign`."""
        made_here: dict[str, Callable[[], Iterator[Row]]] = {
            "campaigns": self._head,
            "settings": self._settings,
            "units": self._units,
            "readings": self._readings,
            "values": self._values,
            "verdicts": self._verdicts,
            "sweeps": lambda: self._stored("spectra"),
            "spectra": self._spectra,
            "captures": self._captures,
            "waveforms": self._waveforms,
            "forecasts": self._forecasts,
            "source_files": self._source_files,
        }
        if sheet.name in made_here:
            return made_here[sheet.name]()
        return self._stored(sheet.name)

    @cached_property
    def unit_numbers(self) -> dict[str, int]:
        return {row["name"]: number for number, row in enumerate(self._stored("units"), 1)}

    @cached_property
    def verdict(self) -> Verdict | None:
        """None if the campaign states no limits to be judged by."""
        if self._study.acceptance is None:
            return None
        return verdict_of(self._connection, self.campaign)

    def _stored(self, table: str) -> Iterator[Row]:
        return plain_rows.rows_of(self._connection, table, self.campaign.id)

    def _head(self) -> Iterator[Row]:
        yield vars(self.campaign) | {"verdict": self.verdict and self.verdict.verdict}

    def _settings(self) -> Iterator[Row]:
        bench = dict(self.campaign.bench_settings or {})
        bench.pop("alerts", None)  # whom a lab calls is no business of the recipient's
        sections = {
            "campaign": self.campaign.settings,
            "bench": masked_settings(bench),
            "instruments": self.campaign.instruments,
            "progress": self.campaign.progress,
        }
        for section, table in sections.items():
            for key, value in key_paths.flattened(table) if table else ():
                yield {"section": section, "key": key, "value": value}

    def _units(self) -> Iterator[Row]:
        details = views.unit_details(self._connection, self.campaign)
        by_name = {each["unit"]: each for each in details}
        for row in self._stored("units"):
            yield row | by_name[row["name"]] | {"number": self.unit_numbers[row["name"]]}

    def _readings(self) -> Iterator[Row]:
        """The current and the excluded ones. What a correction replaced is in its own sheet."""
        stored = self._stored("unit_readings")
        on_record = (row for row in stored if row["superseded_at"] is None or row["set_aside"])
        for number, row in enumerate(on_record, 1):
            yield row | {"reading": number, "excluded": bool(row["set_aside"])}

    def _values(self) -> Iterator[Row]:
        units = {name: quantity.unit for name, quantity in self._study.catalog.items()}
        for reading in self._readings():
            for quantity, packed in reading["measured"].items():
                value = reading_rows.unpacked(packed)
                unit_by_form = {"number": units.get(quantity), "change": "%"}
                yield {
                    "reading": reading["reading"],
                    "unit": reading["unit"],
                    "aging_h": reading["aging_h"],
                    "quantity": quantity,
                    "value": value.given,
                    "value_unit": unit_by_form.get(value.form),
                    "form": value.form,
                    "change_pct": value.change_pct,
                    "excluded": reading["excluded"],
                    "origin": value.origin.how,
                    "origin_name": value.origin.name,
                    "origin_place": value.origin.place,
                }

    def _verdicts(self) -> Iterator[Row]:
        for unit in self.verdict.units if self.verdict else ():
            for criterion in unit.criteria:
                yield asdict(criterion) | {"unit": unit.unit}

    def _spectra(self) -> Iterator[Row]:
        for sweep in self._stored("spectra"):
            with decoding(sweep["aging_h"], f"sweep of {sweep['unit']}"):
                frequency_hz, ohms = blocks.unpack_spectrum(sweep["block"])
            head = {key: sweep[key] for key in ("unit", "characterization", "attempt")}
            for hz, z in zip(frequency_hz.tolist(), ohms.tolist(), strict=True):
                yield head | {"frequency_hz": hz, "re_z_ohm": z.real, "im_z_ohm": z.imag}

    def _captures(self) -> Iterator[Row]:
        for row in self._stored("captures"):
            yield row | {"capture": row["number"]}

    def _waveforms(self) -> Iterator[Row]:
        headings = waveform_headings(self.unit_numbers)
        for capture in self._stored("captures"):
            channels = capture["channels"]
            with decoding(capture["aging_h"], "capture"):
                steps_v = [channel["step_v"] for channel in channels]
                volts = blocks.unpack_waveforms(capture["block"], steps_v)
            time_s = np.arange(capture["samples"]) / capture["rate_hz"]
            columns: dict[str, list[Any]] = {"time_s": time_s.round(12).tolist()}
            for channel, trace in zip(channels, volts, strict=True):
                rounded = trace.round(_decimals(channel["step_v"]))
                columns[headings[channel["unit"]]] = rounded.tolist()
            for sample in zip(*columns.values(), strict=True):
                yield dict(zip(columns, sample, strict=True), capture=capture["number"])

    def _forecasts(self) -> Iterator[Row]:
        return (row for row in self._stored("unit_forecasts") if row["superseded_at"] is None)

    def _source_files(self) -> Iterator[Row]:
        for row in self._stored("source_files"):
            # The folders are the lab's own affair. This class splits at either kind of slash.
            yield row | {"path": PureWindowsPath(row["path"]).name}


def waveform_headings(unit_numbers: dict[str, int]) -> dict[str | None, str]:
    """The heading in waveforms.csv by a channel's unit, which is None for the source."""
    headings: dict[str | None, str] = {None: "source_v"}
    for unit, number in unit_numbers.items():
        headings[unit] = sheets.unit_column(number)
    return headings


def _decimals(step_v: float) -> int:
    """Enough that a sample rounds back to the converter's own code."""
    return math.ceil(-math.log10(step_v)) + 1
