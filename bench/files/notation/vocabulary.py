"""The words by which any table names its times, its units, its summaries and its conditions."""

import re
from functools import lru_cache

from bench.files.notation.headings import key, split_header, words
from bench.files.notation.units import hours_in


def spelt(text: str) -> frozenset[str]:
    """The set of the words in this text."""
    return frozenset(text.split())


_AGE = spelt("aging ageing age aged stress alterung alterungszeit vieillissement")
_TIME = _AGE | spelt(
    "time t duration elapsed zeit dauer temps duree tiempo tempo laufzeit runtime testzeit "
    "prufdauer prufzeit testdauer betriebsstunden exposure"
)
_TIME_FILLERS = spelt(
    "test tested total cumulative cum of in on at de operating operation run running under "
    "accumulated since start oven chamber load life endurance storage point readout "
    "so far h mm ss hh"
)
TIME_WORDS = _TIME | _TIME_FILLERS
_OTHER_TIMES = spelt("rest soak recovery delay settling dwell charge discharge remaining rul step")
_DATE = spelt("date datum timestamp datetime fecha unix epoch")
_DATE_FILLERS = _TIME | spelt("measured measurement reading read of on at test stamp utc and local")
_UNIT = spelt(
    "unit units cap capacitor dut device sample specimen serial sn part component item "
    "kondensator condensateur probe prufling bauteil echantillon muestra seriennummer"
)
_UNIT_FILLERS = spelt("id no nr num number name label # identifier ref test under")
_PLACES = spelt("position pos channel ch slot socket")
_COUNTERS = spelt("no nr # num number")
_SUMS = spelt("total totals sum summe mean average median")
_SUMMARY = _SUMS | spelt(
    "avg ave std stdev stddev sd sigma σ min max minimum maximum range spread count variance cv "
    "cpk spec specification limit limits usl lsl ucl lcl threshold tolerance nominal rated target "
    "criterion criteria mittelwert mittel datasheet durchschnitt grenzwert moyenne promedio ø"
)
_RESULTS = spelt(
    "beta eta β η shape scale slope mttf mtbf weibull lognormal loglikelihood result fit fitted "
    "model modelled trend trendline regression predicted prediction forecast expected theory "
    "theoretical calc calculated extrapolated smoothed"
)
_BESIDE_A_RESULT = spelt("life parameter factor value estimate mle linear line curve of the")
_RESULT = re.compile(r"(?i)r ?(?:\^ ?2|²|-?squared)|char(?:acteristic|\.)? life|[bl]\d\d? life")
_STRESS = spelt(
    "temperature temp temperatur voltage volts spannung humidity rh ripple stress vibration load "
    "bias oven chamber ambient"
)
_REMARKS = spelt("note notes comment comments remark remarks observation observations bemerkung")
_ASIDE = _STRESS | _DATE | _REMARKS | spelt("operator technician meter")
_ASIDE |= spelt("instrument frequency freq lot batch group checked signed")
_ASIDE_FILLERS = _SUMMARY | spelt("test room set point setpoint by of no id aging applied measured")

_N = r"(?<![^\W_])(?<![.,])(\d{1,7}(?:[.,]\d{1,4})?)"
_SIGNED = rf"((?<![^\W_])[-−+])?{_N}"
_AT = r"(?:(?:@|(?<![^\W_])(?:at|bei))[ _]?)?"
_END = r"(?![^\W_])"
_HEAT = r"(?:(?:oven|chamber|test|aging)[ _])?(?:temperature?|temp\.?|T(?= ?=))"
_CONDITIONS = (
    ("frequency_hz", rf"(?:f ?= ?)?{_AT}(){_N}[ _]?(?P<kilo>k)?hz{_END}"),
    ("frequency_hz", rf"(?:\bf ?=|\bfreq\w*[ .:=]*|@) ?(){_N} ?(?P<kilo>(?-i:k)){_END}"),
    ("temperature_c", rf"(?:{_HEAT}[ _:=]*)?{_AT}{_SIGNED} ?(?:[°º˚o] ?C|deg\.? ?C|℃){_END}"),
    ("temperature_c", rf"{_HEAT} ?(?:[(\[]°?C[)\]])?[ :=]+{_SIGNED}(?: ?C)?{_END}(?! ?°? ?[FK])"),
    ("temperature_c", rf"(?:^|@ ?|\bat |[,/-] ){_SIGNED}(?<=\d\d) (?-i:C){_END}(?! ?[(\[/])"),
    ("temperature_c", rf"{_AT}{_SIGNED}(?<=\d\d)(?-i:C){_END}"),
    ("voltage_v", rf"(?:(?:voltage|[UV](?= ?=))[ _:=]*)?{_AT}(){_N} ?V(?:dc)?{_END}"),
    ("voltage_v", rf"voltage ?(?:[(\[]V[)\]])?[ :=]+(){_N}{_END}"),
)
_PATTERNS = [(name, re.compile(pattern, re.IGNORECASE)) for name, pattern in _CONDITIONS]
_LEFTOVERS = re.compile(r"[(\[][ ,;/]*[)\]]|(?<=[(\[])[ ,;/]+|[ ,;/]+(?=[)\]])")


