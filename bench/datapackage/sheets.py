"""The files of a data package, with the description of every column.

Packages are read back for years. So within one `FORMAT`, a file or a column is never renamed or
dropped, and a new column is not `required`.
"""

from dataclasses import replace

from bench.datapackage.columns import Column, Kind, Sheet

FORMAT = 1
DESCRIPTOR = "datapackage.json"


def _needed(name: str, kind: Kind, description: str) -> Column:
    return Column(name, kind, description, required=True)


_CAMPAIGN = _needed("campaign", "string", "The campaign's name, as in campaigns.csv.")
_UNIT = _needed("unit", "string", "The capacitor's name, as in units.csv.")
_AGING_H = _needed("aging_h", "number", "Hours under stress since the campaign began.")
_REST_H = _needed("rest_h", "number", "Hours of planned rest since the campaign began.")
_CHARACTERIZATION = _needed(
    "characterization", "integer", "The round of measurements, as in characterizations.csv."
)
_MEASURED_AT = Column("measured_at", "datetime", "When it was measured, in UTC, if that is known.")
_INSTRUMENT = _needed("instrument", "string", "The instrument, or the file that it wrote.")
_INSTRUMENT_SETTINGS = _needed("settings", "object", "How the instrument was set, as JSON.")
_ATTEMPT = _needed(
    "attempt", "integer", "1 for a unit's first sweep in that round, 2 for a repeat."
)
_CAPTURE = _needed("capture", "integer", "The capture's number, as in captures.csv.")
_READING = _needed("reading", "integer", "The reading's number within its campaign.")
_EXCLUDED = _needed("excluded", "boolean", "An operator set it aside, and no result counts it.")
_KEY = _needed("key", "string", "The setting's name. The items of a list count from 1.")
_VALUE = Column(
    "value", "any", "Its value as JSON, in the unit that the key ends in. Blank is unset."
)

CAMPAIGNS = Sheet(
    "campaigns",
    "A row for each campaign: one set of capacitors, aged by one plan.",
    (
        replace(_CAMPAIGN, description="The campaign's name."),
        _needed("uid", "string", "An identifier that stays when the campaign is renamed."),
        _needed("simulated", "boolean", "True if a simulator made the data, and no real part."),
        _needed("state", "string", "Finished, stopped, imported, or else not yet at its end."),
        Column("verdict", "string", "Pass, fail or incomplete. Blank if no limits are stated."),
        Column("bench", "string", "The test bench. Blank for imported or typed readings."),
        replace(_AGING_H, description="Hours under stress so far."),
        replace(_REST_H, description="Hours of planned rest so far."),
        Column("planned_aging_h", "number", "Hours under stress in the whole plan."),
        Column("planned_rest_h", "number", "Hours of rest in the whole plan."),
        Column("phase", "integer", "The phase of the plan that was reached, counting from 1."),
        _needed("created_at", "datetime", "When the campaign was first stored, in UTC."),
        _needed("software_version", "string", "The release of capbench that began it."),
    ),
)

SETTINGS = Sheet(
    "settings",
    "A row for each setting: the part, the stresses, the limits, the bench and its instruments.",
    (
        _CAMPAIGN,
        _needed(
            "section",
            "string",
            "campaign (the test's plan), bench (its circuit and limits), instruments (what "
            "each called itself) or progress (how the hours were counted).",
        ),
        _KEY,
        _VALUE,
    ),
)

UNITS = Sheet(
    "units",
    "A row for each capacitor.",
    (
        _CAMPAIGN,
        replace(_UNIT, description="The capacitor's name."),
        _needed("number", "integer", "Its place in this list. It names a column of waveforms.csv."),
        Column("group_name", "string", "The group with which it is judged."),
        Column("maker", "string", "Who made it."),
        Column("part_number", "string", "The maker's part number."),
        Column("lot", "string", "The production lot."),
        Column("serial_number", "string", "Its serial number."),
        Column("temperature_c", "number", "Its first stress temperature, in degrees Celsius."),
        Column("voltage_v", "number", "Its first stress voltage, in volts. Of a wave, the top."),
        Column("position", "integer", "Its position on the bench."),
        _needed("status", "string", "Active, failed or retired."),
        _needed("in_service", "boolean", "It was still being stressed and measured at the end."),
        Column("reason", "string", "Why it failed or was retired."),
        Column("ended_aging_h", "number", "The aging hours at which that was seen."),
    ),
)

CHARACTERIZATIONS = Sheet(
    "characterizations",
    "A row for each round in which the units were measured.",
    (
        _CAMPAIGN,
        _needed("number", "integer", "The round's number. 0 is the one before any stress."),
        _AGING_H,
        _REST_H,
        Column("phase", "integer", "The phase of the plan, counting from 1."),
        _needed("reason", "string", "What called for it, such as the schedule."),
        _needed("late_s", "number", "Seconds by which it began late."),
        Column("started_at", "datetime", "When it began, in UTC."),
    ),
)

