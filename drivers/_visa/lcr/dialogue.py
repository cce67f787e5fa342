"""Sends commands to one LCR meter and reads its replies, in the words of its description.

This is the only file of the LCR driver that holds the link. It keeps the meter's pace and tells a
refusal from line noise. What to send, and in which order, is decided in `driver.py`.
"""

import re
from collections.abc import Sequence

from drivers._visa.lcr.description import Description, Setting
from drivers._visa.lcr.readings import Reading, decode
from drivers._visa.link import LINE_ENDINGS, MOST_QUEUED_ERRORS, Link, VisaOptions
from drivers.context import Context
from drivers.errors import InstrumentError, SetupError

# A meter gives its bias as a word, or as a number that may have a unit.
_ANY_BIAS = r"on|off|[+-]?[\d.]+(e[+-]?\d+)?\s*v?"
_NO_BIAS = r"off|[+-]?[0.]+(e[+-]?\d+)?\s*v?"


class Dialogue:
    """The link to a meter. Once it is open, `meter` describes the very model that answered."""

    def __init__(self, family: Description, options: VisaOptions, context: Context) -> None:
        self.meter = family
        self._family = family
        self._clock = context.clock
        self._link = Link(options, context.timeout_s, LINE_ENDINGS[family.line_ending])

    def open(self) -> str:
        """Connect, find out which model it is, and return its identity."""
        self._link.open()
        try:
            identity = self._link.identify(self._family.identity, self._family.name)
        except SetupError:
            raise
        except InstrumentError as error:
            raise self._with_advice(error) from error
        self.meter = self._description_of(identity)
        return identity

    def close(self) -> None:
        self._link.close()

    def send(self, *commands: str, extra_s: float = 0.0) -> None:
        """Send each command at the meter's pace, and wait for those that it answers."""
        for command in commands:
            if command.endswith("?"):
                self._link.query(command, extra_s)
            elif self.meter.acknowledgement:
                reply = self._words(command, extra_s)
                if not _matches(self.meter.acknowledgement, reply):
                    raise SetupError(f"it refused {command}: {reply[:80]!r}")
            else:
                self._link.write(command)
                self._wait(self.meter.pause_s)

    def read_back(self, setting: Setting, count: int = 1) -> list[float]:
        """Read the values that the meter holds for a setting, in hertz, volts or amperes."""
        try:
            numbers = self._link.numbers(setting.query, count)
        except InstrumentError as error:
            raise self._with_advice(error) from error
        return [number / setting.scale for number in numbers]

    def bias_is_on(self) -> bool:
        """Ask whether the DC bias is on. A meter that cannot be asked counts as having it off."""
        query = self.meter.bias_query
        if not (self.meter.has_bias and query):
            return False
        reply = self._link.query(query)
        if not _matches(_ANY_BIAS, reply):
            raise self._unreadable(query, reply)
        return not _matches(_NO_BIAS, reply)

    def failed_check(self) -> str | None:
        """Run the description's checks, and describe the first that fails. None if all hold."""
        for query, expected in self.meter.checks.items():
            reply = self._words(query)
            if not _matches(expected, reply):
                return f"{query} gave {reply[:80]!r}, not {expected!r}"
        return None

    def raise_errors(self) -> None:
        """Raise SetupError if the meter says that it refused a command."""
        query = self.meter.error_query
        if not query:
            return
        errors = []
        for _ in range(MOST_QUEUED_ERRORS):
            reply = self._link.query(query)
            code = re.match(r"([+-]?\d+)\s*(,|$)", reply)
            if code is None:
                raise self._unreadable(query, reply)
            if int(code[1]) == 0:
                break
            errors.append(reply if code[2] else f"{query} gave {reply}")
        if errors:
            raise SetupError(f"it refused a command: {'; '.join(dict.fromkeys(errors))}")

    def measure(self, frequencies_hz: Sequence[float], longest_s: float) -> list[Reading]:
        """Trigger once, and fetch a reading for each frequency that the meter is set to."""
        self.send(*self.meter.trigger, extra_s=longest_s)
        self._wait(self.meter.wait_s)
        reply = self._link.query(self.meter.fetch, longest_s)
        try:
            return self._readings_in(reply, frequencies_hz)
        except ValueError:
            raise self._unreadable(self.meter.fetch, reply) from None

    def _words(self, command: str, extra_s: float = 0.0) -> str:
        """Send a line whose reply is words, and raise if that holds line noise.

        Noise is worth another try, so it must not pass for a refusal.
        """
        reply = self._link.query(command, extra_s)
        if not reply.isprintable():
            raise self._unreadable(command, reply)
        return reply

    def _readings_in(self, reply: str, frequencies_hz: Sequence[float]) -> list[Reading]:
        """Split a reply into a reading for each frequency, or raise ValueError."""
        meter = self.meter
        width = len(meter.fields)
        texts = [text.strip() for text in reply.split(",")]
        if meter.frequency.list_length == 1:
            texts = texts[:width]  # a meter that sorts parts adds the bin
        if len(texts) != width * len(frequencies_hz):
            raise ValueError(reply)
        readings = []
        for index, hz in enumerate(frequencies_hz):
            fields = dict(zip(meter.fields, texts[index * width :], strict=False))
            readings.append(decode(fields, hz, meter.statuses, meter.overflow_marks))
        return readings

    def _description_of(self, identity: str) -> Description:
        """Narrow the family to the model that gave this identity, if the family lists it."""
        family = self._family
        models = [each for each in family.models if re.search(each.identity, identity, re.I)]
        installed = ""
        if any(model.option for model in models):
            installed = self._link.query("*OPT?")
        for model in models:
            if re.search(model.option, installed):
                return family.narrowed_to(model)
        return family

    def _wait(self, seconds: float) -> None:
        if seconds:
            self._clock.sleep(seconds)

    def _unreadable(self, command: str, reply: str) -> InstrumentError:
        return self._with_advice(self._link.unreadable(command, reply))

    def _with_advice(self, error: InstrumentError) -> InstrumentError:
        return InstrumentError(". ".join(filter(None, [str(error), self.meter.advice])))


def _matches(pattern: str, reply: str) -> bool:
    return re.fullmatch(pattern, reply, re.IGNORECASE) is not None
