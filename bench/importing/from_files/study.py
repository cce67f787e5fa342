"""The campaign that an import goes into, and the settings by which it is fitted and judged.

A new campaign takes them from `--settings` and the thresholds. A stored one keeps its own. The only
file that is read here is that of `--settings`.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.settings import doubts
from bench.settings.campaign import Campaign, spelled_out
from bench.settings.loading import read_toml, validate
from bench.settings.names import checked_new_name
from bench.settings.study import Study


@dataclass(frozen=True)
class Target:
    """The campaign to import into, and what the user said of it."""

    name: str
    settings: Path | None = None
    threshold: float | None = None
    esr_threshold: float | None = None
    simulated: bool = False
    confirmed: bool = False
    """The user says that any surprising setting is meant."""

    def new_study(self) -> Study:
        """Give the settings of a campaign that is not stored yet, and question what is absurd."""
        study = self.study()
        found = doubts.unconfirmed(study)
        if found and not self.confirmed:
            lines = [f"{self._place_of(doubt.key)}: {doubt.sentence}" for doubt in found]
            raise InputError("\n".join([*lines, "If that is meant, say so with --confirmed."]))
        confirmed = (*study.confirmed, *(doubt.key for doubt in found))
        return study.model_copy(update={"confirmed": confirmed})

    def _place_of(self, key: str) -> str:
        """Name the flag, or else the file and the key, that a setting came from."""
        if key == "end_of_life.capacitance_loss_pct" and self.threshold is not None:
            return "--threshold"
        if key == "end_of_life.esr_increase_pct" and self.esr_threshold is not None:
            return "--esr-threshold"
        return f"{self.settings}: {key}"

    def study(self, stored: Study | None = None) -> Study:
        """Give the settings to import by. Raises InputError if they differ from those `stored`."""
        try:
            name = checked_new_name(self.name)
        except ValueError as error:
            raise InputError(f"--campaign: {error}") from error
        if stored and not self.settings:
            study = stored  # which is exempt from the limits of a file
        else:
            table = _study_table(self.settings) if self.settings else {}
            study = validate(Study, table | {"name": name}, self.settings or Path(name))
        study = self._with_thresholds(study)
        if stored is None:
            return study

        keys = [key for key in Study.model_fields if key not in ("description", "confirmed")]
        if other := [key for key in keys if getattr(study, key) != getattr(stored, key)]:
            raise InputError(
                f"{name} was imported with another [{other[0]}]. Leave out --settings and the "
                "thresholds to keep it, or import into a new campaign."
            )
        return stored

    def _with_thresholds(self, study: Study) -> Study:
        if self.threshold is not None and not 0 < self.threshold < 100:
            raise InputError("--threshold: expected a loss between 0 and 100 percent")
        if self.esr_threshold is not None and not 0 < self.esr_threshold < 1e9:
            raise InputError("--esr-threshold: expected an increase above 0 percent")
        limits = {"capacitance_loss_pct": self.threshold, "esr_increase_pct": self.esr_threshold}
        given = {key: value for key, value in limits.items() if value is not None}
        return study.model_copy(update={"end_of_life": study.end_of_life.model_copy(update=given)})


def _study_table(path: Path) -> dict[str, Any]:
    """Read a settings file. A campaign file will do: what it says of a bench is left out."""
    table = read_toml(path)
    try:
        table = spelled_out(table)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    unneeded = Campaign.model_fields.keys() - Study.model_fields.keys()
    return {key: value for key, value in table.items() if key not in unneeded}
