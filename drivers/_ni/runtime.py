"""The way to an NI device, through NI-DAQmx on this PC or through NI's gRPC server on another.

`Runtime` imports nidaqmx, opens the connection, makes tasks, and turns NI's error codes into our
three kinds of error. The keys and the channel names that both NI drivers share are here too.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

from pydantic import BeforeValidator

from drivers import _links
from drivers._setup import filled_in, vendor_module
from drivers.addresses import Address
from drivers.clock import Clock
from drivers.errors import InstrumentError, SafetyError, SetupError
from drivers.options import Options

# NI's error codes.
NO_WATCHDOG = -200662
_WATCHDOG_EXPIRED = (-200678, -200712, -200644)  # on a write, an input's set-up, a renewal
_CHASSIS_EXPIRED = (-201478, -201434)
_DEVICE_LOST = (-88705, -201003, -200045, -88709, -50405)
_SETUP = {
    -200220: "Check `device` against NI MAX",
    -200170: "Check the channels and lines in the bench file",
    -200077: "Check `range_v`, `terminals` and the campaign's `capture.rate_hz`",
    -200081: "Lower `capture.rate_hz`: all channels share one converter",
    -200668: "Lower `watchdog_s`: an X Series device counts to 34 s, and a cDAQ-9185 to 107 s",
}
_ADVICE = {-50103: "Close NI MAX test panels and other programs that use it"}
_ADVICE |= dict.fromkeys(_DEVICE_LOST, "Check its cable; it may need to be plugged in again")

_MOST_NAMES = 1000
_NAME_OR_RANGE = re.compile(r"(?P<stem>[\w/-]*?[a-z])(?P<first>\d{1,4})(?::(?P<last>\d{1,4}))?")
_ON_THE_DEVICE = re.compile(r"(ai|port|pfi|line)\d")


class ChassisExpiredError(SafetyError):
    """A cDAQ chassis's watchdog has expired. The chassis does no work until it is reset."""


def expand_names(value: object) -> object:
    """Spell out NI's shorthand in a text or a list of texts: "ai1:3, ai8" is ai1, ai2, ai3, ai8."""
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ValueError('expected names such as "ai1:6" or "port0/line0:5"')
    names: list[str] = []
    for text in texts:
        for part in text.split(","):
            names += _expand_range(part.strip().lower())
            if len(names) > _MOST_NAMES:
                raise ValueError(f"more than {_MOST_NAMES} names")
    return names


def _expand_range(text: str) -> list[str]:
    """Spell out one name or range of names. A range may count downwards."""
    parts = _NAME_OR_RANGE.fullmatch(text)
    if parts is None:
        raise ValueError(f'{text!r} is not a name such as "ai1:6" or "port0/line0:5"')
    first = int(parts["first"])
    last = int(parts["last"] or first)
    step = 1 if last >= first else -1
    return [f"{parts['stem']}{number}" for number in range(first, last + step, step)]


Names = Annotated[tuple[str, ...], BeforeValidator(expand_names)]


class NiOptions(Options):
    device: str = ""
    """The device's name in NI MAX, such as `Dev1`. For modules in a cDAQ, name the chassis. The DAQ
    and the switch may be the same device.
    """
    server: str | None = None
    """The `<host>:<port>` of an NI gRPC device server, for a device on another PC. It needs the
    package `nidaqmx[grpc]`. Left out, the device is on this PC.
    """

    def address_of(self, name: str) -> Address:
        """Give the address of a channel or a line. A name may start with a device of its own."""
        device = self.device.strip()
        if not _ON_THE_DEVICE.match(name):
            device, _, name = name.partition("/")
        steps = (device.casefold(), f"channel {name}")
        if self.server:
            return Address((_links.spelling(self.server), *steps))
        return Address(steps)


