"""What the driver must know about a family of LCR meters: its commands, replies and ranges.

The built-in families and a lab's own `[analyzer.meter]` table are the same model. It is only data,
which is checked when it is made. Nothing here talks to a meter.
"""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from drivers._visa.lcr.readings import FieldName, pair_among
from drivers.options import Amperes, Hertz, Options, Seconds, Volts

PLACEHOLDER = "{value}"


def _one_line(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise ValueError(f"{text!r} should be one line of plain ASCII, with no line ending")
    return text.strip()


def _not_empty(text: str) -> str:
    if not text:
        raise ValueError("should not be empty")
    return text


def _with_placeholder(text: str) -> str:
    if text and PLACEHOLDER not in text:
        raise ValueError(f"{text!r} needs {PLACEHOLDER} where the number goes")
    return text


def _regular_expression(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"{text!r} is not a regular expression: {error}") from None
    return text


def _require_order(key: str, lowest: float, highest: float) -> None:
    if lowest > highest:
        raise ValueError(f"`lowest_{key}` is {lowest:g}, which is above `highest_{key}`")


OptionalCommand = Annotated[str, AfterValidator(_one_line)]
Command = Annotated[OptionalCommand, AfterValidator(_not_empty)]
OptionalPattern = Annotated[str, AfterValidator(_regular_expression)]
Pattern = Annotated[OptionalPattern, AfterValidator(_not_empty)]
Frequency = Annotated[Hertz, Field(gt=0)]


class Setting(Options):
    """How one number is sent to the meter and read back."""

    set: Annotated[Command, AfterValidator(_with_placeholder)]
    """The command that sets it, with `{value}` where the number goes."""
    query: OptionalCommand = ""
    """The query that reads it back. Left out, it is not read back."""
    scale: float = Field(1.0, gt=0)
    """The meter's number for one hertz, volt or ampere. It is 1000 if the meter speaks in
    millivolts.
    """

    def command(self, *values: float) -> str:
        """Write the command that sets these values, which are in hertz, volts or amperes."""
        listed = ",".join(f"{value * self.scale:.7g}" for value in values)
        return self.set.replace(PLACEHOLDER, listed)


class FrequencySetting(Setting):
    """The test frequency. It is always read back, since meters round and clamp in silence."""

    query: Command
    """The query that reads it back. It is needed, since meters round and clamp in silence."""
    lowest_hz: Frequency
    """The lowest frequency that the meter has."""
    highest_hz: Frequency
    """The highest frequency that the meter has."""
    steps_hz: tuple[Frequency, ...] = ()
    """The only frequencies that the meter has, if it has few."""
    rounding_pct: float = Field(0.1, gt=0, le=50)
    """How far the meter may move a point of a sweep, to reach a step that is not in `steps_hz`."""
    list_length: int = Field(1, ge=1, le=201)
    """How many frequencies one command takes and one trigger measures."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_order("hz", self.lowest_hz, self.highest_hz)
        return self


class VoltageSetting(Setting):
    """The test signal as an rms voltage."""

    lowest_v: Volts = Field(ge=0)
    """The lowest rms voltage that the meter drives."""
    highest_v: Volts = Field(gt=0)
    """The highest rms voltage that the meter drives."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_order("v", self.lowest_v, self.highest_v)
        return self


class CurrentSetting(Setting):
    """The test signal as an rms current."""

    lowest_a: Amperes = Field(ge=0)
    """The lowest rms current that the meter drives."""
    highest_a: Amperes = Field(gt=0)
    """The highest rms current that the meter drives."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_order("a", self.lowest_a, self.highest_a)
        return self


class Model(Options):
    """A member of a family that differs from the rest. The first one that matches holds."""

    identity: Pattern
    """A regular expression that is found in this model's reply to `*IDN?`."""
    option: OptionalPattern = ""
    """A regular expression that must also be found in the reply to `*OPT?`. Left out, the options
    are not asked for.
    """
    lowest_hz: Frequency | None = None
    """This model's lowest frequency. Left out, it is the family's."""
    highest_hz: Frequency | None = None
    """This model's highest frequency. Left out, it is the family's."""
    steps_hz: tuple[Frequency, ...] | None = None
    """This model's only frequencies. Left out, they are the family's."""
    has_bias: bool = True
    """Whether this model has a DC bias."""


class Description(Options):
    """A family of meters. In each list of commands, one that ends in `?` is waited for."""

    name: str = Field("the described meter", min_length=1)
    """What messages call the meter."""
    identity: Pattern
    """A regular expression that is found in the reply to `*IDN?`. Any other instrument gets no
    command. Case does not matter, here or in other replies.
    """
    line_ending: Literal["lf", "cr", "cr-lf"] = "lf"
    """What ends each command and each reply."""
    pause_s: Seconds = Field(0.0, ge=0, le=1)
    """The pause after each command that gets no reply."""
    acknowledgement: OptionalPattern = ""
    """A regular expression for the reply to an accepted command, on a meter that answers every one.
    """
    advice: str = ""
    """Words that are added to the error when a reply makes no sense."""

    stop: tuple[Command, ...] = ()
    """The commands that end any measurement and switch the DC bias off. They may be left out only
    with `has_bias = false`. In any list of commands, one that ends in `?` is waited for.
    """
    has_bias: bool = True
    """Whether the meter can put a DC bias on the unit."""
    bias_query: OptionalCommand = ""
    """The query that must give 0 or `OFF` after `stop`. Left out, the bias is not read back."""
    set_up: tuple[Command, ...] = ()
    """The commands that choose the function, the range and the trigger."""
    checks: dict[Command, Pattern] = Field(default_factory=dict)
    """Queries that show whether the set-up holds, each with a regular expression for its whole
    reply. With them, a measurement within 5 s of the last skips the set-up if they still hold.
    """
    error_query: OptionalCommand = ""
    """A query such as `SYST:ERR?` or `*ESR?`. Its reply starts with a number, which is 0 once no
    error is left.
    """

    frequency: FrequencySetting
    """How the test frequency is set and read back, and the band of the meter."""
    voltage: VoltageSetting
    """How the test signal is set as an rms voltage."""
    current: CurrentSetting | None = None
    """How the test signal is set as an rms current. Leave it out if the meter drives only a
    voltage.
    """
    averaging: Annotated[OptionalCommand, AfterValidator(_with_placeholder)] = ""
    """The command that sets how many readings the meter averages, with `{value}`. Left out, the
    driver takes that many readings and averages them.
    """

    trigger: tuple[Command, ...] = ()
    """The commands that start a reading."""
    wait_s: Seconds = Field(0.0, ge=0, le=60)
    """The wait before each `fetch`, for a meter that does not hold its reply back. One that runs
    free needs the time of two readings.
    """
    fetch: Command
    """The query that gives the reading, as numbers with commas between them."""
    reading_s: Seconds = Field(1.0, gt=0, le=600)
    """The longest that one reading takes."""
    fields: tuple[FieldName, ...]
    """What the fields of that reply are, in order. One pair gives the impedance, in SI units: `r`
    and `x`; `z` and `degrees` or `radians`; or `cs` and `r` or `d`. There may also be a `status`,
    and fields to `skip`. Further fields at the end are passed over.
    """
    statuses: dict[int, str] = Field(default_factory=dict)
    """The words for each status but 0. Call the status of an open clip `overload`."""
    overflow_marks: tuple[Command, ...] = ()
    """How a field starts when the meter has no value for it. A number of 10¹² or more always counts
    as no value.
    """
    models: tuple[Model, ...] = ()
    """The members of the family whose band or bias differs. The first one that matches holds."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        pair_among(self.fields)
        if self.has_bias and not self.stop:
            raise ValueError(
                "`stop` needs the command that switches the DC bias off. If the meter has no "
                "bias, set `has_bias = false`"
            )
        if self.statuses and "status" not in self.fields:
            raise ValueError('`statuses` is given, so `fields` needs a "status"')
        if 0 in self.statuses:
            raise ValueError("`statuses` cannot list 0, which marks a good reading")
        return self

    def narrowed_to(self, model: Model) -> "Description":
        """Return this description with the band and the bias of one of its models."""
        band = model.model_dump(include={"lowest_hz", "highest_hz", "steps_hz"}, exclude_none=True)
        frequency = self.frequency.model_copy(update=band)
        has_bias = self.has_bias and model.has_bias
        return self.model_copy(update={"frequency": frequency, "has_bias": has_bias})
