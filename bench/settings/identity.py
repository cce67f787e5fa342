"""The tables that say whose parts are tested, for whom, and with what. It does no I/O."""

from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bench.settings.names import Name
from bench.settings.unit_ranges import expanded
from drivers.options import Amperes, Farads, Options, Percent, Volts


def _text(value: object) -> object:
    """A lot or a serial number is often all digits, or a date."""
    return str(value) if isinstance(value, int | date) and not isinstance(value, bool) else value


def parse_day(value: object) -> date:
    """A date from TOML, or from text such as "2027-03-31". Raises ValueError."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"expected a date such as 2027-03-31, not {value!r}") from None


Label = Annotated[str, Field(max_length=200), BeforeValidator(_text)]
Day = Annotated[date, BeforeValidator(parse_day)]


OWN_STRESSES = {"voltage_v": ("dc",), "high_v": ("electrical", "combined"), "ripple_a": ("dc",)}
"""The keys of a phase that a group may have for itself, and the kinds of phase that have them."""


class Origin(Options):
    """Where some parts come from. `[part]` and each group have these keys."""

    maker: Label = ""
    """Who made the parts."""
    part_number: Label = ""
    """The maker's number for this type of part."""
    lot: Label = ""
    """The lot or date code."""


class Group(Origin):
    """Units that are judged as one lot. What it leaves out, `[part]` and the phases give."""

    name: Name
    """The group's name."""
    units: Annotated[tuple[Name, ...], BeforeValidator(expanded)] = Field(min_length=1)
    """The units in the group, by their names or as one text such as `"C1-C8"`."""
    capacitance_f: Farads | None = Field(None, ge=1e-9, le=1e4)
    """The group's own nominal capacitance, if it is not that of `[part]`."""
    rated_voltage_v: Volts | None = Field(None, gt=0, le=1000)
    """The group's own rated voltage, if it is not that of `[part]`."""
    voltage_v: Volts | None = Field(None, gt=0)
    """The group's own level in every phase of DC."""
    high_v: Volts | None = None
    """The group's own high level in every phase with a square wave."""
    ripple_a: Amperes | None = Field(None, ge=0, le=1000)
    """The group's own rms current in every phase with ripple. It may be 0."""

    @property
    def ratings(self) -> dict[str, Any]:
        """The keys of `[part]` for which it has values of its own."""
        return self.model_dump(include={"capacitance_f", "rated_voltage_v"}, exclude_none=True)

    @property
    def stresses(self) -> dict[str, float]:
        """The keys of a phase for which it has values of its own."""
        return self.model_dump(include=set(OWN_STRESSES), exclude_none=True)


class Controls(Options):
    """Units that are measured with the rest and never stressed."""

    units: tuple[Name, ...] = ()
    """Which of the campaign's `units` are controls."""
    capacitance_drift_pct: Percent = Field(2.0, gt=0, le=100)
    """If a control's capacitance changes by more than this, capbench warns about the bench."""
    esr_drift_pct: Percent = Field(25.0, gt=0)
    """The same for a control's ESR, and for its tan δ."""


class Calibrated(Options):
    """The dates of an instrument's calibration."""

    calibrated_on: Day | None = None
    """The day of the instrument's last calibration, such as `2027-03-31`."""
    calibration_due: Day | None = None
    """The day on which that calibration lapses. The pre-flight warns if this comes before the
    test's end, and the report says if it came before the last reading."""

    @model_validator(mode="after")
    def _is_due_later(self) -> Self:
        done, due = self.calibrated_on, self.calibration_due
        if done and due and due <= done:
            raise ValueError(f"calibration_due ({due}) must be after calibrated_on ({done})")
        return self


class Equipment(Calibrated):
    """An instrument that no bench file lists."""

    name: Name
    """What the instrument is, such as `"LCR meter"`."""
    serial_number: Label = ""
    """The instrument's serial number."""


class Report(Options):
    """What a test report states and no instrument knows."""

    number: Label = ""
    """The report's number."""
    operator: Label = ""
    """Who carried out the test."""
    approver: Label = ""
    """Who approves the report."""
    laboratory: str = ""
    """The laboratory's name and address."""
    customer: str = ""
    """For whom the test is made."""
    received_on: Day | None = None
    """The day on which the parts arrived."""
    condition: str = ""
    """The condition of the parts when they arrived."""
    sampling: str = ""
    """How the parts were picked from their lot."""
    deviations: tuple[str, ...] = ()
    """Each way in which the test departed from its specification. The report adds corrections,
    exclusions and amendments by itself."""