def conditions_in(text: str) -> tuple[dict[str, float], str]:
    """What `ESR at 20 °C, 100 kHz` states, and the rest. One that is stated twice is left out."""
    found: dict[str, set[float]] = {}
    rest = text = text[:200]
    for name, pattern in _PATTERNS if re.search(r"\d", text) else ():
        for match in pattern.finditer(rest):
            value = float(match[2].replace(",", ".")) * (-1 if match[1] in ("-", "−") else 1)
            found.setdefault(name, set()).add(value * (1e3 if match.lastgroup == "kilo" else 1))
        rest = pattern.sub(" ", rest)
    rest = tidied(rest) if found else text
    return {name: min(values) for name, values in found.items() if len(values) == 1}, rest


def tidied(rest: str) -> str:
    """The text without the brackets and commas of something that was taken out of it."""
    return " ".join(_LEFTOVERS.sub("", rest).split()).strip(" ,;:_/@-")


@lru_cache(4096)
def time_rank(header: str) -> int:
    """0 if this is no column of aging time, and higher the surer it is."""
    name, unit = split_header(conditions_in(header)[1])
    named = set(words(name))
    timed = {word for word in named if hours_in(word) and (len(word) > 1 or named == {"h"})}
    timed -= {"min", "std"} if header.strip(" .") in ("Min", "MIN") or len(named) > 1 else set()
    said = named - _TIME_FILLERS | timed
    if not said <= _TIME | timed or not (said or hours_in(unit)):
        is_hours = hours_in(unit) == 1 and unit != "H" and not re.search(r"\d", name)
        return int(is_hours and not named & _OTHER_TIMES)
    if unit and not hours_in(unit) and said <= {"t", "stress"}:  # T (°C)
        return 0
    return 2 + bool(timed or hours_in(unit)) + 2 * bool(said & _AGE)


def time_unit(header: str) -> str:
    """The unit of time that a heading names, in its brackets or as a word."""
    name, unit = split_header(conditions_in(header)[1])
    named = [word for word in words(name) if hours_in(word)]
    inside = [word for word in words(unit) if hours_in(word)]
    if len(inside) == 1 < len(words(unit)) and ":" not in unit:  # as in `Time (hours elapsed)`
        return inside[0]
    return unit if hours_in(unit) or (unit and not named) else "".join(named[:1])


def is_date(header: str) -> bool:
    said = set(words(split_header(header)[0]))
    is_dated = bool(said & _DATE) or key(header) in ("measuredat", "measuredon", "timestamp")
    return is_dated and said <= _DATE | _DATE_FILLERS


@lru_cache(4096)
def unit_rank(header: str) -> int:
    """0 if this is no column of capacitors' names, and higher the surer it is."""
    apart = re.sub(r"(?<=\w\w)(id|no|number)$", r" \1", " ".join(words(header))).split()
    said = {"sn"} if key(header) in ("sn", "sno") else set(apart)
    if not said - {"test", "under"} or not said <= _UNIT | _UNIT_FILLERS | _PLACES:
        return 0
    if said <= _COUNTERS | _PLACES:
        return 1 + bool(said & _PLACES)
    return 3 if said & {"part", "item"} or not said & _UNIT else 4


def is_axis(text: str) -> bool:
    """Whether it names what a table's rows or columns stand for."""
    return time_rank(text) > 1 or unit_rank(text) > 0 or key(text) in ("parameter", "quantity")


@lru_cache(4096)
def is_summary(text: str) -> bool:
    """Whether it labels a statistic or a limit. `Max 3` and `STD-2` may be units."""
    said = words(split_header(text)[0])
    is_numbered = len(said) == 2 and said[1].isdigit() and "%" not in text
    return (
        text in ("n", "x̄") or "σ" in text or (bool(_SUMMARY.intersection(said)) and not is_numbered)
    )


def is_sum(text: str) -> bool:
    """Whether it can only be a statistic. `Max` and `Rated` may also be conditions of a test."""
    return text.strip(" :").casefold() in _SUMS


@lru_cache(4096)
def is_result(text: str) -> bool:
    """Whether it labels the result of a fit, and says nothing else: `Eta (h)`, `Linear trend`."""
    said = set(words(split_header(text)[0]))
    return mentions_a_result(text) and (said <= _RESULTS | _BESIDE_A_RESULT or not said & _RESULTS)


def mentions_a_result(text: str) -> bool:
    said = words(text[:60])
    return bool(_RESULT.search(text[:60])) or (len(said) < 5 and not _RESULTS.isdisjoint(said))


@lru_cache(4096)
def is_aside(text: str) -> bool:
    """Whether it labels a date, a condition or a remark."""
    said = set(words(split_header(text)[0]))
    return bool(said & _ASIDE) and said <= _ASIDE | _ASIDE_FILLERS


def is_remark(header: str) -> bool:
    return bool(_REMARKS.intersection(words(header)))


def is_stress(header: str) -> bool:
    """Whether a heading names a temperature, a voltage or another stress."""
    is_physical = split_header(header)[1].casefold() in ("°c", "degc", "°f", "v", "kv", "rh")
    return not time_rank(header) and (is_physical or bool(_STRESS.intersection(words(header))))
