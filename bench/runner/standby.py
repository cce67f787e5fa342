"""Watches a real bench while its runner is still waiting for the store.

It takes the bench's lock and polls the instruments. On a danger it switches off and sets the latch.
"""

import threading
from contextlib import ExitStack, closing, suppress
from typing import Self

from bench.errors import InputError
from bench.rig import locks
from bench.rig.instruments import Rig
from bench.rig.latch import Latch
from bench.rig.outputs import Expectation, Outputs
from bench.rig.watch import Watch
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from bench.settings.discharge import Discharge
from bench.settings.loads import loads_of
from drivers.clock import Clock
from drivers.context import Context
from drivers.errors import SafetyError
from drivers.protocols import Dc, SquareWave, Voltage

_SILENT_STORE_S = 5.0


class Standby:
    """A watch for the stress that a dead runner may have left on.

    It begins once the store has refused or has been silent for a few seconds. A store that
    answers at once is asked first, because it may say that another PC is running this bench.
    """

    def __init__(self, campaign: Campaign, bench: Bench, clock: Clock) -> None:
        self._campaign = campaign
        self._bench = bench
        self._clock = clock
        self._watch: Watch | None = None
        self._held = ExitStack()
        self._ended = False
        self._lock = threading.Lock()
        self._timer = threading.Timer(_SILENT_STORE_S, self.begin)

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._timer.cancel()
        with self._lock:
            self._ended = True
            self._held.close()

    def begin(self) -> None:
        """Start the watch, unless another process holds the bench and so watches it."""
        campaign = self._campaign
        bench = self._bench
        with self._lock, suppress(InputError):
            if self._watch or self._ended:
                return
            self._held.enter_context(locks.lock_bench(bench))
            rig = self._held.enter_context(closing(Rig(bench, Context(self._clock))))
            safety = bench.file.safety
            draining_s = Discharge.of(campaign, bench).time_constant_s(len(campaign.units))
            outputs = Outputs(rig, safety, draining_s, _any_phase(campaign, bench))
            self._watch = Watch(rig, outputs, Latch.of(bench, campaign.name), campaign, safety)
            self._held.enter_context(self._watch.running())

    def refuse_if_tripped(self) -> None:
        """Raise InputError once the watch has latched a trip, so that people are told at once."""
        if self._watch is None:
            return
        self._watch.take_due_polls()
        while alarm := self._watch.alarms.first_decided():
            self._watch.alarms.answered(alarm)
            if isinstance(alarm.outcome, SafetyError):
                raise InputError(
                    f"Safety trip while waiting for the store: {alarm.outcome}. Check the bench, "
                    f'then run: capbench clear --bench "{self._bench.path}"'
                )


def _any_phase(campaign: Campaign, bench: Bench) -> Expectation:
    """Return what may be on: the most of all phases, since only the store knows which it was."""
    possible: dict[str, list[Voltage]] = {}
    for load in loads_of(campaign, bench, campaign.units):
        own = possible.setdefault(load.source, [])
        own += (phase.voltage for phase in load.campaign.phases if phase.voltage)
        own += map(Dc, load.campaign.dc_voltages_v)
    envelopes = {source: _envelope(own) for source, own in possible.items() if own}
    heats_c = (phase.temperature_c for phase in campaign.phases if phase.temperature_c is not None)
    hottest_c = max(heats_c, default=None)
    return Expectation.left_on(envelopes, hottest_c)


def _envelope(voltages: list[Voltage]) -> Voltage:
    """Return a voltage that spans all of these."""
    high_v = max(each.high_v for each in voltages)
    wave = next((each for each in voltages if isinstance(each, SquareWave)), None)
    if wave is None:
        return Dc(high_v)
    return SquareWave(min(each.low_v for each in voltages), high_v, wave.frequency_hz)
