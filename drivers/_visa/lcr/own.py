"""The driver `scpi-lcr`, for a meter that a lab describes in its bench file.

It is the ordinary LCR driver, with the `[analyzer.meter]` table as its family. This file only reads
that table, which may start from the description of a built-in meter.
"""

from typing import Any

from pydantic import model_validator

from drivers import _links, registry
from drivers._visa.lcr import families
from drivers._visa.lcr.description import Description
from drivers._visa.lcr.driver import LcrMeter, MeterOptions
from drivers.addresses import Address
from drivers.context import Context


def _families() -> dict[str, Description]:
    """Collect the description of each built-in meter, by its driver's name."""
    return {
        name: point.load().family
        for name, point in registry.available("analyzer").items()
        if point.module == families.__name__
    }


class OwnDescription(Description):
    """A description that may start from a built-in family, and give only what differs."""

    like: str | None = None
    """The driver of a built-in meter whose description this one starts from. A key that is given
    replaces that meter's, except that `frequency`, `voltage` and `current` are merged key by key.
    Left out, the description must be whole.
    """

    @model_validator(mode="before")
    @classmethod
    def _start_from_family(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("like") is None:
            return given
        built_in = _families()
        like = given["like"]
        if not isinstance(like, str) or like not in built_in:
            raise ValueError(f"`like` should be one of {', '.join(built_in)}")
        merged = built_in[like].model_dump(exclude_defaults=True, exclude={"name"})
        for key, value in given.items():
            is_setting = key in ("frequency", "voltage", "current") and isinstance(value, dict)
            if is_setting:
                merged[key] = merged.get(key, {}) | value
            else:
                merged[key] = value
        return merged


class _Options(MeterOptions):
    meter: OwnDescription
    """The meter's commands, replies and ranges."""

    def hardware_addresses(self) -> list[Address]:
        """Only `address` says where it is, however much a command may look like an address."""
        if not (address := self.address.strip()):
            return []
        return [Address((_links.spelling(address, None),))]


class DescribedMeter(LcrMeter):
    """The driver `scpi-lcr`, whose family is the bench file's `[analyzer.meter]`."""

    Options = _Options

    def __init__(self, options: _Options, context: Context) -> None:
        self.family = options.meter
        super().__init__(options, context)
