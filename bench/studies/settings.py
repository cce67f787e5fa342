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
    """A level of each stress in service. Any other key names a column of the tables."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    temperature_c: Celsius | None = Field(None, ge=-100, le=250)
    voltage_v: Volts | None = Field(None, ge=0)
    ripple_a: Amperes | None = Field(None, ge=0)
    humidity_pct: Percent | None = Field(None, ge=0, le=100)

    @property
    def levels(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True, exclude={"hours"})


class MissionStep(Use):
    """One condition of a mission profile. What it leaves out, `[use]` gives."""

    hours: Hours = Field(gt=0)


class LawChoice(Options):
    """How one stress acts on life. A bare word such as "power" stands for its `law`."""

    law: Literal["arrhenius", "power", "exponential"] | None = None
    assumed: float | None = Field(None, ge=0, le=100)
    """The law's constant for a group that was tested at one level."""
    fit: bool = True
    """False takes the assumed constant for every group."""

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
    esr_increase_pct: Percent | None = Field(None, gt=0)
    limits: tuple[StatedLimit, ...] = Field((), max_length=20)


class StudySettings(Options):
    """A question over stored campaigns or aging tables."""

    name: Name
    description: str = ""
    campaigns: Annotated[tuple[Name, ...], BeforeValidator(_as_list)] = Field(
        (), max_length=_MOST_SOURCES
    )
    tables: Annotated[tuple[FileName, ...], BeforeValidator(_as_list)] = Field(
        (), max_length=_MOST_SOURCES
    )
    layouts: dict[FileName, FileName] = Field(default_factory=dict)
    """By a table's name, the file that says how it is read, as `capbench layout` writes it."""
    compare: Label = ""
    where: dict[Name, Label] = Field(default_factory=dict)
    use: Use = Use()
    mission: tuple[MissionStep, ...] = Field((), max_length=_MOST_STEPS)
    mission_table: FileName | None = None
    laws: dict[Name, LawChoice] = Field(default_factory=dict)
    end_of_life: StudyLimits = StudyLimits()
    path: str | None = None
    confidence_pct: Percent = Field(90.0, ge=50, le=99.9)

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
    """Raises one InputError with a line "label: key: cause" for each mistake."""
    return validate(StudySettings, dict(table), label)


def read_settings(path: Path) -> StudySettings:
    return settings_from(read_toml(path), path)


def files_beside(settings: StudySettings, path: Path) -> dict[str, Path]:
    """Where each file lies that the settings in `path` name. A backslash counts as a slash."""
    return {name: path.parent / name.replace("\\", "/") for name in settings.file_names}
