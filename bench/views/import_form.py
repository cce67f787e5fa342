"""What an operator can say about uploaded files, and the import that it comes to."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from bench.errors import InputError
from bench.files.kinds import Kind
from bench.files.options import ReadOptions
from bench.importing.labels import Label, Pattern
from bench.importing.request import Request, is_data, is_manifest
from bench.importing.study import Target
from bench.importing.uploads import Upload
from drivers.quantities import parse_quantity


@dataclass(frozen=True)
class Option:
    label: str
    hint: str = ""
    choices: tuple[str, ...] = ()


# By the names of `capbench import`'s flags, which is how the readers' messages speak of them.
_LABELLING = {
    "unit": Option("Unit", "If the files are all of one"),
    "hours": Option("Aging time", "Such as 48 h"),
    "pattern": Option("Pattern of the names", "{unit}_{hours}h*"),
    "kind": Option("What the files hold", choices=get_args(Kind)),
    "channel": Option("Channels", "source=ai0, C1=ai1"),
    "resistance": Option("Series resistor", "Such as 100 ohm"),
}
_KNOWN = {
    "encoding": Option("Encoding", "Such as cp1250"),
    "decimal": Option("Decimal mark", choices=("point", "comma")),
    "dates": Option("Order of dates", choices=("dmy", "mdy", "ymd")),
    "esr_column": Option("ESR column"),
    "time_unit": Option("Unit of time", choices=("s", "min", "h", "days", "weeks")),
    "values": Option("What the values are", "uF, relative, loss, ..."),
    "columns": Option("Columns of a spectrum", "freq,re,-im"),
    "sample_rate": Option("Sample rate", "Such as 5 kHz"),
    "fixture": Option("Two-port fixture", choices=("series", "shunt")),
}
_READING = {
    each.name: _KNOWN.get(each.name) or Option(each.name.replace("_", " ").capitalize())
    for each in fields(ReadOptions)
    if each.default is None and each.name != "layout"
}
_JUDGING = {
    "threshold": Option("Fails at a loss of", "20 %"),
    "esr_threshold": Option("Fails at an ESR rise of", "100 %"),
    "simulated": Option("The data is simulated", choices=("yes",)),
    "confirmed": Option("Surprising limits are meant", choices=("yes",)),
    "replace": Option("Correct earlier readings", choices=("yes",)),
}
GROUPS = {"Which unit, and when": _LABELLING, "The table": _READING, "The campaign": _JUDGING}
_OPTIONS = _LABELLING | _READING | _JUDGING
_OTHER_FLAGS = {
    "campaign": "“Campaign”",
    "exclude": "“Leave out”",
    "manifest": "manifest.csv among the files",
    "settings": "the TOML file",
    "why": "“Reason”",
}
_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")


class ImportForm:
    def __init__(self, upload: Upload, posted: Mapping[str, str]) -> None:
        self.upload, self.files = upload, upload.files()
        self.given = {key: text for key, value in posted.items() if (text := value.strip())}

    @staticmethod
    def leave_key(name: str) -> str:
        return f"leave-{hashlib.sha256(name.encode()).hexdigest()[:10]}"

    def is_stray(self, name: str) -> bool:
        """A folder holds other things too. A file that was chosen by itself is always tried."""
        return "/" in name and not is_data(Path(name).name)

    @property
    def taken(self) -> list[Path]:
        names = (name for name in self.files if not self.is_stray(name))
        return [self.files[name] for name in names if self.leave_key(name) not in self.given]

    @property
    def digest(self) -> str:
        """Differs whenever the import would, so that only what was shown is stored."""
        said = [self.given.get(key) for key in ("campaign", *_OPTIONS)]
        files = [(str(path), path.stat().st_mtime_ns) for path in self.taken]
        return hashlib.sha256(ascii((said, files)).encode()).hexdigest()[:16]

    def request(self, note: Callable[[str], None]) -> tuple[Request, Target]:
        get, taken = self.given.get, self.taken
        settings = [path for path in taken if path.suffix.casefold() == ".toml"]
        manifests = [path for path in taken if is_manifest(path)]
        if len(settings) > 1 or len(manifests) > 1:
            raise InputError("one import takes one manifest and one TOML file. Leave out the rest.")
        if not (data := [path for path in taken if path not in (*settings, *manifests)]):
            raise InputError("there is no data file to import. Add one.")
        for key, option in _OPTIONS.items():
            if option.choices and get(key) not in (None, *option.choices):
                raise InputError(f"“{option.label}”: choose from {', '.join(option.choices)}")
        chosen: dict[str, Any] = {key: get(key) for key in (*_READING, "kind")}
        request = Request(
            data,
            ReadOptions(**{key: chosen[key] for key in _READING}, note=note),
            Label(get("unit"), self._quantity("hours", "h")),
            Pattern(pattern) if (pattern := get("pattern")) else None,
            next(iter(manifests), None),
            kind=chosen["kind"],
            channels=[each.strip() for each in get("channel", "").split(",") if each.strip()],
            resistance_ohm=self._quantity("resistance", "ohm"),
            within=self.upload.folder,
        )
        limits = (self._quantity(key, "%") for key in ("threshold", "esr_threshold"))
        loss_pct, esr_pct = limits
        simulated, judged_by = "simulated" in self.given, next(iter(settings), None)
        confirmed = "confirmed" in self.given
        target = Target(get("campaign", ""), judged_by, loss_pct, esr_pct, simulated, confirmed)
        return request, target

    def plain(self, message: object) -> str:
        """With the form's words for flags, and the user's own names for files."""

        def field(found: re.Match[str]) -> str:
            option = _OPTIONS.get(key := found[1].replace("-", "_"))
            return f"“{option.label}”" if option else _OTHER_FLAGS.get(key, found[0])

        ours = re.escape(str(self.upload.folder))
        return _FLAG.sub(field, re.sub(rf"{ours}[/\\]?", "", str(message)))

    def _quantity(self, key: str, unit: str) -> float | None:
        if key not in self.given:
            return None
        try:
            value = parse_quantity(self.given[key], unit)
            if value < 0 or not (value or key == "hours"):
                raise ValueError(f"{self.given[key]!r} is too small")
        except ValueError as error:
            raise InputError(f"--{key.replace('_', '-')}: {error}") from error
        return value


def options_named_in(message: str) -> set[str]:
    return {flag.replace("-", "_") for flag in _FLAG.findall(message)} & _OPTIONS.keys()
