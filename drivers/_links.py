"""Gives each way of writing an instrument's link one spelling, so that links can be compared.

`COM3` and `ASRL3::INSTR` are one port, for example. This works on text, and follows a serial port's
symbolic link on disk. It opens no port, and looks up no host name.
"""

import os
import re

SERIAL = "serial port "
"""How the spelling of every serial port begins."""

# One instrument answers on each of these: Modbus, SCPI by telnet or socket, HiSLIP, Rigol's socket.
_OWN_PORTS = (502, 5024, 5025, 4880, 5555)
_THIS_PC = ("localhost", "::1")
_VISA = re.compile(r"(tcpip|gpib|usb|asrl)(.*?)(?:::(.*?))??(?:::(?:instr|socket|raw))?", re.I)
_SERIAL = re.compile(r"(?:\\\\\.\\)?com(\d+):?|/dev/.+", re.I)
_NETWORK = re.compile(r"(?:[\w+]+://(?:[^/]*@)?)?(\[[\w:%]+\]|[\w.-]+)(?::(\d{1,5}))?(/.*)?")
_IPV4 = re.compile(r"\d{1,3}(\.\d{1,3}){3}")


def is_unmistakable(text: str) -> bool:
    """Whether this can only be an instrument's link, whatever the option that holds it."""
    text = text.strip()
    is_visa = "::" in text and _VISA.fullmatch(text)
    return bool(is_visa or _SERIAL.fullmatch(text) or _IPV4.fullmatch(text.partition(":")[0]))


def spelling(text: str, port: int | None = None) -> str:
    """Return the one spelling of a VISA resource, a serial port, a URL or a host.

    `port` is the TCP port, where an option of its own gives it.
    """
    text = text.strip()
    if _SERIAL.fullmatch(text):
        return _serial_port(text)
    visa = _VISA.fullmatch(text)
    if visa and ("::" in text or re.fullmatch(r"asrl(\d+|com\d+|/.+)", text, re.I)):
        interface, board, rest = visa.groups(default="")
        return _visa_resource(interface.lower(), board, rest)
    if network := _NETWORK.fullmatch(text):
        host, own_port, path = network.groups()
        return _endpoint(host, own_port or port) + (path or "").rstrip("/")
    return f"{text.casefold()}{port or ''}"


def _serial_port(name: str) -> str:
    if name.startswith("/"):
        return SERIAL + os.path.realpath(name)  # /dev/serial/by-id holds links
    number = re.sub(r"\D", "", name).lstrip("0")
    return f"{SERIAL}com{number}"


def _visa_resource(interface: str, board: str, rest: str) -> str:
    """Spell a resource of the form `<interface><board>::<rest>::INSTR`."""
    if interface == "asrl":
        return _serial_port(board)
    fields = re.split(r"::(?![^\[]*\])", rest.casefold())  # not inside an IPv6 address
    if interface == "gpib":
        return " ".join(["gpib", *map(_number, [board or "0", *fields])])
    if interface == "usb":
        # The maker, the model and the serial number say which it is, on whatever board.
        return " ".join(["usb", *map(_number, fields[:2]), *fields[2:3]])
    host, *service = fields
    if not service or re.fullmatch(r"inst0|hislip0(,4880)?", service[0]):
        return _endpoint(host, None)
    if service[0].isdecimal():
        return _endpoint(host, service[0])
    return f"{_endpoint(host, None)}/{service[0]}"  # such as gpib0,5 behind a gateway


def _endpoint(host: str, port: str | int | None) -> str:
    """Spell a host and its port.

    An instrument's own ports all reach that instrument, so they are left out. Any other port is
    taken for one line of a serial server.
    """
    host = host.casefold().strip("[]").rstrip(".")
    if host in _THIS_PC:
        host = "127.0.0.1"
    if _IPV4.fullmatch(host):
        host = ".".join(map(_number, host.split(".")))
    if port is None or int(port) in _OWN_PORTS:
        return host
    return f"{host}:{int(port)}"


def _number(text: str) -> str:
    """Spell a number in decimal, with no leading zeros."""
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
        return str(int(text, 16))
    return text.lstrip("0") or "0"
