"""The things that an operator starts and ends by hand, in the words that she is asked in.

This module only builds values and sentences. `campaign.hands` asks, and keeps her answers.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from drivers.protocols import DcLevel, Ripple, SquareWave
from drivers.roles import ONLY_SOURCE, is_source

OVEN = "chamber"
RIPPLE = "ripple"
TRAY = "tray"
WIRING = "wiring"
_SWITCH_OVEN_OFF = "switch the oven off"
_SWITCH_RIPPLE_OFF = "switch the ripple off"
_MOST_NAMED = 12

WITHOUT_SHORTS = "with every short taken off"


@dataclass(frozen=True)
class Task:
    """One thing that stays as the operator leaves it. Its two instructions are clauses."""

    name: str
    """An instrument's role, TRAY or WIRING."""
    start: str
    end: str
    """The instruction that undoes it; empty if it needs no undoing."""
    temperature_c: float | None = None
    humidity_pct: float | None = None
    output: SquareWave | DcLevel | None = None
    ripples: tuple[tuple[int, Ripple], ...] = ()
    """Each ripple, after its position."""


def wiring(units: Sequence[str], *, electrical: bool, shorted: bool) -> Task:
    """Return the task of putting the units in place for aging.

    The units are `shorted` after they have been read as a tray.
    """
    place = "on the stress circuit" if electrical else "in the tray"
    if shorted:
        place += f", {WITHOUT_SHORTS}"
    return Task(WIRING, f"disconnect the analyzer, and put only {listed(units)} {place}", "")


def oven(temperature_c: float) -> Task:
    """Return the task of bringing a manual oven to this temperature."""
    start = f"set the oven to {temperature_c:g} °C, and wait until it is there"
    return Task(OVEN, start, _SWITCH_OVEN_OFF, temperature_c)


def tray(temperature_c: float, humidity_pct: float | None) -> Task:
    """Return the task of putting the tray in the oven.

    Humid air comes only once the tray is warm, or it would condense on the units.
    """
    start = "put the tray in the oven"
    end = "take the tray out of the oven"
    if humidity_pct is not None:
        start += f". When it is warm, set the humidity to {humidity_pct:g} %RH, and wait for that"
        end = f"switch the humidity off, {end}"
    return Task(TRAY, start, end, temperature_c, humidity_pct)


def supply(role: str, output: SquareWave | DcLevel | None) -> Task:
    """Return the task of switching a manual source on.

    With no `output`, it stands for a supply that may have been left at any setting.
    """
    name = "the supply" if role == ONLY_SOURCE else role.replace(ONLY_SOURCE, "supply", 1)
    if isinstance(output, DcLevel):
        setting = f"{output.voltage_v:g} V with a current limit of {output.current_limit_a:.3g} A"
    elif output:
        setting = f"a square wave of {output.describe()} with a duty of {100 * output.duty:g} %"
    else:
        setting = "an unknown voltage"
    start = f"set {name} to {setting}, and switch it on"
    return Task(role, start, f"switch {name} off", output=output)


def switching_off(manual: Collection[str]) -> list[str]:
    """List the clauses that make these manual instruments safe, however they were left."""
    clauses = [supply(role, None).end for role in sorted(manual) if is_source(role)]
    if RIPPLE in manual:
        clauses.insert(0, _SWITCH_RIPPLE_OFF)
    if OVEN in manual:
        clauses.append(_SWITCH_OVEN_OFF)
    return clauses


def sentences(clauses: Sequence[str]) -> str:
    """Turn each clause into a sentence."""
    return " ".join(f"{clause[0].upper()}{clause[1:]}." for clause in clauses)


def ripple(ripples: Mapping[int, Ripple], units: Mapping[str, int]) -> Task:
    """Return the task of switching a manual ripple source on.

    `ripples` are by position, and `units` has the position of each unit under test.
    """
    carrying: dict[Ripple, list[str]] = {}
    for unit, position in units.items():
        if position in ripples:
            carrying.setdefault(ripples[position], []).append(unit)
    settings = "; ".join(
        f"{each.describe()} (rms) through each of {listed(names)}"
        for each, names in carrying.items()
    )
    start = f"once the units hold their DC, switch on {settings}"
    return Task(RIPPLE, start, _SWITCH_RIPPLE_OFF, ripples=tuple(ripples.items()))


def left_to_do(clauses: Sequence[str]) -> str:
    """Word what an operator has yet to do as a reason why a bench may not be safe."""
    *others, last = clauses
    if not others:
        return f"someone has to {last}"
    return f"someone has to {', '.join(others)} and {last}"


def listed(units: Sequence[str]) -> str:
    """Name the units. A long list is cut short, since nobody reads 77 names in a request."""
    if len(units) <= _MOST_NAMED:
        return ", ".join(units)
    return f"the {len(units)} units from {units[0]} to {units[-1]}"
