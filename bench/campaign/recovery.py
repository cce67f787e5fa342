"""Takes over a bench in an unknown state: after a start, a crash, a fault or a cleared trip.

It works out what became of the stress during the *gap*, in which nothing watched, and books those
hours as counted or as uncertain. It reads the instruments and writes through the journal. It
changes no output.
"""

from bench.analysis.measuring.transients import read_capture
from bench.campaign.station import Station
from bench.campaign.steps import attended, ripple
from bench.campaign.steps.aging import sample_shape
from bench.rig import voltages
from bench.rig.errors import role_of
from bench.rig.outputs import SafeState, relays
from bench.rig.waits import Cancel
from bench.settings.loads import Load
from bench.store.measured import excerpts, measurements
from drivers.errors import InstrumentError
from drivers.protocols import Dc

_WORTH_AN_ALERT_H = 0.1


def account_for_gap(station: Station, cancel: Cancel) -> None:
    """Read back whether the stress went on since the last heartbeat, and commit the hours."""
    journal = station.journal
    stopwatch = station.stopwatch
    if journal.progress.counting is None:
        _account_for_heat(station, cancel)
    elif journal.progress.counting == "rest_h":
        stopwatch.count()
    elif attended.is_unwatched(station) and journal.progress.is_stated:
        _record_assumed(station, stopwatch.count())
    elif stressed := _still_under_stress(station, cancel):
        journal.update(unfed=tuple(unit for unit in station.stressed if unit not in stressed))
        _record_unobserved(station, stopwatch.count(observed=False))
    else:
        record_doubt(station)
    if journal.progress.heated:
        journal.update(heated=journal.mark())
    # Once the bench is safe, nothing shows any more that the stress had gone on.
    journal.commit()


def _record_assumed(station: Station, hours: float) -> None:
    """Warn of hours that count on the operator's word alone.

    A power cut that stopped the PC may have stopped the manual instruments too.
    """
    if hours > _WORTH_AN_ALERT_H:
        message = (
            f"The stress is taken to have gone on for {hours:.2f} h, as the operator left it. "
            "If it did not, pause the campaign, and confirm with the time at which it ended"
        )
        station.journal.event("warning", "assumed", message, stated_h=hours)


def _record_unobserved(station: Station, hours: float) -> None:
    message = f"The stress went on for {hours:.2f} h with nothing watching; it is counted"
    alert = hours > _WORTH_AN_ALERT_H
    station.journal.event("warning", "unobserved", message, alert=alert, unobserved_h=hours)


def _account_for_heat(station: Station, cancel: Cancel) -> None:
    """Book the time of a chamber that was left on while it ramped or settled."""
    journal = station.journal
    phase = station.phase
    if (since := journal.progress.heated) is None or station.rig.chamber is None:
        return
    state = station.watch.read_chamber(cancel)
    held = phase.temperature_c is not None and not station.thermostat.deviation(state, phase)
    if held and phase.voltage is None and journal.progress.pending is None:
        journal.update(counting="aging_h", mark=since)
        _record_unobserved(station, station.stopwatch.count(observed=False))
    else:
        _record_stray_heat(station, station.stopwatch.hours_since(since))


def _record_stray_heat(station: Station, hours: float) -> None:
    journal = station.journal
    journal.update(uncertain_h=journal.progress.uncertain_h + hours)
    message = (
        f"For up to {hours:.2f} h the chamber may have stayed away from room temperature, between "
        "two stresses and with nothing watching. That time is not counted"
    )
    alert = hours > _WORTH_AN_ALERT_H
    journal.event("warning", "uncertain", message, alert=alert, uncertain_h=hours)


def record_doubt(station: Station, verified_s: float | None = None) -> None:
    """Stop the count of a stress that ended at an unknown moment, and warn of the hours.

    `verified_s` is when it was last seen to be right, if that is known better than by the last
    heartbeat.
    """
    hours = station.stopwatch.stop_in_doubt(verified_s)
    message = (
        f"The stress ended at an unknown moment within {hours:.2f} h of the last heartbeat. "
        "Aging hours stop at that heartbeat"
    )
    alert = hours > _WORTH_AN_ALERT_H
    station.journal.event("warning", "uncertain", message, alert=alert, uncertain_h=hours)


