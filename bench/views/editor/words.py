"""The labels of the settings keys, for forms, errors and the log alike.

A key that is not listed here is named after its own words.
"""

import re

from bench.quantities.catalog import BUILT_IN
from bench.settings import keys
from bench.settings.bare_numbers import unit_of

FIRST = (
    *("name", "units", "kind", "duration_h"),
    *("capacitance_f", "rated_voltage_v", "rated_temperature_c", "description", "positions"),
)
MAIN_TABLES = ("part", "phases", "schedule", "end_of_life")
CHOICES = {
    "electrical": "Square wave",
    "thermal": "Heat",
    "combined": "Square wave and heat",
    "dc": "Steady voltage",
    "rest": "Rest",
}
_LABELS = {
    "confirmed": "Surprising values that are meant",
    "part": "The part",
    "part.capacitance_f": "Rated capacitance",
    "phases": "Phases of stress",
    "phases[]": "Phase",
    "phases.kind": "Stress",
    "phases.voltage_v": "DC voltage",
    "phases.high_v": "High level",
    "phases.low_v": "Low level",
    "phases.humidity_pct": "Relative humidity",
    "phases.ripple_a": "Ripple current, rms",
    "phases.ripple_hz": "Ripple frequency",
    "groups.ripple_a": "Ripple current, rms",
    "schedule": "When to measure",
    "schedule.at_h": "Also at",
    "schedule.calendar": "By the calendar",
    "schedule.near_limit": "Sooner near the limit",
    "schedule.near_limit.share_of_rul": "Share of remaining life",
    "end_of_life": "End of life",
    "end_of_life.remove_failed": "Take a unit off the stress at its end of life",
    "end_of_life.stop_when_all_failed": "Finish when all have reached it",
    "end_of_life.limits.loss_pct": "Ends at a loss of",
    "end_of_life.limits.rise_pct": "Ends at a rise of",
    "end_of_life.limits.above": "Ends above",
    "end_of_life.limits.below": "Ends below",
    "limits": "Limits on other quantities",
    "limits[]": "Limit",
    "limits.loss_pct": "Fails at a loss of",
    "limits.rise_pct": "Fails at a rise of",
    "limits.above": "Fails above",
    "limits.below": "Fails below",
    "quantities": "Quantities of your own",
    "quantities[]": "Quantity",
    "quantities.worse": "Worse when",
    "quantities.frequency_hz": "Measured at",
    "acceptance": "Limits after the test",
    "acceptance.initial": "Limits before the test",
    "acceptance.after_h": "Hours that the limits are for",
    "acceptance.initial.capacitance_tolerance_pct": "Tolerance",
    "acceptance.allowed_failures": "Failures allowed",
    "acceptance.frequency_hz": "C and tan δ are read at",
    "acceptance.leakage_after_s": "Leakage is read after",
    "groups": "Groups of units",
    "groups[]": "Group",
    "groups.capacitance_f": "Its own capacitance",
    "groups.rated_voltage_v": "Its own rated voltage",
    "groups.voltage_v": "Its own DC voltage",
    "groups.high_v": "Its own high level",
    "equipment": "Other equipment",
    "equipment[]": "Instrument",
    "controls": "Control units",
    "controls.units": "Unstressed controls",
    "preparation": "Before measuring",
    "preparation.treatment_h": "Voltage treatment",
    "capture": "Stored waveforms",
    "sweep": "Impedance sweep",
    "sweep.frequencies_hz": "Spot frequencies, in place of a sweep",
    "leakage_by_hand": "Leakage is typed in, not read by the bench",
    "fit": "Circuit fit",
    "fit.capacitance_pct_per_c": "Capacitance, % per °C",
    "fit.esr_pct_per_c": "ESR, % per °C",
    "forecast.rate_pct_per_h": "Rate, % per h",
    "forecast.activation_energy_ev": "Activation energy, eV",
    "thermal": "Heating and cooling",
    "report": "For the report",
    "report.number": "Report number",
    "report.laboratory": "Laboratory and address",
    "report.received_on": "Parts received on",
}
_CEILINGS = {"tan_delta": ", at most", "esr_ohm": " at 100 kHz, at most", "leakage_a": ", at most"}
_HINTS = {
    "units": "How many, or their names, such as C1-C5",
    "positions": "If not 1, 2, 3, ... on the bench",
    "serial_numbers": "In the units' order, or as C1 = 20417",
    "controls.units": "Among the units, such as C9, C10",
    "groups.units": "Names with commas, or a range such as C1-C77",
    "groups.capacitance_f": "If not the part's",
    "groups.rated_voltage_v": "If not the part's",
    "groups.voltage_v": "In every phase of steady voltage",
    "groups.high_v": "In every phase with a square wave",
    "phases.duration_h": "Such as 240 h, or 10 days",
    "phases.humidity_pct": "Leave empty for dry air",
    "phases.ripple_a": "Through each unit. Leave empty for none",
    "phases.characterize_every_h": "If not as scheduled below",
    "schedule.every_h": "Of aging",
    "schedule.at_h": "Such as 24, 48, 96",
    "schedule.calendar.days": "weekdays, daily, or mon, thu",
    "schedule.calendar.at": "Such as 09:00",
    "schedule.calendar.time_zone": "Such as Europe/Berlin",
    "acceptance.capacitance_change_pct": "±20 %, or -30/+15 %",
    "acceptance.tan_delta": "0.24, or 2 x limit",
    "acceptance.leakage_a": "220 uA, or 0.01 CV or 3 uA",
    "forecast.history": "Earlier campaigns of this part",
    "limits.quantity": "mass_g, impedance_100khz_ohm, or one of your own",
    "limits.loss_pct": "Fill in one of these four",
    "limits.above": "90 mohm, or 2 x limit",
    "limits.below": "Such as 3.1 g",
    "quantities.name": "Such as height_mm",
    "quantities.unit": "Such as mm",
}