READINGS = Sheet(
    "readings",
    "A row for each unit in each round. Its measured values are all in values.csv.",
    (
        _CAMPAIGN,
        _READING,
        _UNIT,
        _CHARACTERIZATION,
        _AGING_H,
        _REST_H,
        _MEASURED_AT,
        Column("capacitance_f", "number", "Capacitance, in farads."),
        Column("esr_ohm", "number", "Equivalent series resistance (ESR), in ohms."),
        Column("capacitance_loss_pct", "number", "Fall of capacitance from the baseline, in %."),
        Column("esr_increase_pct", "number", "Rise of ESR from the baseline, in %."),
        _needed("quality", "string", "Good, doubtful, or not_capacitor for a short or an open."),
        _EXCLUDED,
        Column("attempt", "integer", "The sweep that it was derived from. Blank if there is none."),
        _needed("detail", "object", "The fit's parameters, any doubts and any defect, as JSON."),
    ),
)

VALUES = Sheet(
    "values",
    "A row for each measured value of any quantity, with its origin.",
    (
        _CAMPAIGN,
        replace(_READING, description="The reading that it belongs to, as in readings.csv."),
        _UNIT,
        _AGING_H,
        _needed("quantity", "string", "What was measured. The name ends in its unit."),
        Column("value", "number", "The value as it was given; see form. Blank for an overload."),
        Column("value_unit", "string", "The unit of that value. Blank if it has none."),
        _needed(
            "form",
            "string",
            "number (in value_unit), relative (in a unit that was not stated), change (in % from "
            "the baseline) or overload (the meter showed OL).",
        ),
        Column("change_pct", "number", "Change from the baseline, in %. Negative for a fall."),
        _EXCLUDED,
        _needed("origin", "string", "sweep, file, typed, or stand-in (from another quantity)."),
        _needed("origin_name", "string", "The file, the person, or that other quantity."),
        _needed("origin_place", "string", "The row of the file, or the date on which it was read."),
    ),
)

VERDICTS = Sheet(
    "verdicts",
    "A row for each unit and each limit of the acceptance test.",
    (
        _CAMPAIGN,
        _UNIT,
        _needed("stage", "string", "initial (before the test) or final (after it)."),
        _needed("name", "string", "What is limited. The name ends in the unit of the numbers."),
        _needed("verdict", "string", "Pass, fail or incomplete."),
        Column("value", "number", "What was held against the limit."),
        Column("limit", "number", "The limit, or the nearer one where there are two."),
        Column("margin", "number", "The distance to the limit. Negative outside it."),
        replace(_AGING_H, required=False),
        _needed("note", "string", "Why there is a doubt, if there is one."),
    ),
)

DECISIONS = Sheet(
    "decisions",
    "A row for each judgement about a reading or a unit. None of them changes the raw data.",
    (
        _CAMPAIGN,
        _UNIT,
        _needed("kind", "string", "exclude, baseline, retire, isolate or reinstate."),
        replace(_CHARACTERIZATION, required=False),
        _AGING_H,
        _needed("why", "string", "The reason that was given."),
        Column("undone_at", "datetime", "When it was taken back, in UTC. Blank if it stands."),
    ),
)

CORRECTIONS = Sheet(
    "corrections",
    "A row for each stored value that a person replaced or took away.",
    (
        _CAMPAIGN,
        _UNIT,
        _AGING_H,
        _needed("subject", "string", "A quantity, or else defect, read_on or read_by."),
        Column(
            "old",
            "any",
            "What it was, as JSON: a text, or the list of form, value, change_pct, origin, "
            "origin_name and origin_place, as in values.csv.",
        ),
        Column("new", "any", "What it became, in the same way. Blank if it was taken away."),
        _needed("at", "datetime", "When it was corrected, in UTC."),
        _needed("who", "string", "Who corrected it."),
        _needed("why", "string", "The reason that was given."),
    ),
)

SWEEPS = Sheet(
    "sweeps",
    "A row for each impedance sweep. Its points are in spectra.csv.",
    (
        _CAMPAIGN,
        _UNIT,
        _CHARACTERIZATION,
        _ATTEMPT,
        _AGING_H,
        _REST_H,
        _MEASURED_AT,
        _INSTRUMENT,
        _INSTRUMENT_SETTINGS,
        _needed("flags", "array", "What the instrument warned of, as JSON."),
    ),
)

SPECTRA = Sheet(
    "spectra",
    "Raw data: a row for each point of each sweep.",
    (
        _CAMPAIGN,
        _UNIT,
        _CHARACTERIZATION,
        _ATTEMPT,
        _needed("frequency_hz", "number", "Frequency, in hertz."),
        _needed("re_z_ohm", "number", "Real part of the impedance, in ohms."),
        _needed("im_z_ohm", "number", "Imaginary part, in ohms. Negative for a capacitor."),
    ),
)

