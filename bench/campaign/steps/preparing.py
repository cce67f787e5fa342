"""Brings the units from their stress to where they can be measured. None of it counts as aging.

That is cooling and rest, and where the campaign asks for them a voltage treatment and a time to
recover. It switches through the interlock and the thermostat, and commits through the journal.
"""

from collections.abc import Mapping

from bench.campaign import plan
from bench.campaign.station import Station
from bench.campaign.steps import attended, defects
from bench.campaign.steps.aging import withdraw
from bench.rig import voltages
from bench.rig.waits import Procedure, Wait
from drivers.protocols import DcLevel, SquareWave


def prepare(station: Station, step: plan.Prepare) -> Procedure:
    """Carry out a voltage treatment or a recovery."""
    if step.what == "treatment":
        yield from _treat(station)
    else:
        yield from _recover(station)
    station.journal.commit()


def come_to_rest(station: Station) -> Procedure:
    """End the stress, and wait until the units have rested at room temperature."""
    if not (station.rested and station.thermostat.at_room()):
        yield from withdraw(station)
        yield from station.thermostat.to_room(rest=True)
        yield from attended.let_cool(station)
        station.rested = True


def wire_to_source(station: Station, units: Mapping[str, int]) -> Procedure:
    """Put exactly these units on the source, which stays off."""
    yield from withdraw(station)  # a step that was dropped may have left the source on
    shorted = station.journal.progress.tray is not None
    yield from station.interlock.wire_for_aging(units, electrical=True, shorted=shorted)


def give_rated_voltage(station: Station, units: Mapping[str, int]) -> None:
    """Switch on the rated voltage of these units.

    The intent is stored first: voltage that stays on after a crash then has a starting time.
    """
    journal = station.journal
    journal.update(energized=journal.mark())
    journal.commit()
    journal.require_stored()
    station.interlock.source_on(_rated_outputs(station, units))


def _rated_outputs(station: Station, units: Mapping[str, int]) -> dict[str, SquareWave | DcLevel]:
    return {load.source: load.output(station.bench, load.rated) for load in station.loads(units)}


def _treat(station: Station) -> Procedure:
    """Hold the units at their rated voltage for the time of the treatment.

    Only time that was seen under voltage counts, so after a crash the remainder follows.
    """
    journal = station.journal
    units = station.fed
    clock = station.clock
    wanted_s = 3600 * station.campaign.preparation.treatment_h
    rated_v = sorted({load.rated.voltage_v for load in station.loads(station.stressed)})
    rated = f"{' and '.join(f'{volts:g}' for volts in rated_v)} V"
    station.suspects = {}
    if station.rig.on_by_hand:  # first, since it may have had its time while nothing ran
        yield from withdraw(station)
    if units and journal.progress.treated_s < wanted_s:
        yield from come_to_rest(station)
        yield from wire_to_source(station, units)
        by_hand = attended.supply_tasks(station, _rated_outputs(station, units))
        yield from attended.start(station, by_hand)
        journal.show(f"voltage treatment at {rated}")
        give_rated_voltage(station, units)

    seen_s = clock.monotonic()
    while units and (left_s := wanted_s - journal.progress.treated_s) > 0:
        yield Wait(0.0 if station.suspects else min(station.watch_s, left_s))
        _sample(station, units, left_s)
        if station.watch.stress.is_seen:
            station.working_again()
            lap_s = clock.monotonic() - seen_s
            seen_s = clock.monotonic()
            journal.update(treated_s=journal.progress.treated_s + lap_s, energized=journal.mark())
        journal.commit()
        if station.fed != units:  # one was isolated, so the step begins again with new wiring
            return

    yield from withdraw(station)
    _end_treatment(station, units, rated)


def _sample(station: Station, units: Mapping[str, int], left_s: float) -> None:
    """Verify the rated voltage, and isolate any unit that has shorted or opened under it."""
    if station.rig.daq:
        capture = station.watch.capture(list(units.values()), voltages.SHORT_SAMPLE, station.cancel)
        defects.judge_units(station, capture, left_s)
    else:
        defects.verify_without_daq(station)


def _end_treatment(station: Station, units: Mapping[str, int], rated: str) -> None:
    """Log that these units have had their treatment at the `rated` voltages, and move on."""
    journal = station.journal
    hours = journal.progress.treated_s / 3600
    message = f"Voltage treatment is over, after {hours:.2f} h at {rated}"
    if untreated := [unit for unit in station.stressed if unit not in units]:
        message += f". Their source was out, so these did not get all of it: {', '.join(untreated)}"
    journal.event("info", "treatment", message, treatment_h=hours)
    journal.update(preparing=journal.progress.preparing[1:], treated_s=0.0)


def _recover(station: Station) -> Procedure:
    """Leave the units at room temperature for the time of the recovery.

    Once begun it needs no instrument, so it goes on through a pause or a crash.
    """
    journal = station.journal
    wanted_h = station.campaign.preparation.recovery_h
    while True:
        if not station.thermostat.at_room():
            journal.update(recovering=None)
        yield from come_to_rest(station)
        since = journal.progress.recovering or attended.at_rest_since(station) or journal.mark()
        journal.update(recovering=since)
        if (hours := station.stopwatch.hours_since(since)) > wanted_h - plan.SAME_H:
            break
        station.working_again()
        journal.display.activity = f"recovering, {wanted_h - hours:.1f} h to go"
        journal.commit()
        yield Wait(min(3600 * (wanted_h - hours), station.watch_s))
    message = f"Recovery is over, after {hours:.2f} h at room temperature"
    journal.event("info", "recovery", message, recovery_h=hours)
    journal.update(preparing=journal.progress.preparing[1:], recovering=None)