# A key as a message may spell it: `high_v`, `[[acceptance.limits]]` or phases[1].high_v.
# What stands in quotes or in a path is the user's own text.
_KEY = r"[a-z][a-z0-9_]*(?:\[\d+\])?(?:\.[a-z][a-z0-9_]*(?:\[\d+\])?)*"
_KEY_IN_MESSAGE = re.compile(
    rf"""(?P<quoted>(?<!\w)'[^'\n]*'|"[^"\n]*")
    | (?:add|set)\ `(?P<ticked>{_KEY})\ =\ true`
    | `?\[\[?(?P<table>{_KEY})\]\]?`?
    | `(?P<code>[^`\n]*)`
    | (?<![\w./\\-])(?P<bare>{_KEY})(?![\w/\\-])""",
    re.VERBOSE,
)
_KIND_IN_MESSAGE = re.compile(rf"\bkind (is|must be) ({'|'.join(CHOICES)})\b(?:, not \w+)?")


def label(key: str) -> str:
    """What its field or its section is called, without the unit."""
    general = _general(key)
    if known := _LABELS.get(keys.general(key)) or _LABELS.get(general):
        return known
    name = general.rpartition(".")[2].removesuffix("[]")
    words = (name.rpartition("_")[0] if unit_of(name) else name).replace("_", " ").capitalize()
    return re.sub(r"(?i)\besr\b", "ESR", words).replace("Tan delta", "tan δ")


def qualifier(key: str) -> str:
    """What a field adds to its label, such as ", at most"."""
    table, _, name = key.rpartition(".")
    return _CEILINGS.get(name, "") if table in ("acceptance", "acceptance.initial") else ""


def hint(key: str) -> str:
    """Give the line of help that stands below a key's field, if it has one."""
    return _HINTS.get(_general(key), "")


def place(key: str) -> str:
    """Name a key among all others: `phases[2].high_v` is "Phase 2, High level"."""
    if key.startswith("serial_numbers."):
        return f"Serial number of {key.partition('.')[2]}"
    parts = key.split(".") if key else []
    # The limits before the test lie inside those after it, but are no part of them.
    first = 2 if key.startswith("acceptance.initial") else 1
    steps = (".".join(parts[:count]) for count in range(first, len(parts) + 1))
    return ", ".join(" ".join([label(at), *re.findall(r"\[(\d+)\]$", at)]) for at in steps)


def in_words(message: str, about: str = "") -> str:
    """The message with a label in place of each key. `about` is the key that it is said of."""

    def worded(found: re.Match[str]) -> str:
        if found["ticked"] and (words := _named(found["ticked"], about)):
            return f"tick {words}"
        is_plain_word = found["bare"] and not re.search(r"[_.\[]", found["bare"])
        spelled = found["table"] or found["code"] or found["bare"]
        if is_plain_word or not spelled:
            return found[0]
        return _named(spelled, about) or found[0]

    message = _KEY_IN_MESSAGE.sub(worded, message)
    return _KIND_IN_MESSAGE.sub(lambda kind: f"the stress {kind[1]} “{CHOICES[kind[2]]}”", message)


def _named(spelled: str, about: str) -> str | None:
    """The label of a key or of a quantity, in quotes; None if it is neither."""
    if re.search(r"[.\[]", spelled):
        is_known = keys.general(spelled).removesuffix("[]") in keys.EVERY_KEY
        return f"“{place(spelled)}”" if is_known else None
    table = keys.general(about).removesuffix("[]")
    near = (f"{table}.{spelled}", f"{keys.parent_of(table)}.{spelled}", spelled)
    alike = (key for key in keys.EVERY_KEY if key.endswith(f".{spelled}"))
    if key := next((key for key in near if key in keys.EVERY_KEY), None):
        return f"“{label(key)}”"
    if spelled in BUILT_IN:
        return f"“{BUILT_IN[spelled].full_label}”"
    return next((f"“{label(key)}”" for key in alike), None)


def _general(key: str) -> str:
    """Give a key without its items' numbers, and with all lists of limits alike."""
    key = re.sub(r"^(end_of_life|acceptance(\.initial)?)\.(?=limits)", "", key)
    return keys.general(key)
