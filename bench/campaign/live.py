"""Makes the watch's last sample small enough to store every few seconds.

It only thins what is in memory. The journal's pulse writes the result.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from bench.campaign import plan
from bench.campaign.journal import Journal
from bench.rig.watch import Sample, Watch
from bench.settings.campaign import Campaign
from bench.store.measured.raw import StoredCapture
from drivers.protocols import SquareWave, Trace

_MOST_PERIODS = 2
_MOST_POINTS = 600  # of each channel


class LiveTrace:
    """The waveform that the dashboard shows between two stored captures."""

    def __init__(self, watch: Watch, journal: Journal, campaign: Campaign) -> None:
        self._watch = watch
        self._journal = journal
        self._campaign = campaign
        self._given: Sample | None = None

    def fresh(self) -> StoredCapture | None:
        """Return the watch's last sample, unless it has been given before."""
        sample = self._watch.last_sample
        if sample is None or sample is self._given:
            return None
        self._given = sample
        progress = self._journal.progress
        serving = plan.in_service(self._campaign, progress)
        units = {unit: self._campaign.position_of[unit] for unit in serving}
        return _thinned(sample, units, progress.aging_h)


def _thinned(sample: Sample, units: Mapping[str, int], aging_h: float) -> StoredCapture | None:
    """Cut a sample down. None for a piece of a slow wave, which a stored capture shows better."""
    capture = sample.capture
    points = capture.source.volts.size
    if isinstance(sample.wave, SquareWave):
        period = capture.rate_hz / sample.wave.frequency_hz
        if points < 0.99 * period:
            return None
        points = min(points, round(_MOST_PERIODS * period))
    stride = math.ceil(points / _MOST_POINTS)

    def cut(trace: Trace) -> Trace:
        return replace(trace, volts=trace.volts[:points:stride])

    traces = {
        unit: cut(capture.positions[position])
        for unit, position in units.items()
        if position in capture.positions
    }
    rate_hz = capture.rate_hz / stride
    return StoredCapture(0, aging_h, sample.at, "", rate_hz, cut(capture.source), traces)
