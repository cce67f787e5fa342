"""What imported tables have said of a unit beside its readings: whose it is, and its stress.

These are stored with a campaign's settings, but no settings file holds them. Only an import, and
undoing one, changes them. `Study.details_of` gives one unit's. It does no I/O.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

STORED_AS = "unit_details"
"""The key in a campaign's stored settings. The SQL view of the same name reads it."""

_STRESS_UNITS = {
    "temperature_c": "°C",
    "voltage_v": "V",
    "humidity_pct": "%RH",
    "ripple_a": "A ripple",
    "frequency_hz": "Hz",
    "measured_c": "°C when measured",
}


@dataclass(frozen=True)
class StressStep:
    """The stresses that held from the end of the step before, or from 0 h, up to `until_h`."""

    until_h: float
    levels: Mapping[str, float]
    """The level of each stress that a table has given, by a name such as `temperature_c`."""

    def describe(self) -> str:
        """The levels in words, such as "105 °C, 10 V"."""
        return ", ".join(describe_level(name, level) for name, level in self.levels.items())


@dataclass(frozen=True)
class UnitDetails:
    """One unit's labels and stress history. They are empty unless a table has described it."""

    labels: Mapping[str, str] = field(default_factory=dict)
    """`group_name`, `maker`, `part_number`, `lot` and `serial_number`; others by their headings."""
    stress_history: tuple[StressStep, ...] = ()
    """The steps in order of age. The last step also holds after its end."""
    start_h: float | None = None
    """Where its table had dates: the moment of its 0 h, in hours from a spreadsheet's day zero."""

    def __bool__(self) -> bool:
        return bool(self.labels or self.stress_history or self.start_h is not None)

    def levels_at(self, aging_h: float) -> Mapping[str, float]:
        """The stresses that held just before this age."""
        for step in self.stress_history:
            if aging_h <= step.until_h:
                return step.levels
        return self.stress_history[-1].levels if self.stress_history else {}

    def describe_stress(self) -> str:
        """The stress history in words, such as "85 °C to 500 h, then 105 °C".

        The words are equal for units under the same stresses.
        """
        earlier = [f"{step.describe()} to {step.until_h:g} h" for step in self.stress_history[:-1]]
        last = [step.describe() for step in self.stress_history[-1:]]
        return ", then ".join([*earlier, *last])

    @property
    def cohort(self) -> str:
        """Words that are equal for units of one part under the same stresses, in any lot."""
        words = (self.labels.get("maker"), self.labels.get("part_number"), self.describe_stress())
        return ", ".join(each for each in words if each)

    def describe(self) -> str:
        """What sets a unit apart from those of another maker, lot, group or stress."""
        words = [self.labels.get(name, "") for name in ("group_name", "maker", "part_number")]
        if lot := self.labels.get("lot"):
            words.append(f"lot {lot}")
        words.append(self.describe_stress())
        return ", ".join(dict.fromkeys(each for each in words if each))

    def as_stored(self) -> dict[str, Any]:
        """These details as plain data for JSON, which `from_stored` reads back."""
        steps = [{"until_h": s.until_h, "levels": dict(s.levels)} for s in self.stress_history]
        return {"labels": dict(self.labels), "stress_history": steps, "start_h": self.start_h}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        steps = (StressStep(each["until_h"], each["levels"]) for each in stored["stress_history"])
        return cls(stored["labels"], tuple(steps), stored.get("start_h"))


def describe_level(stress: str, level: float) -> str:
    """One stress with its unit, such as "105 °C"."""
    if stress in _STRESS_UNITS:
        return f"{level:g} {_STRESS_UNITS[stress]}"
    return f"{stress} {level:g}"


def details_in_settings(settings: Mapping[str, Any]) -> dict[str, UnitDetails]:
    """The details of each unit that has any, from a campaign's stored settings."""
    stored = settings.get(STORED_AS, {})
    return {unit: UnitDetails.from_stored(each) for unit, each in stored.items()}


def settings_with_details(
    settings: Mapping[str, Any], details: Mapping[str, UnitDetails]
) -> dict[str, Any]:
    """The stored settings, with these details in place of any that they had."""
    changed = {key: value for key, value in settings.items() if key != STORED_AS}
    if stored := {unit: own.as_stored() for unit, own in details.items() if own}:
        changed[STORED_AS] = stored
    return changed
