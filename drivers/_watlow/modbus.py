"""Reads and writes a controller's holding registers through pymodbus, over TCP or a serial port.

A register is one 16-bit word. This is the only file of the Watlow drivers that has the connection,
and it turns each failure of it into an error that names the key to check.
"""

import logging
import re
from collections.abc import Callable
from typing import Any

from pydantic import Field

from drivers._setup import filled_in, vendor_module
from drivers.errors import InstrumentError, SetupError
from drivers.options import Options

_USUAL_PORT = 502
_BAD_REQUEST = {1: "function", 2: "register", 3: "value"}  # by Modbus exception code
_HOST_AND_PORT = re.compile(r"([\w.-]+)(?::(\d{1,5}))?")
_ADVICE = "Check its power, its cable, `address` and `device_id`"


class ModbusOptions(Options):
    address: str = ""
    """The controller's address: `<host>:502`, or a serial port such as `COM3`."""
    device_id: int = Field(1, ge=0, le=255)
    """The Modbus address that is set on the controller."""
    baud: int = Field(9600, ge=50, le=4_000_000)
    """The speed of a serial port, as it is set on the controller."""


class Registers:
    """The connection to one controller. It closes itself when a request gets no answer."""

    def __init__(self, options: ModbusOptions, deadline_s: float) -> None:
        self._options = options
        # Well inside the bench's deadline, so that the error can name the register.
        self._timeout_s = min(deadline_s / 2, 5.0)
        self._client: Any = None
        self.is_serial = bool(re.match(r"COM\d+$|/", options.address.strip(), re.IGNORECASE))

    def open(self) -> None:
        address = filled_in(self._options.address, "address", "<host>:502' or 'COM3")
        clients = vendor_module("pymodbus.client")
        # Its log would repeat on the terminal what the errors here say.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        patience = {"timeout": self._timeout_s, "retries": 0}
        if self.is_serial:
            vendor_module("serial")
            client = clients.ModbusSerialClient(address, baudrate=self._options.baud, **patience)
        else:
            host, port = _host_and_port(address)
            client = clients.ModbusTcpClient(host, port=port, **patience)
        if not client.connect():
            raise InstrumentError(f"{address} does not open. {_ADVICE}")
        self._client = client

    def close(self) -> None:
        client = self._client
        self._client = None
        if client is not None:
            client.close()

    def read(self, register: int, count: int = 1) -> list[int]:
        """Read `count` words from this register on, each as an unsigned number."""
        device_id = self._options.device_id
        reply = self._ask(
            register,
            lambda client: client.read_holding_registers(
                register, count=count, device_id=device_id
            ),
        )
        if len(reply.registers) != count:
            raise InstrumentError(f"register {register} gave an unreadable reply")
        return list(reply.registers)

    def write(self, register: int, words: list[int]) -> None:
        """Write these unsigned words from this register on, in one request."""
        device_id = self._options.device_id
        self._ask(
            register, lambda client: client.write_registers(register, words, device_id=device_id)
        )

    def _ask(self, register: int, request: Callable[[Any], Any]) -> Any:
        """Make one request of the client, and return its reply. Raise for a refusal or silence."""
        if (client := self._client) is None:
            raise InstrumentError("the link is closed")
        try:
            reply = request(client)
        except (OSError, vendor_module("pymodbus").ModbusException) as error:
            self.close()
            cause = f"{self._options.address} did not answer about register {register}"
            raise InstrumentError(f"{cause}. {_ADVICE}") from error
        if not reply.isError():
            return reply
        if wrong := _BAD_REQUEST.get(reply.exception_code):
            raise SetupError(
                f"it refused register {register}: a bad {wrong}. Check `driver`, the register "
                "keys and the controller's own limits"
            )
        raise InstrumentError(f"register {register} gave Modbus exception {reply.exception_code}")


def _host_and_port(address: str) -> tuple[str, int]:
    if parts := _HOST_AND_PORT.fullmatch(address):
        port = int(parts[2] or _USUAL_PORT)
        if 0 < port < 2**16:
            return parts[1], port
    raise SetupError(f"`address` {address!r} is not '<host>:502' or a port such as 'COM3'")
