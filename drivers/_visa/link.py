"""The connection to one instrument: a pyvisa session that sends lines and reads the replies.

Every VISA driver reaches its instrument through a `Link`. After any failure the session is closed
and never used again, because a late reply would pass for the answer to the next query.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from pydantic import Field

from drivers._setup import filled_in, vendor_module
from drivers.errors import InstrumentError, SetupError
from drivers.options import Options

OVERFLOW = 9e37
"""A SCPI instrument gives 9.9E37 for a value beyond its range."""
LINE_ENDINGS = {"lf": "\n", "cr": "\r", "cr-lf": "\r\n", "lf-cr": "\n\r"}
MOST_QUEUED_ERRORS = 32  # more than any of these instruments queues
_ADVICE = "Check its power, its cable and `address`, and close other programs that use it"

FlowControl = Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"]


class VisaOptions(Options):
    """The keys that every VISA driver has."""

    address: str = ""
    """The VISA address, such as `TCPIP0::<host>::5025::SOCKET`, `TCPIP0::<host>::INSTR`,
    `GPIB0::10::INSTR`, `USB0::...::INSTR` or `ASRL3::INSTR`.
    """
    visa_library: str = ""
    """The path of a VISA library, or `"@py"` for pyvisa-py. Left empty, it is the VISA that is
    installed, or else pyvisa-py.
    """
    baud: int = Field(9600, ge=50, le=4_000_000)
    """The speed of a serial port, which has 8 bits and no parity."""
    flow_control: FlowControl = "none"
    """The flow control of a serial port, as it is set on the instrument's panel."""


class Link:
    """One session. `deadline_s` is the bench's for a call, and `ending` ends each line."""

    def __init__(self, options: VisaOptions, deadline_s: float, ending: str = "\n") -> None:
        self._options = options
        self._ending = ending
        # Well inside the bench's deadline, so that the error can name the unanswered query.
        self._timeout_s = deadline_s / 2
        self._resource: Any = None

    def open(self, example: str = "TCPIP0::<host>::5025::SOCKET") -> None:
        """Connect, and send nothing. `example` is the address to suggest if none is filled in."""
        address = filled_in(self._options.address, "address", example)
        pyvisa = vendor_module("pyvisa")
        try:
            manager = pyvisa.ResourceManager(self._options.visa_library)
        except (OSError, ValueError) as error:
            raise SetupError(
                f"no VISA library loads ({_first_line(error)}). Install one, or set "
                '`visa_library = "@py"`'
            ) from error
        try:
            resource = manager.open_resource(address, open_timeout=round(self._timeout_s * 1000))
        except Exception as error:  # pyvisa-py raises a bare Exception for an unknown host
            raise _failure_to_open(address, error) from error
        self._resource = resource
        with self._failures("its set-up"):
            resource.read_termination = self._ending
            resource.write_termination = self._ending
            resource.encoding = "latin-1"  # line noise is then a bad reply, like any other
            if isinstance(resource, pyvisa.resources.SerialInstrument):
                resource.baud_rate = self._options.baud
                flow = self._options.flow_control.replace("-", "_")
                resource.flow_control = pyvisa.constants.ControlFlow[flow]

    def identify(self, pattern: str, expected: str) -> str:
        """Return the reply to `*IDN?`, or close the link and raise if it lacks the pattern.

        With two addresses swapped, one instrument must not get the commands of another. `expected`
        names the right instrument in the error.
        """
        identity = self.query("*IDN?")
        if re.search(pattern, identity, re.IGNORECASE):
            return identity
        self.close()
        # A late list of numbers from before this connection must not pass for another instrument.
        if identity.count(",") < 3 or not re.search("[A-Za-z]{2}", identity):
            raise InstrumentError(f"*IDN? gave {identity!r}, which is no identity")
        raise SetupError(
            f"{self._options.address} is {identity}, not {expected}. Correct `address` or `driver`"
        )

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def close(self) -> None:
        resource = self._resource
        self._resource = None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def write(self, *commands: str) -> None:
        """Send each command as a line of its own, and read no reply."""
        for command in commands:
            with self._failures(command) as resource:
                resource.timeout = self._timeout_s * 1000
                resource.write(command)

    def query(self, command: str, extra_s: float = 0.0) -> str:
        """Send a query, and return its reply. `extra_s` lengthens the wait, for a measurement."""
        with self._failures(command) as resource:
            resource.timeout = (self._timeout_s + extra_s) * 1000
            return str(resource.query(command)).strip()

    def numbers(self, command: str, count: int, extra_s: float = 0.0) -> list[float]:
        """Send a query whose reply must be `count` numbers with commas between them."""
        reply = self.query(command, extra_s)
        with suppress(ValueError):
            values = [float(field) for field in reply.split(",")]
            if len(values) == count:
                return values
        raise self.unreadable(command, reply)

    def unreadable(self, command: str, reply: str) -> InstrumentError:
        """Close the link, and return the error to raise for a reply that makes no sense."""
        self.close()
        return InstrumentError(f"{command} gave the unreadable reply {reply[:80]!r}")

    def raise_queued_errors(self) -> None:
        """Empty the instrument's SCPI error queue, and raise SetupError if it held any error."""
        errors = []
        for _ in range(MOST_QUEUED_ERRORS):
            reply = self.query("SYST:ERR?")
            if (code := re.match(r"([+-]?\d+)\s*,", reply)) is None:
                raise self.unreadable("SYST:ERR?", reply)
            if int(code[1]) == 0:
                break
            errors.append(reply)
        if errors:
            raise SetupError(f"it refused a command: {'; '.join(dict.fromkeys(errors))}")

    @contextmanager
    def _failures(self, command: str) -> Iterator[Any]:
        """Lend the session to a block. If that fails, close it and name the command."""
        if (resource := self._resource) is None:
            raise InstrumentError("the link is closed")
        try:
            yield resource
        except (OSError, vendor_module("pyvisa").Error) as error:
            # A late reply would answer the next query, and `clear()` can spin for ever.
            self.close()
            cause = f"{self._options.address} did not answer {command} ({_first_line(error)})"
            raise InstrumentError(f"{cause}. {_ADVICE}") from error


def _failure_to_open(address: str, error: Exception) -> InstrumentError:
    """Tell a wrong address or a missing library from an instrument that is only away."""
    if "INV_RSRC_NAME" in str(error):
        return SetupError(
            f"`address` {address!r} is not a VISA address, such as "
            "'TCPIP0::<host>::5025::SOCKET', 'GPIB0::10::INSTR' or 'ASRL3::INSTR'"
        )
    if isinstance(error, ValueError):
        return SetupError(
            f"this VISA library cannot open {address} ({_first_line(error)}). For USB and GPIB, "
            "install NI-VISA or Keysight IO Libraries"
        )
    return InstrumentError(f"{address} does not open ({_first_line(error)}). {_ADVICE}")


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")
