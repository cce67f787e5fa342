"""Stores what the meter has read from a unit of the tray, and decides whether it counts.

It reads and writes the store through the journal, and touches no instrument.
"""

import logging
from dataclasses import replace

from bench.analysis.measuring import likeness, readings
from bench.analysis.records.judging import as_read
from bench.campaign.station import Station
from bench.campaign.steps import characterize, leakage
from bench.campaign.tray.state import Held, Tray
from bench.quantities.catalog import CAPACITANCE, ESR
from bench.quantities.readings import Reading
from bench.store.measured import excerpts, measurements
from bench.store.measured.raw import StoredSpectrum

log = logging.getLogger("capbench")
_RECENT_READINGS = 4  # among which a unit's last good one is sought


class Recorder:
    """Commits each measurement raw, and makes it the unit's reading unless it is in doubt."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._journal = station.journal
        self._number = self._tray.characterization
        campaign = station.campaign
        self._cohorts = [units for _, units in campaign.cohorts(campaign.units)]
        self._before: dict[str, Reading] = {}  # each unit's last good reading before this tray
        self._now: dict[str, Reading] = {}  # its reading in this tray, in the order of reading
        self._load_readings()

    def _load_readings(self) -> None:
        campaign_id = self._journal.campaign_id
        with self._journal.read() as connection:
            for unit in dict.fromkeys([*self._tray.read, *self._tray.units]):
                own = excerpts.latest_readings(connection, campaign_id, unit, _RECENT_READINGS)
                for reading in map(as_read, reversed(own)):
                    if reading.characterization == self._number:
                        self._now[unit] = reading
                    elif reading.quality == "good":
                        self._before[unit] = reading

    def next_attempt(self, unit: str) -> int:
        return len(self._spectra(unit)) + 1

    def record(self, spectrum: StoredSpectrum) -> None:
        """Commit a measurement. Make it the unit's reading, or hold it and say why."""
        journal = self._journal
        unit = spectrum.unit
        spectrum = replace(spectrum, settings=spectrum.settings | {readings.BY_HAND: True})
        reading = readings.read_spectrum(spectrum, self._station.campaign)
        held = self._tray.held
        if held and held.unit != unit:
            held = None
        if held and held.needs_word and likeness.are_alike(reading, self._reading_of(held)):
            return  # the same part again, which tells nothing new
        journal.batch.add(spectrum)
        journal.commit()
        doubt = self._doubt(reading, spectrum.attempt)
        if doubt is None:
            self._accept(reading)
        elif held and held.doubt == doubt.doubt and not doubt.needs_word:
            message = f"{unit} was clipped on twice, and the second reading counts"
            journal.event("info", "tray", message, unit)
            self._accept(reading)
        else:
            self._hold(doubt)
            journal.commit()

    def keep_held(self) -> None:
        """Accept the measurement that is held, on the operator's word."""
        held = self._tray.held
        if held and held.unit in (self._journal.progress.pending or ()):
            confirmed = (*self._tray.vouched, held.unit)
            self._journal.update(tray=replace(self._tray, vouched=confirmed))
            self._accept(self._reading_of(held))
        else:  # it has been retired since
            self._journal.update(tray=replace(self._tray, held=None, kept=False))

    @property
    def _tray(self) -> Tray:
        tray = self._journal.progress.tray
        assert tray
        return tray

    def _spectra(self, unit: str) -> list[StoredSpectrum]:
        with self._journal.read() as connection:
            return measurements.sweeps(connection, self._journal.campaign_id, unit, self._number)

    def _reading_of(self, held: Held) -> Reading:
        spectrum = self._spectra(held.unit)[held.attempt - 1]
        return readings.read_spectrum(spectrum, self._station.campaign)

    def _doubt(self, reading: Reading, attempt: int) -> Held | None:
        """Return the reason to hold this reading, or None if it can count."""
        unit = reading.unit
        if self._tray.declared_open == unit and reading.detail.get("defect") == "open":
            return None
        if swap := self._swap(reading):
            return swap
        earlier = list(self._others(unit).values())
        again = f"Unclip it, and clip on {unit} once more"
        if other := likeness.repeats(reading, self._before, earlier):
            doubt = f"This reads just like {other}, and may be the same part. {again}"
        elif characterize.is_enough(self._station, [reading]):
            return None
        elif reading.quality == "good":
            doubt = f"{unit} reads past its end of life, as a poor contact may too. {again}"
        else:
            doubt = f"{unit} reads wrong: {'; '.join(reading.detail['problems'])}. {again}"
        return Held(unit, attempt, doubt, needs_word=False)

    def _swap(self, reading: Reading) -> Held | None:
        """Return a doubt if the reading fits another unit much better than its own."""
        unit = reading.unit
        others = self._others(unit)
        other = likeness.fits_better(reading, self._before, others, self._peers_of(unit))
        if other is None or reading.attempt is None:
            return None
        what = "which has been read already" if other in others else "which is still to come"
        doubt = (
            f"The values read for {unit} fit {other}, {what}, much better. "
            f"Check the label: clip on {unit}, or keep the reading if it was {unit}"
        )
        return Held(unit, reading.attempt, doubt, needs_word=True)

    def _recheck_for_swaps(self) -> None:
        """Ask again for a unit that seems swapped, now that the whole tray's drift is known."""
        for unit, reading in self._now.items():
            if unit in self._tray.vouched or unit not in self._station.serving:
                continue
            if swap := self._swap(reading):
                self._journal.update(pending=(unit,))
                self._hold(swap)
                return

    def _hold(self, held: Held) -> None:
        self._journal.update(tray=replace(self._tray, held=held, kept=False))
        self._journal.event("warning", "tray_doubt", held.doubt, held.unit, alert=False)

    def _others(self, unit: str) -> dict[str, Reading]:
        return {name: each for name, each in self._now.items() if name != unit}

    def _peers_of(self, unit: str) -> set[str]:
        """Return the units that have had the same stress, and so should have drifted alike."""
        controls = set(self._station.campaign.controls.units)
        cohort = next(units for units in self._cohorts if unit in units)
        return {each for each in cohort if (each in controls) == (unit in controls)}

    def _accept(self, reading: Reading) -> None:
        """Commit this as the unit's reading, in place of any earlier one in this tray."""
        station = self._station
        journal = self._journal
        unit = reading.unit
        with journal.read() as connection:
            replaced = measurements.readings_of(
                connection, journal.campaign_id, unit, [self._number]
            )
        for earlier in replaced:
            reading = readings.keeping_entries(reading, earlier)
        reading = characterize.with_changes(station, reading)
        if replaced:
            journal.batch.supersede_reading(unit, self._number)
        journal.batch.add(reading)
        leakage.warn_of(station, reading)
        self._now.pop(unit, None)
        self._now[unit] = reading
        tray = replace(self._tray, read=tuple(self._now), held=None, kept=False, declared_open=None)
        pending = tuple(each for each in journal.progress.pending or () if each != unit)
        journal.update(tray=tray, pending=pending)
        if not pending:
            self._recheck_for_swaps()
        station.working_again()
        journal.commit()
        log.info("%s: %s. Unclip it", unit, self._in_words(reading))

    def _in_words(self, reading: Reading) -> str:
        before = self._before.get(reading.unit)
        words = []
        for quantity in (CAPACITANCE, ESR):
            if (number := reading.number(quantity.name)) is None:
                continue
            text = quantity.amount(float(f"{number:.4g}"))
            if before and (last := before.number(quantity.name)):
                text += f" ({100 * (number / last - 1):+.1f} % since its last reading)"
            words.append(text)
        return ", ".join(words or reading.detail["problems"])
