"""`[schedule]`: the rules for when a characterization is due. It does no I/O."""

from datetime import UTC, datetime, time, timedelta
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator, model_validator

from bench.errors import suggest
from drivers.options import Hours, Options

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_DAYS: tuple[Weekday, ...] = get_args(Weekday)
_WORKING_DAYS = _DAYS[:5]


class Calendar(Options):
    """A time of day on some days of the week."""

    days: tuple[Weekday, ...] = Field(_WORKING_DAYS, min_length=1)
    """The days of the week. `"weekdays"` and `"daily"` may stand for the list."""
    at: time
    """The time of day, such as `"09:00"`."""
    time_zone: str
    """The time zone of that time, such as `"Europe/Berlin"`."""

    @field_validator("days", mode="before")
    @classmethod
    def _spelled_any_way(cls, days: object) -> object:
        if isinstance(days, str):
            days = {"weekdays": _WORKING_DAYS, "daily": _DAYS}.get(days.lower(), [days])
        return [str(day).lower()[:3] for day in days] if isinstance(days, list) else days

    @field_validator("at", mode="before")
    @classmethod
    def _a_time_of_day(cls, at: object) -> object:
        if not isinstance(at, str | time):
            raise ValueError(f'expected a time of day such as "09:00", not {at!r}')
        return at.zfill(5) if isinstance(at, str) else at

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError) as error:
            hint = suggest(name, available_timezones())
            if not hint.startswith("Did"):  # it would list them all
                hint = 'Use a name such as "Europe/Berlin".'
            raise ValueError(f"{name!r} is not a time zone. {hint}") from error
        return name

    def next_after(self, moment: datetime) -> datetime:
        """The first such time after this moment, in UTC.

        There is one on each listed day, even if daylight saving skips or repeats that time.
        """
        zone = ZoneInfo(self.time_zone)
        today = moment.astimezone(zone).date()
        days = (today + timedelta(days=ahead) for ahead in range(-1, 9))
        listed = (day for day in days if _DAYS[day.weekday()] in self.days)
        slots = (datetime.combine(day, self.at, zone).astimezone(UTC) for day in listed)
        return next(slot for slot in slots if slot > moment)


class NearLimit(Options):
    """Shortens the interval as the first unit nears its end of life."""

    share_of_rul: float = Field(0.5, gt=0, le=1)
    """The next characterization comes after this share of the shortest remaining life that is
    forecast."""
    shortest_h: Hours = Field(2.0, gt=0)
    """It never comes sooner than this after the last one."""


class Schedule(Options):
    """The rules that are given apply together. `campaign.plan` finds the earliest."""

    every_h: Hours | None = Field(None, gt=0)
    """Measure at each multiple of these aging hours. In a rest phase they are hours of rest."""
    at_h: tuple[Annotated[Hours, Field(ge=0)], ...] = ()
    """Measure at these aging hours, such as `[24, 48, 96]`."""
    calendar: Calendar | None = None
    """Measure at a fixed time of day."""
    near_limit: NearLimit | None = None
    """Measure more often as a unit nears its end of life."""

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if not (self.every_h or self.at_h or self.calendar):
            raise ValueError("give `every_h`, `at_h` or `calendar`")
        return self
