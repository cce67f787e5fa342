"""The headings by which a table of lives names its columns."""

import re

from bench.files.applying.table import Table
from bench.files.layout.meanings import FAILURES, ON_TEST, REMOVED, SURVIVORS
from bench.files.notation.headings import key, split_header, words
from bench.files.notation.units import hours_in, scale_of
from bench.files.notation.vocabulary import spelt, time_rank, time_unit


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


# Whole headings, the likeliest first.
LIFE = _names("time, time_h, life, lifetime, time to failure, failure time, ttf, hours, cycles")
LOWER = _names(
    "lower, time lower, from, time from, last good, last inspected, lower bound, left, start, "
    "start time, interval start, start hours, hours start, start hour, hours at start"
)
UPPER = _names(
    "upper, time upper, to, time to, found failed, upper bound, right, end, end time, "
    "state end time, interval end, stop, stop time, end hours, hours end, end hour, hours at end"
)
EXIT = _names("exit, exit time, exit age, age at exit")
COUNT = _names(
    "count, quantity, qty, n, units, number of units, number in state, frequency, freq, "
    "number in group, pcs, anzahl"
)
NAME = _names("unit, id, unit id, serial, sample, capacitor, device, name, dut, sn")
CAUSE = _names("cause, mode, failure mode, failure cause, cause of failure, reason, mechanism")
FAILED = _names("failed, failure, fail, event, event observed, observed, is failed, dead")
SURVIVED = _names("censored, suspended, survived, passed, is censored, right censored")
STATUS = _names("status, state, censor, censoring")

# Words of headings.
STATUS_WORDS = spelt("status state result outcome censoring")
ENTRY = spelt("entry entered truncation truncated trunc enter")
WEAR = spelt("cycles kilocycles miles mi km kilometers kilometres mileage distance operations")
SPARED = re.compile(r"\b(?:susp|censor|surviv)")
PLAIN = spelt("no number of n # qty units parts samples count new in interval cumulative cum total")
TALLIES = {
    FAILURES: spelt("failed failures failure fails fail rejects dead"),
    ON_TEST: spelt("on test at risk tested sample size started inspected entering"),
    SURVIVORS: spelt(
        "surviving survivors survived remaining good passed pass working still ok left"
    ),
    REMOVED: spelt("removed removals withdrawn withdrawals suspended suspensions censored"),
}
MAY_BE_NO_COUNT = spelt("n units number parts samples pieces items devices capacitors specimens")
"""Headings under which a running number or a serial number may stand as well."""

_THINGS = spelt("units parts samples pieces pcs items devices capacitors caps specimens duts")
_HOW_MANY = spelt("no nr num number n # qty quantity count total")


def counts_units(heading: str) -> bool:
    """Whether a heading counts units, as `Qty` and `No. of units` do. `Unit no.` names them."""
    name, unit = split_header(heading)
    if scale_of(unit, "Hz"):
        return False
    said = set(words(name)) - {"of", "in", "group", "row"}
    if key(name) in map(key, COUNT) or key(name) in MAY_BE_NO_COUNT:
        return True
    if said & {"count", "qty", "quantity"}:
        return said <= _THINGS | _HOW_MANY | {"unit", "part", "sample"}
    return bool(said & _THINGS) and said <= _THINGS | _HOW_MANY


def is_time(heading: str) -> bool:
    """Whether a heading may be that of a life: a time, cycles or a distance."""
    name, unit = split_header(heading)
    said = set(words(name))
    is_timed = said & (WEAR | {"time", "times", "life", "lives", "ttf"}) or unit.casefold() in WEAR
    return bool(time_rank(heading) or is_timed or (hours_in(time_unit(heading)) and len(name) > 3))


def unit_of_life(heading: str) -> str:
    """The unit that a heading gives to its lives, which are fitted in that unit."""
    unit = time_unit(heading) or next((word for word in words(heading) if word in WEAR), "")
    return "h" if hours_in(unit) == 1 else unit.replace("mileage", "miles")


def holds_numbers(table: Table, column: str | int) -> bool:
    """Whether any cell starts with a number, perhaps after a sign or a bracket."""
    return any(re.match(r"[-+−.,<>≥≤(\[*~ ]*\d", str(cell)) for cell in table.cells(column))
