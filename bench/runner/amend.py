"""Says which changes to a stored campaign may be adopted. It only compares settings."""

import re
from collections.abc import Iterator, Mapping

from bench.campaign.progress import Progress
from bench.settings.differences import Settings
from bench.settings.study import Study

# The beginnings of the keys that cannot change, each with the reason.
_FIXED = {
    "units": "the units are the campaign",
    "controls.units": "a control is a unit that was never stressed",
    "part.capacitance_f": "the part is the campaign",
    "fit.": "one circuit and band hold for a whole campaign, so that losses compare",
    "sweep.start_hz": "one band holds for a whole campaign, so that losses compare",
    "sweep.stop_hz": "one band holds for a whole campaign, so that losses compare",
    "sweep.frequencies_hz": (
        "a value at a spot frequency is not the fitted one, nor that at another frequency, "
        "and one curve must not mix them"
    ),
}
_MEANING_OF_VALUES = re.compile(r"quantities\[\d+\]\.(name|unit)")
_FREE_IN_CURRENT_PHASE = ("duration_h", "characterize_every_h")


def refusals(
    changed: Mapping[str, str], stored: Settings, wanted: Settings, progress: Progress
) -> Iterator[str]:
    """Yield each reason why an amendment would spoil what is already measured.

    `changed` has the keys that differ between `stored` and `wanted`, each with its change in words.
    """
    if len(wanted["phases"]) <= progress.phase:
        yield f"phases: phase {progress.phase + 1} has begun, and cannot be removed"
        return
    if any(key.startswith("groups") for key in changed):
        yield from _regroupings(stored, wanted, progress)
    for key in changed:
        for fixed, why in _FIXED.items():
            if key.startswith(fixed):
                yield f"{key}: {why}"
        if _MEANING_OF_VALUES.fullmatch(key) and not changed[key].startswith("not set"):
            yield f"{key}: values may have been typed under it. Add another quantity after it"
        if key.startswith("phases["):
            number, _, name = key.removeprefix("phases[").partition("].")
            if int(number) <= progress.phase:
                yield f"{key}: that phase is over"
            elif int(number) == progress.phase + 1 and name not in _FREE_IN_CURRENT_PHASE:
                yield f"{key}: that phase has begun. Shorten it and add another after it"


def _regroupings(stored: Settings, wanted: Settings, progress: Progress) -> Iterator[str]:
    """Yield the first way in which new groups would change a unit's part or its past stress."""
    before = Study.from_stored(stored)
    after = before.model_copy(update={"groups": Study.from_stored(wanted).groups})
    begun = progress.phase + 1
    for unit in stored["units"]:
        old = before.for_unit(unit)
        new = after.for_unit(unit)
        if old.part and new.part and old.part.capacitance_f != new.part.capacitance_f:
            yield f"groups: {unit} would be another part, and the part is the campaign"
            return
        if old.phases[:begun] != new.phases[:begun]:
            yield f"groups: {unit} would get another stress in a phase that has begun"
            return