def close_the_count(
    station: Station, safe: SafeState, *, stress_known: bool, until_s: float | None
) -> None:
    """Stop counting hours on a bench that was made safe, unless its stress could not be ended.

    `stress_known` says that the stress was on from the last heartbeat until it was ended.
    `until_s` is when that was, if not now; or else when the stress was last known to be on.
    """
    station.thermostat.forget()
    station.aging = None
    station.rested = False
    phase = station.phase
    counting = station.journal.progress.counting
    heat_ended = phase.temperature_c is not None and safe.heat_off
    ended = heat_ended or (phase.voltage and safe.voltage_off)
    if counting == "rest_h":
        station.stopwatch.stop()
    elif counting and ended and stress_known:
        station.stopwatch.stop(until_s)
    elif counting and ended:
        record_doubt(station, until_s)
    if safe.heat_off and (since := station.journal.progress.heated):
        unseen_h = station.stopwatch.hours_since(since)
        if not counting and unseen_h > _WORTH_AN_ALERT_H + station.watch_s / 3600:
            _record_stray_heat(station, unseen_h)
        station.journal.update(heated=None)
    if safe.voltage_off and (since := station.journal.progress.energized):
        _record_stray_voltage(station, station.stopwatch.hours_since(since))


def _record_stray_voltage(station: Station, hours: float) -> None:
    journal = station.journal
    journal.update(energized=None)
    message = "A voltage treatment or a leakage reading was cut short, and will be made up"
    is_long = hours > _WORTH_AN_ALERT_H + station.watch_s / 3600
    uncertain_h = 0.0
    if is_long:
        uncertain_h = hours
        journal.update(uncertain_h=journal.progress.uncertain_h + hours)
        message += (
            f". The rated voltage may have stayed on for up to {hours:.2f} h with nothing "
            "watching, which lowers the leakage. That time is not counted"
        )
    journal.event("warning", "cut_short", message, alert=is_long, uncertain_h=uncertain_h)


def record_instruments(station: Station) -> None:
    """Note each instrument's identity, and warn of any that has been exchanged."""
    journal = station.journal
    identities = station.rig.identities
    for role in station.outages.lost:
        identities[role] = journal.instruments.get(role, identities[role])
    for role, identity in identities.items():
        if (before := journal.instruments.get(role, identity)) != identity:
            message = f"The {role} is now {identity}; it was {before}"
            journal.event("warning", "instrument_changed", message)
    journal.instruments = identities


def fit_last_capture(station: Station) -> None:
    """Fit the stored captures that have no fits yet, as a crash between the two leaves them."""
    journal = station.journal
    with journal.read() as connection:
        newest = excerpts.newest(connection, journal.campaign_id)
        if newest.capture is None:
            return
        first = 0 if newest.transient is None else newest.transient + 1
        for number in range(first, newest.capture + 1):
            capture = measurements.capture(connection, journal.campaign_id, number)
            journal.batch.add(*read_capture(capture))


def _still_under_stress(station: Station, cancel: Cancel) -> list[str]:
    """List the units that had the phase's stress before the gap, and have all of it now."""
    rig = station.rig
    phase = station.phase
    if rig.chamber and phase.temperature_c is not None:
        state = station.watch.read_chamber(cancel)
        if station.thermostat.deviation(state, phase):
            return []
    units = [unit for unit in station.stressed if unit not in station.journal.progress.unfed]
    if phase.voltage is None or not rig.sources:
        return units
    fed: list[str] = []
    for load in station.loads(units):
        try:
            if _is_fed(station, load, cancel):
                fed += load.units
        except InstrumentError as error:
            if not station.outages.can_do_without([role_of(error)], station.sources_in_use):
                raise
    without_ripple = ripple.lacking(station, {unit: station.stressed[unit] for unit in fed}, cancel)
    return [unit for unit in fed if unit not in without_ripple]


def _is_fed(station: Station, load: Load, cancel: Cancel) -> bool:
    """Say whether the source is on, its relays are closed, and its voltage is right."""
    rig = station.rig
    positions = list(load.units.values())
    voltage = station.voltage_of(load)
    if voltage is None or not rig.source_is_on(load.source, cancel=cancel):
        return False
    if rig.switch:
        closed = rig.switch.call(relays.refuse_analyzer_under_stress, cancel=cancel).stress
        if not closed.issuperset(positions):
            return False
    try:
        if rig.daq:
            capture = station.watch.capture(positions, sample_shape(station, voltage), cancel)
            share = rig.feeds.named(load.source).share_of(capture)
            voltages.check_levels(share, voltage, station.safety)
        elif isinstance(voltage, Dc):
            read_v = rig.read_back_dc(load.source, 3, cancel).voltage_v
            if read_v is not None:
                voltages.check_read_back(read_v, voltage, station.safety)
    except voltages.StressLostError:
        return False
    except InstrumentError:
        pass  # with no measurement to be had, the source's own word has to do
    return True
