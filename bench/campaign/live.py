"""Makes the watch's last look small enough to store every few seconds."""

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
_MOST_SAMPLES = 600  # of each channel


class LiveTrace:
    """The waveform that the dashboard shows between two stored captures."""

    def __init__(self, watch: Watch, journal: Journal, campaign: Campaign) -> None:
        self._watch = watch
        self._journal = journal
        self._campaign = campaign
        self._given: Sample | None = None

    def fresh(self) -> StoredCapture | None:
        """The watch's last look, unless it has been given before."""
        look = self._watch.last_sample
        if look is None or look is self._given:
            return None
        self._given = look
        progress = self._journal.progress
        serving = plan.in_service(self._campaign, progress)
        units = {unit: self._campaign.position_of[unit] for unit in serving}
        return _thinned(look, units, progress.aging_h)


def _thinned(look: Sample, units: Mapping[str, int], aging_h: float) -> StoredCapture | None:
    """None for a piece of a slow wave, which a stored capture shows better."""
    capture, wave = look.capture, look.wave
    samples = capture.source.volts.size
    if isinstance(wave, SquareWave):
        period = capture.rate_hz / wave.frequency_hz
        if samples < 0.99 * period:
            return None
        samples = min(samples, round(_MOST_PERIODS * period))
    stride = math.ceil(samples / _MOST_SAMPLES)

    def cut(trace: Trace) -> Trace:
        return replace(trace, volts=trace.volts[:samples:stride])

    seen = {unit: cut(capture.positions[p]) for unit, p in units.items() if p in capture.positions}
    return StoredCapture(
        0, aging_h, look.at, "", capture.rate_hz / stride, cut(capture.source), seen
    )
