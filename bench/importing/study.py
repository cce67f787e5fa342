"""The settings by which an imported campaign is fitted and judged."""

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
        """The settings of a campaign that is not stored yet, with what is absurd questioned."""
        study = self.study()
        found = doubts.unconfirmed(study)
        if found and not self.confirmed:
            lines = [f"{self._place_of(doubt.key)}: {doubt.sentence}" for doubt in found]
            raise InputError("\n".join([*lines, "If that is meant, say so with --confirmed."]))
        confirmed = (*study.confirmed, *(doubt.key for doubt in found))
        return study.model_copy(update={"confirmed": confirmed})

    def _place_of(self, key: str) -> str:
        """The flag, or else the file and the key, that a setting came from."""
        if key == "end_of_life.capacitance_loss_pct" and self.threshold is not None:
            return "--threshold"
        if key == "end_of_life.esr_increase_pct" and self.esr_threshold is not None:
            return "--esr-threshold"
        return f"{self.settings}: {key}"

    def study(self, stored: Study | None = None) -> Study:
        """Raises InputError if it would change the `stored` settings."""
        try:
            name = checked_new_name(self.name)
        except ValueError as error:
            raise InputError(f"--campaign: {error}") from error
        table: dict[str, Any] = {}
        if self.settings:
            # A campaign file will do; what it says of running a bench is not needed.
            unneeded = Campaign.model_fields.keys() - Study.model_fields.keys()
            table = {k: v for k, v in _table_in(self.settings).items() if k not in unneeded}
        if stored and not self.settings:
            study = stored  # which is exempt from the limits of a file
        else:
            study = validate(Study, table | {"name": name}, self.settings or Path(name))
        limits = {"capacitance_loss_pct": self.threshold, "esr_increase_pct": self.esr_threshold}
        if self.threshold is not None and not 0 < self.threshold < 100:
            raise InputError("--threshold: expected a loss between 0 and 100 percent")
        if self.esr_threshold is not None and not 0 < self.esr_threshold < 1e9:
            raise InputError("--esr-threshold: expected an increase above 0 percent")
        given = {key: value for key, value in limits.items() if value is not None}
        study = study.model_copy(update={"end_of_life": study.end_of_life.model_copy(update=given)})
        if stored is None:
            return study
        keys = [key for key in Study.model_fields if key not in ("description", "confirmed")]
        if other := [key for key in keys if getattr(study, key) != getattr(stored, key)]:
            raise InputError(
                f"{name} was imported with another [{other[0]}]. Leave out --settings and the "
                "thresholds to keep it, or import into a new campaign."
            )
        return stored


def _table_in(path: Path) -> dict[str, Any]:
    table = read_toml(path)
    try:
        return spelled_out(table)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
