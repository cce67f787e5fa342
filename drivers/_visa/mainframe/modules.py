"""Knows the plug-in modules of a switch mainframe, and finds channel lists that they cannot serve.

A channel's number is 100 times its slot, plus its number on the module: 203 is the third channel in
slot 2. The functions are pure. The driver asks the mainframe what is fitted, and passes that in.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

from drivers.errors import SetupError

_Kind = Literal["multiplexer", "matrix", "actuator", "single-ended multiplexer"]
_Groups = Sequence[Sequence[int]]
"""The channels of position 1, those of position 2, and so on."""

# By the digits that a 349xxA and its DAQM9xxA twin have in common.
_MODELS: dict[str, tuple[_Kind, Sequence[int]]] = {
    "01": ("multiplexer", range(1, 21)),
    "02": ("multiplexer", range(1, 17)),
    "03": ("actuator", range(1, 21)),
    "04": ("matrix", [10 * row + column for row in range(1, 5) for column in range(1, 9)]),
    "08": ("single-ended multiplexer", range(1, 41)),
}


@dataclass(frozen=True)
class Module:
    """The module in one slot, with the full number of each channel that it has."""

    model: str
    kind: _Kind
    channels: frozenset[int]

    @property
    def joins_channels(self) -> bool:
        """Whether its relays meet on a common wire. Only an actuator's are separate."""
        return self.kind != "actuator"


def module_in(slot: int, model: str) -> Module:
    """Describe the module of this model, or raise SetupError for none or an unknown one."""
    if model == "0":
        raise SetupError(f"slot {slot} is empty. Fit its module, or correct the channels")
    found = re.fullmatch(r"(?:349|DAQM9)(\d\d)A", model)
    if found is None or found[1] not in _MODELS:
        raise SetupError(
            f"slot {slot} holds a {model}. Use a 34901A to 34904A, a 34908A or their DAQM twins"
        )
    kind, numbers = _MODELS[found[1]]
    return Module(model, kind, frozenset(100 * slot + number for number in numbers))


def miswirings(fitted: Mapping[int, Module], stress: _Groups, analyzer: _Groups) -> Iterator[str]:
    """Name each reason why the modules in these slots cannot switch these channels safely."""
    yield from _unswitchable(fitted, (*stress, *analyzer))
    yield from _joined_sides(fitted, stress, analyzer)
    yield from _two_wire_positions(fitted, analyzer)


def _unswitchable(fitted: Mapping[int, Module], groups: _Groups) -> Iterator[str]:
    for channel in chain(*groups):
        slot = slot_of(channel)
        if channel not in fitted[slot].channels:
            yield f"the {fitted[slot].model} in slot {slot} cannot switch channel {channel}"
    for slot in sorted(slots_of(groups)):
        if fitted[slot].kind == "single-ended multiplexer":
            yield f"the {fitted[slot].model} in slot {slot} can serve only for `scan_channels`"


def _joined_sides(
    fitted: Mapping[int, Module], stress: _Groups, analyzer: _Groups
) -> Iterator[str]:
    for slot in sorted(slots_of(stress) & slots_of(analyzer)):
        if fitted[slot].joins_channels:
            yield (
                f"the {fitted[slot].model} in slot {slot} could join the source to the analyzer. "
                "Move `stress_channels` to a module of their own"
            )


def _two_wire_positions(fitted: Mapping[int, Module], analyzer: _Groups) -> Iterator[str]:
    for position, group in enumerate(analyzer, 1):
        kinds = [fitted[slot].kind for slot in slots_of([group])]
        # An actuator's channel may work a relay with any number of poles.
        if kinds == ["multiplexer"] or (kinds == ["matrix"] and len(group) == 1):
            yield (
                f"position {position} would be measured with 2 wires, relay contacts included. In "
                "`analyzer_channels`, give force and sense a multiplexer or a matrix row each"
            )


def unscannable(fitted: Mapping[int, Module], channels: Iterable[int]) -> Iterator[str]:
    """Name each of these channels that the mainframe's voltmeter cannot read."""
    for channel in channels:
        module = fitted[slot_of(channel)]
        if module.kind in ("matrix", "actuator") or channel not in module.channels:
            yield (
                f"the {module.model} in slot {slot_of(channel)} cannot scan channel {channel}. "
                "Put `scan_channels` on the voltage channels of a multiplexer"
            )


def listed(channels: Iterable[int]) -> str:
    """Write these channels as a SCPI channel list, such as (@101,102)."""
    return f"(@{','.join(map(str, channels))})"


def slot_of(channel: int) -> int:
    return channel // 100


def slots_of(groups: _Groups) -> set[int]:
    return {slot_of(channel) for group in groups for channel in group}
