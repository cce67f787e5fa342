"""Tells from a driver's options which hardware it works, so that two benches cannot share it.

The bench keys its locks and its trips by these addresses. Start at `addresses_of`. It reads only
the options, apart from resolving a folder or a serial port to its real path, and connects to
nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from pydantic import AnyUrl, BaseModel, SecretStr

from drivers import _links
from drivers.options import Options

# A plug-in declares nothing, so its options are known by the way that their names end.
# A link is the way to the hardware:
_LINK = re.compile(
    r"(.*_)?(addr|address|resource|host|hostname|ip|url|uri|endpoint|server|port|comport|com|tty)"
    r"(_name|_string|_path)?"
)
# These name a unit that has no link, or tell units on one link apart:
_NAME = re.compile(r"(device|dev)(_name|_id)?|serial(_number|_no)?|folder")
_TCP_PORT = re.compile(r"(tcp_|ip_)?port")
_DEVICE = re.compile(
    r"(.*_)?id|addr|address"
    r"|(device|unit|slave|node|station|serial|bus|modbus|gpib)(_addr|_address|_number|_no|_index)?"
)
# These are parts of a unit:
_CHANNEL = re.compile(r"(channel|output|slot|loop|zone)(_number|_no|_index)?")
_CHANNELS = re.compile(r"(.*_)?(channels|lines|outputs|relays)")
# These say how the hardware is worked, and not which it is:
_TUNING = re.compile(
    r"baud.*|parity|(stop|data)_?bits|flow_control|.*timeout.*|retries|gain|.*_(s|ms|v|a|c|hz|pct)"
)
_RANGE = re.compile(r"(.*?)(\d{1,3})[:-](\d{1,3})")  # such as ai1:3

_Values = dict[str, object]


@dataclass(frozen=True)
class Address:
    """A piece of hardware: a unit or a bus, or else a part of one, such as a supply's channel.

    Two addresses are of the same hardware if the steps of one are the first steps of the other.
    """

    steps: tuple[str, ...]
    """From the whole to the part: the link, then any device on it, then any channel."""

    @property
    def is_serial(self) -> bool:
        """Whether the link is a serial port, which only one process can have open."""
        return self.steps[0].startswith(_links.SERIAL)


@runtime_checkable
class Addressed(Protocol):
    """Options whose names alone do not tell which parts of a unit the driver works."""

    def hardware_addresses(self) -> list[Address]:
        """List each piece of hardware that a driver with these options works."""


def addresses_of(driver_name: str, options: Options, folder: Path) -> list[Address]:
    """List the hardware that a driver with these options works.

    A relative path among them starts at `folder`.
    """
    if isinstance(options, Addressed):
        return options.hardware_addresses()
    values = dict(_flattened(options))
    links = _links_among(values)
    names = _names_among(values, folder)
    if not (links or names):
        return _by_other_options(driver_name, values)
    devices = [
        f"device {value}"
        for key, value in sorted(values.items())
        if _DEVICE.fullmatch(key) and isinstance(value, int)
    ]
    units = [(link, *names) for link in links] or [tuple(names)]
    channels = [f"channel {channel}" for channel in _channels_among(values)]
    if not channels:
        return [Address((*unit, *devices)) for unit in units]
    return [Address((*unit, *devices, channel)) for unit in units for channel in channels]


def _flattened(options: BaseModel) -> Iterator[tuple[str, object]]:
    """Yield each option that is set and is no flag, nested ones too. Digits become a number."""
    for key, value in options:
        if isinstance(value, BaseModel):
            yield from _flattened(value)
            continue
        if isinstance(value, SecretStr):
            value = value.get_secret_value()
        if isinstance(value, Path | AnyUrl) or type(value).__module__ == "ipaddress":
            value = str(value)
        if isinstance(value, str):
            value = value.strip()
        if isinstance(value, str) and re.fullmatch(r"\d{1,5}", value):
            value = int(value)
        if value not in (None, "") and not isinstance(value, bool):
            yield key.lower(), value


def _links_among(values: _Values) -> list[str]:
    """List the links that the options give, each in its one spelling."""
    port = _tcp_port_among(values)
    return [
        _links.spelling(value, port)
        for key, value in values.items()
        if isinstance(value, str) and (_LINK.fullmatch(key) or _links.is_unmistakable(value))
    ]


def _tcp_port_among(values: _Values) -> int | None:
    for key, value in values.items():
        if _TCP_PORT.fullmatch(key) and isinstance(value, int):
            return value
    return None


def _names_among(values: _Values, folder: Path) -> list[str]:
    """List the values that name a device without being a link to it."""
    names = []
    for key, value in sorted(values.items()):
        if not (_NAME.fullmatch(key) and isinstance(value, str)) or _links.is_unmistakable(value):
            continue
        if key == "folder":
            value = str((folder / value).resolve())
        names.append(value.casefold())
    return names


def _channels_among(values: _Values) -> Iterator[str]:
    for key, value in values.items():
        is_count = _CHANNELS.fullmatch(key) and isinstance(value, int)
        if (_CHANNEL.fullmatch(key) or _CHANNELS.fullmatch(key)) and not is_count:
            yield from _each_channel(value)


def _each_channel(value: object) -> Iterator[str]:
    """Yield the channels in a number, in a text such as "ai1:3, ai8", or in a list of these."""
    if isinstance(value, list | tuple | set | frozenset):
        for each in value:
            yield from _each_channel(each)
        return
    for name in str(value).casefold().replace(",", " ").split():
        if span := _RANGE.fullmatch(name):
            first, last = sorted((int(span[2]), int(span[3])))
            yield from (f"{span[1]}{number}" for number in range(first, last + 1))
        else:
            yield name


def _by_other_options(driver_name: str, values: _Values) -> list[Address]:
    """Make an address of the driver's name and its options, where none looks like an address."""
    telling = [
        f"{key}={value}".casefold()
        for key, value in sorted(values.items())
        if not _TUNING.fullmatch(key)
    ]
    if not telling:
        return []
    return [Address((f"{driver_name} with {' '.join(telling)}",))]