class Runtime:
    """The connection to one device. Make every call to nidaqmx inside `errors()`."""

    def __init__(self, options: NiOptions, clock: Clock) -> None:
        self._options = options
        self._clock = clock
        self._channel: Any = None
        self._session: Any = None
        self._open = False
        self.nidaqmx: Any = None

    def open(self) -> str:
        """Import nidaqmx, reach the device, and return its identity."""
        filled_in(self._options.device, "device", "Dev1")
        self.nidaqmx = vendor_module("nidaqmx")
        for part in ("stream_readers", "system", "system.watchdog", "types"):
            vendor_module(f"nidaqmx.{part}")
        if self._options.server:
            self._reach(self._options.server)
        self._open = True
        with self.errors():
            device = self.device()
            return f"NI {device.product_type}, serial {device.serial_num:08X}"

    def close(self) -> None:
        self._open = False
        if self._channel is not None:
            self._channel.close()

    def path(self, name: str) -> str:
        """Give NI's full name of a channel or line. That of a cDAQ module is full already."""
        if _ON_THE_DEVICE.match(name):
            return f"{self._options.device.strip()}/{name}"
        return name

    def device(self) -> Any:
        """Return nidaqmx's object for the device, which tells its properties and can reset it."""
        return self.nidaqmx.system.Device(self._options.device.strip(), grpc_options=self._session)

    def task(self) -> Any:
        """Make an empty task, which is NI's word for a set of channels with their timing."""
        return self.nidaqmx.Task(grpc_options=self._session)

    def watchdog(self, timeout_s: float) -> Any:
        """Make a watchdog task, and leave it unstarted."""
        return self.nidaqmx.system.watchdog.WatchdogTask(
            self._options.device.strip(), timeout=timeout_s, grpc_options=self._session
        )

    def discard(self, task: Any) -> None:
        """Close a task, and ignore a failure to do so."""
        with suppress(self.nidaqmx.errors.Error, ValueError):  # ValueError: a closed gRPC channel
            task.close()

    @contextmanager
    def errors(self, *, reset_if_lost: bool = False) -> Iterator[None]:
        """Turn NI's errors in the block into InstrumentError, SetupError or SafetyError.

        With `reset_if_lost`, a device that was lost is reset first, so that the next try can work.
        """
        if not self._open:
            raise InstrumentError("the link is closed")
        errors = self.nidaqmx.errors
        try:
            yield
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
            raise SetupError(
                "NI's DAQmx driver is not on this PC. Install it from NI, or name an NI gRPC "
                "device server in `server`"
            ) from error
        except errors.DaqError as error:
            if reset_if_lost and error.error_code in _DEVICE_LOST:
                self._clock.sleep(1.0)
                with suppress(errors.Error):
                    self.device().reset_device()
            raise _error_for(error.error_code, str(error)) from error
        except errors.Error as error:
            where = f" at {self._options.server}" if self._options.server else ""
            raise InstrumentError(f"NI-DAQmx{where} does not answer: {error}") from error

    def _reach(self, server: str) -> None:
        try:
            import grpc
        except ImportError as error:
            raise SetupError('`server` needs gRPC: pip install "nidaqmx[grpc]"') from error
        # A long capture is past gRPC's default of 4 MiB, and no web proxy leads to a bench.
        limits = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
        self._channel = grpc.insecure_channel(server, options=limits)
        self._session = self.nidaqmx.GrpcSessionOptions(self._channel, "")


def _error_for(code: int, text: str) -> Exception:
    """Make the error that one of NI's codes stands for, with its remedy if one is known."""
    first_line = text.strip().partition("\n")[0].rstrip(".")
    cause = f"NI error {code}: {first_line}"
    expiry = f"the NI watchdog has expired and opened the relays ({cause})"
    if code in _CHASSIS_EXPIRED:
        return ChassisExpiredError(f"{expiry}. Making the bench safe resets the chassis")
    if code in _WATCHDOG_EXPIRED:
        return SafetyError(expiry)
    if code in _SETUP:
        return SetupError(f"{cause}. {_SETUP[code]}")
    if code in _ADVICE:
        return InstrumentError(f"{cause}. {_ADVICE[code]}")
    return InstrumentError(cause)
