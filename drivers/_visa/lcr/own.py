"""A meter that a lab describes in its bench file."""

from typing import Any

from pydantic import model_validator

from drivers import _links, registry
from drivers._visa.lcr.description import Description
from drivers._visa.lcr.driver import LcrMeter, MeterOptions
from drivers.addresses import Address
from drivers.context import Context


def _families() -> dict[str, Description]:
    """The description of each built-in meter, by its driver's name."""
    points = registry.available("analyzer").items()
    package = __name__.rpartition(".")[0]
    return {
        name: each.load().family for name, each in points if each.module == f"{package}.families"
    }


class OwnDescription(Description):
    """A description that may start from a built-in family, and give only what differs."""

    like: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _start_from_family(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("like") is None:
            return given
        families = _families()
        like = given["like"]
        if not isinstance(like, str) or like not in families:
            raise ValueError(f"`like` should be one of {', '.join(families)}")
        merged = families[like].model_dump(exclude_defaults=True, exclude={"name"})
        for key, value in given.items():
            is_setting = key in ("frequency", "voltage", "current") and isinstance(value, dict)
            if is_setting:
                merged[key] = merged.get(key, {}) | value
            else:
                merged[key] = value
        return merged


class _Options(MeterOptions):
    meter: OwnDescription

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
