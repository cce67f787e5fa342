"""What a study asks: the keys of a STUDY.toml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from bench.errors import suggest
from bench.settings.identity import Label
from bench.settings.loading import read_toml, validate
from bench.settings.names import Name
from bench.settings.quantities import StatedLimit
from drivers.options import Amperes, Celsius, Hours, Options, Percent, Volts
from prognostics.life import PATHS

_MOST_SOURCES = 200
_MOST_STEPS = 1000


def _as_list(value: object) -> object:
    """One name need not be in brackets."""
    return [value] if isinstance(value, str) else value


FileName = Annotated[str, Field(min_length=1, max_length=1000)]


class Use(Options):
    """The level of each stress in service. Any other key names a column of the tables."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    temperature_c: Celsius | None = Field(None, ge=-100, le=250)
    """The temperature of the air around the part."""
    voltage_v: Volts | None = Field(None, ge=0)
    """The voltage across the part. Of a square wave, give its peak."""
    ripple_a: Amperes | None = Field(None, ge=0)
    """The RMS ripple current, at the frequency of the test."""
    humidity_pct: Percent | None = Field(None, ge=0, le=100)
    """The relative humidity."""

    @property
    def levels(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True, exclude={"hours"})


class MissionStep(Use):
    """One condition of a mission profile. What it leaves out, `[use]` gives."""

    hours: Hours = Field(gt=0)
    """How long the step lasts. The mission repeats, so only the steps' proportions matter."""


class LawChoice(Options):
    """How one stress acts on life. A bare word such as "power" stands for its `law`."""

    law: Literal["arrhenius", "power", "exponential"] | None = None
    """The form of the law. Without it, temperature gets `arrhenius`. Voltage, ripple and humidity
    get `power`, or `exponential` if one of their levels is zero."""
    assumed: float | None = Field(None, ge=0, le=100)
    """The law's constant for a group that was tested at one level. Without it, that is 0.7 eV for
    temperature and an exponent of 2.5 for voltage, unless the campaigns' `[forecast]` tables agree
    on others. For humidity it is an exponent of 2.7."""
    fit: bool = True
    """Whether the constant is measured where the data allow. With `false`, every group gets the
    assumed one."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_a_word(cls, given: Any) -> Any:
        return {"law": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_a_constant_unless_fitted(self) -> Self:
        if not self.fit and self.assumed is None:
            raise ValueError("`fit = false` needs the constant, as in `assumed = 0.7`")
        return self


class StudyLimits(Options):
    """Where life ends. What this leaves out is the campaigns' own, or else the usual limit."""

    capacitance_loss_pct: Percent | None = Field(None, gt=0, lt=100)
    """Life ends when the capacitance has fallen by this much. The usual limit is 20 %."""
    esr_increase_pct: Percent | None = Field(None, gt=0)
    """Life ends when the ESR has risen by this much. The usual limit is 100 %, a doubling."""
    limits: tuple[StatedLimit, ...] = Field((), max_length=20)
    """Further limits, on any quantity."""


class StudySettings(Options):
    """A question over stored campaigns or aging tables."""

    name: Name
    """The study's name, which heads its report and under which `--keep` stores it."""
    description: str = ""
    """What the study is for, in your own words."""
    campaigns: Annotated[tuple[Name, ...], BeforeValidator(_as_list)] = Field(
        (), max_length=_MOST_SOURCES
    )
    """The stored campaigns to read. A name may hold a `*`, which passes over archived ones."""
    tables: Annotated[tuple[FileName, ...], BeforeValidator(_as_list)] = Field(
        (), max_length=_MOST_SOURCES
    )
    """The aging tables to read, relative to this file. Each needs a column for every stress, and
    one for `compare`. A study needs tables or campaigns, and may have both."""
    layouts: dict[FileName, FileName] = Field(default_factory=dict)
    """By a table's name, the file that says how it is read, as `capbench layout` writes it."""
    compare: Label = ""
    """What sets the groups apart: `maker`, `lot`, `part_number`, `group_name`, `campaign`, `table`,
    or any column of the tables. Without it, all units are one group."""
    where: dict[Name, Label] = Field(default_factory=dict)
    """Keeps only the units that have these values, as in `{ part_number = "EX-470" }`."""
    use: Use = Use()
    """The condition in service. A stress that varied in the test and is left out here is held at
    its mildest level. Any other key names a column of the tables, and needs a law."""
    mission: tuple[MissionStep, ...] = Field((), max_length=_MOST_STEPS)
    """A mission profile: the conditions that the part meets in turn, with the hours of each. What a
    step leaves out, `[use]` gives."""
    mission_table: FileName | None = None
    """A file that holds the mission profile, a row for each step, in place of `[[mission]]`."""
    laws: dict[Name, LawChoice] = Field(default_factory=dict)
    """How each stress acts on life, by the name of the stress. A bare word stands for its `law`, as
    in `voltage_v = "exponential"`."""
    end_of_life: StudyLimits = StudyLimits()
    """Where life ends. A limit that is left out is the tightest of the campaigns' own, or else the
    usual one."""
    path: str | None = None
    """The shape of every path: `linear`, `power`, `exponential`, `logarithmic`, `plateau` or
    `offset`. Without it, each group and limit gets the shape that fits best."""
    confidence_pct: Percent = Field(90.0, ge=50, le=99.9)
    """The confidence of every bound, and of calling two groups different."""

    @field_validator("path")
    @classmethod
    def _is_a_shape(cls, path: str | None) -> str | None:
        if path is not None and path not in PATHS:
            raise ValueError(f"{path!r} is not a path shape. {suggest(path, PATHS)}")
        return path

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if not (self.campaigns or self.tables):
            raise ValueError("give `campaigns` or `tables`: the data that the study is about")
        if twice := [name for name in self.tables if self.tables.count(name) > 1]:
            raise ValueError(f"tables: {twice[0]} is listed twice")
        if unlisted := [name for name in self.layouts if name not in self.tables]:
            raise ValueError(f"layouts: {unlisted[0]} is not one of the `tables`")
        if self.mission and self.mission_table:
            raise ValueError("give [[mission]] or `mission_table`, not both")
        return self

    @property
    def file_names(self) -> list[str]:
        """The files that it names, as it names them."""
        names = (*self.tables, *self.layouts.values(), self.mission_table)
        return list(dict.fromkeys(filter(None, names)))

    def as_dict(self) -> dict[str, Any]:
        """The keys that were given, as `settings_from` reads them back."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def settings_from(table: Mapping[str, Any], label: Path) -> StudySettings:
    """Check a study's keys. One InputError has a line "label: key: cause" for each mistake."""
    return validate(StudySettings, dict(table), label)


def read_settings(path: Path) -> StudySettings:
    return settings_from(read_toml(path), path)


def files_beside(settings: StudySettings, path: Path) -> dict[str, Path]:
    """Where each file lies that the settings in `path` name. A backslash counts as a slash."""
    return {name: path.parent / name.replace("\\", "/") for name in settings.file_names}
