"""The checks that ask the instruments: who they are, what they can do, and what they are doing.

They change no output, so a bench under stress stays under stress. They do not use the store.
"""

from collections.abc import Callable, Iterator
from functools import partial

from bench.preflight.findings import Finding, Status
from bench.rig import charge, simulation, thermometer
from bench.rig.demand import demand_of, objections
from bench.rig.errors import reason_of
from bench.rig.instruments import Rig
from bench.settings.bench import Bench
from bench.settings.campaign import Campaign
from drivers.clock import Clock
from drivers.context import Context
from drivers.errors import InstrumentError, SafetyError
from drivers.protocols import Demand, Limited

_Judge = Callable[[Rig, Campaign, Bench], tuple[Status, str] | None]

_TRIAL_SAMPLES = 20
_LEFT_ON = "`capbench run` takes it over, and an active test switches it off"


def trial_rig(campaign: Campaign, bench: Bench, clock: Clock) -> Rig:
    """Build a rig to ask. A simulated one gets a new world, and leaves a campaign's alone."""
    if not bench.any_simulated:
        return Rig(bench, Context(clock))
    return simulation.SimulatedRig(bench, simulation.new_world(campaign, bench), clock)


def survey(rig: Rig, campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Ask the instruments about themselves and the campaign, for `check` and a new start."""
    findings = list(_ask_each(rig, campaign, bench))
    yield from findings
    broken = {each.subject for each in findings if each.status == "failed"}
    # Each question has its check, its subject, the instruments that it needs, and its judge.
    questions: list[tuple[str, str, set[str], _Judge]] = [
        ("offset", source, {source, "daq"}, partial(_offset, source)) for source in rig.sources
    ]
    questions.append(("temperature", "room", {"chamber", "daq"}, _temperature))
    for check, subject, needs, judge in questions:
        try:
            if not needs & broken and (verdict := judge(rig, campaign, bench)):
                yield Finding(check, subject, *verdict)
        except (InstrumentError, SafetyError) as error:
            yield Finding(check, subject, "failed", str(error))


def _offset(source: str, rig: Rig, campaign: Campaign, bench: Bench) -> tuple[Status, str] | None:
    """Judge the offset of a source that is off now, if the units will drain into it."""
    fed = sorted(filter(bench.feeds.named(source).reaches, campaign.position_of.values()))
    if not (campaign.is_electrical and rig.daq and fed) or rig.source_is_on(source):
        return None
    resting = charge.short_sample(rig, fed[:1])
    if cause := charge.too_much_offset(resting, bench.file.safety, source, starting=True):
        return "failed", cause
    return "ok", f"{1000 * charge.offset_v(resting):+z.0f} mV while it is off"


def _temperature(rig: Rig, campaign: Campaign, bench: Bench) -> tuple[Status, str]:
    """Read the units' temperature, and say what will be done with it."""
    means = thermometer.means_of(campaign, bench)
    fit = campaign.fit
    if means is None:
        return "warning", (
            "it is unknown, so readings cannot be corrected, and ESR moves by about 2 % for each "
            "°C. Give `room.sensor_position` or `room.temperature_c`"
        )
    if (now_c := thermometer.read_temperature_c(rig, campaign, bench)) is None:
        return "failed", (
            "its sensor gives no room's temperature. Check its wires, `room.sensor_v_per_c` and "
            "`room.sensor_zero_v`"
        )
    known_by = "as typed in" if means == "typed" else f"by the {means}"
    text = f"{now_c:.1f} °C, {known_by}"
    if fit.corrects_temperature:
        return "ok", f"{text}; readings are corrected to {fit.reference_c:g} °C"
    if campaign.is_thermal and means == "chamber":
        return "ok", f"{text}, which holds {campaign.thermal.room_c:g} °C for the sweeps"
    return "ok", f"{text}; it is recorded, and `fit.esr_pct_per_c` would correct for it"


def _ask_each(rig: Rig, campaign: Campaign, bench: Bench) -> Iterator[Finding]:
    """Ask each instrument for its identity, limits and state. One's failure hides no other's."""
    for role, instrument in rig.all.items():
        check = "identity"
        demand = demand_of(campaign, bench, role)
        try:
            yield Finding(check, role, "ok", instrument.connect(tries=2))
            check = "limits"
            problems = objections(instrument, demand)
            yield from (Finding(check, role, "failed", problem) for problem in problems)
            if not problems and instrument.call(lambda driver: isinstance(driver, Limited)):
                yield Finding(check, role, "ok", "the campaign is within them")
            check = "state"
            if not problems and (state := _state(rig, role, demand)):
                text, is_active = state
                if is_active:
                    yield Finding(check, role, "warning", f"{text}. {_LEFT_ON}")
                else:
                    yield Finding(check, role, "ok", text)
        except (InstrumentError, SafetyError) as error:
            yield Finding(check, role, "failed", reason_of(error))


def _state(rig: Rig, role: str, demand: Demand) -> tuple[str, bool] | None:
    """Return what the instrument is doing, and whether that is anything but idle."""
    if role == "daq":
        capture = rig.capture(demand.positions, demand.rate_hz, _TRIAL_SAMPLES)
        traces = (capture.source, *capture.positions.values())
        peak_v = max(float(abs(trace.volts).max()) for trace in traces)
        if any(trace.clipped for trace in traces):
            raise InstrumentError("an input is at its rail. Check its wires and `terminals`")
        return f"{len(traces)} channels at {capture.rate_hz:g} Hz, at most {peak_v:.2f} V", False
    return rig.describe(role)