CAPTURES = Sheet(
    "captures",
    "A row for each recording of the voltages under stress. Its samples are in waveforms.csv.",
    (
        _CAMPAIGN,
        replace(_CAPTURE, description="The capture's number within its campaign."),
        _AGING_H,
        _MEASURED_AT,
        _INSTRUMENT,
        _INSTRUMENT_SETTINGS,
        _needed("rate_hz", "number", "Samples in a second."),
        _needed(
            "channels",
            "array",
            "As JSON, each channel's unit (null for the source), the converter's step in volts, "
            "and whether the input was clipped.",
        ),
    ),
)

TRANSIENTS = Sheet(
    "transients",
    "A row for each unit in each capture: what its charge and discharge say.",
    (
        _CAMPAIGN,
        _UNIT,
        _CAPTURE,
        _AGING_H,
        Column("time_constant_s", "number", "The time constant of the curve, in seconds."),
        Column("capacitance_f", "number", "The capacitance that follows from it, in farads."),
        Column("leakage_a", "number", "Leakage current at the high level, in amperes."),
        _needed("quality", "string", "Good, doubtful or no_fit."),
    ),
)

CLIMATE = Sheet(
    "climate",
    "Raw data: a row for each logged reading of the chamber.",
    (
        _CAMPAIGN,
        _needed("measured_at", "datetime", "When it was read, in UTC."),
        _AGING_H,
        _needed("temperature_c", "number", "The chamber's temperature, in degrees Celsius."),
        Column("setpoint_c", "number", "What it was set to, in degrees Celsius. Blank when off."),
        Column("humidity_pct", "number", "Its relative humidity, in %."),
    ),
)

FORECASTS = Sheet(
    "forecasts",
    "A row for each unit and model after each round, from what was known by then.",
    (
        _CAMPAIGN,
        _UNIT,
        _CHARACTERIZATION,
        _AGING_H,
        _needed("model", "string", "The forecast model."),
        Column("rul_h", "number", "Remaining useful life, in hours under the test's stress."),
        Column("rul_low_h", "number", "The low end of its 90 % range, in hours."),
        Column("rul_high_h", "number", "The high end of that range, in hours."),
        Column("limited_by", "string", "The quantity whose limit is expected to come first."),
        _needed("outlook", "string", "What kind of answer the model had."),
        _needed("filter_state", "object", "The state of the model's filter, as JSON."),
    ),
)

EVENTS = Sheet(
    "events",
    "The campaign's log, with the operators' notes.",
    (
        _CAMPAIGN,
        _needed("at", "datetime", "When it happened, in UTC."),
        _AGING_H,
        _needed("level", "string", "Info, warning or error."),
        _needed("kind", "string", "A word for the kind of event."),
        replace(_UNIT, required=False),
        _needed("message", "string", "What happened."),
        _needed("detail", "object", "More about it, as JSON."),
    ),
)

SOURCE_FILES = Sheet(
    "source_files",
    "A row for each file that was imported into a campaign.",
    (
        _CAMPAIGN,
        _needed("path", "string", "The file's name."),
        _needed("sha256", "string", "Its SHA-256 checksum."),
        _needed("imported_at", "datetime", "When it was imported, in UTC."),
        _needed("detail", "object", "How it was read, as JSON."),
    ),
)

STUDY = Sheet(
    "study",
    "The study's question: what is compared, and the condition in service.",
    (_KEY, _VALUE),
)

STUDY_RESULTS = Sheet(
    "study_results",
    "The study's answer, as `capbench study --json` gives it. Its groups are ranked by B10 life.",
    (
        replace(_KEY, description="The result's name. The items of a list count from 1."),
        replace(_VALUE, description="Its value as JSON, in the unit that the key ends in."),
    ),
)

COLUMNS = Sheet(
    "columns",
    "A row for each column of each file here.",
    (
        _needed("file", "string", "The file."),
        _needed("column", "string", "The column's heading."),
        _needed("type", "string", "Its type, by Frictionless's Table Schema."),
        _needed("description", "string", "What it holds, and in what unit."),
    ),
)


def waveforms(unit_count: int) -> Sheet:
    """It has a column for each unit, so it is as wide as the campaign with the most units."""
    of_units = (
        Column(unit_column(number), "number", f"Volts across unit number {number} of units.csv.")
        for number in range(1, unit_count + 1)
    )
    return Sheet(
        "waveforms",
        "Raw data: a row for each sample of each capture.",
        (
            _CAMPAIGN,
            _CAPTURE,
            _needed("time_s", "number", "Seconds since the capture began."),
            Column("source_v", "number", "The source's voltage, in volts."),
            *of_units,
        ),
    )


def unit_column(number: int) -> str:
    """The heading in waveforms.csv of the unit with this `number` in units.csv."""
    return f"unit_{number}_v"
