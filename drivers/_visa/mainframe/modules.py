"""The plug-in modules of a switch mainframe, and the channel lists that they cannot serve."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from drivers.errors import SetupError

_Kind = Literal["multiplexer", "matrix", "actuator", "single-ended multiplexer"]
_Groups = Sequence[Sequence[int]]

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
    model: str
    kind: _Kind
    channels: frozenset[int]

    @property
    def joins_channels(self) -> bool:
        """An actuator's relays are separate. The others' meet on a common."""
        return self.kind != "actuator"


def module_in(slot: int, model: str) -> Module:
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
    for channel in (channel for group in (*stress, *analyzer) for channel in group):
        if channel not in (module := fitted[channel // 100]).channels:
            yield f"the {module.model} in slot {channel // 100} cannot switch channel {channel}"
    for slot in sorted(slots_of((*stress, *analyzer))):
        if fitted[slot].kind == "single-ended multiplexer":
            yield f"the {fitted[slot].model} in slot {slot} can serve only for `scan_channels`"
    for slot in sorted(slots_of(stress) & slots_of(analyzer)):
        if fitted[slot].joins_channels:
            yield (
                f"the {fitted[slot].model} in slot {slot} could join the source to the analyzer. "
                "Move `stress_channels` to a module of their own"
            )
    for position, group in enumerate(analyzer, 1):
        kinds = [fitted[slot].kind for slot in slots_of([group])]
        # An actuator's channel may work a relay with any number of poles.
        if kinds == ["multiplexer"] or (kinds == ["matrix"] and len(group) == 1):
            yield (
                f"position {position} would be measured with 2 wires, relay contacts included. In "
                "`analyzer_channels`, give force and sense a multiplexer or a matrix row each"
            )


def unscannable(fitted: Mapping[int, Module], channels: Iterable[int]) -> Iterator[str]:
    for channel in channels:
        module = fitted[channel // 100]
        if module.kind in ("matrix", "actuator") or channel not in module.channels:
            yield (
                f"the {module.model} in slot {channel // 100} cannot scan channel {channel}. "
                "Put `scan_channels` on the voltage channels of a multiplexer"
            )


def listed(channels: Iterable[int]) -> str:
    """As a SCPI channel list."""
    return f"(@{','.join(map(str, channels))})"


def slots_of(groups: _Groups) -> set[int]:
    return {channel // 100 for group in groups for channel in group}
