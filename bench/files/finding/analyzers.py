"""What the software of a potentiostat or an impedance analyzer writes around its table."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from bench.files.grids.grid import Grid, Row
from bench.files.notation.numbers import as_text, to_float
from bench.files.notation.times import local_time
from bench.files.notation.units import scale_of

_UNKNOWN = "table"
_NAMED_WITHIN = 5  # rows from the top
_GAMRY_TAGS = ("TABLE", "TOGGLE", "NOTES", "LABEL", "QUANT", "IQUANT")


@dataclass
class Surroundings:
    """What the lines around a table say of its instrument, and of the sweep that was planned."""

    instrument: str = _UNKNOWN
    planned_hz: list[tuple[float, float]] = field(default_factory=list)
    planned_points: int | None = None
    flags: list[str] = field(default_factory=list)
    started_at: datetime | None = None


def surroundings(grid: Grid, header: int, end: int) -> Surroundings:
    """Reads the rows above the table and below it, if they are in a known instrument's form."""
    above, below = (
        "\n".join("\t".join(map(as_text, row)).strip() for row in rows)
        for rows in (grid.rows[:header], grid.rows[end : end + 200])
    )
    for pattern, describe in _DIALECTS.items():
        if re.search(pattern, above, re.MULTILINE):
            return describe(above, below)
    return Surroundings()


def is_by_known_software(grid: Grid) -> bool:
    """Then its columns have the right names and signs, and its other tables are no spectra."""
    top = min(len(grid.rows), _NAMED_WITHIN)
    return surroundings(grid, top, top).instrument != _UNKNOWN


def closes_table(row: Row) -> bool:
    """Whether it is Gamry's next setting or table, or the end of VersaStudio's segment."""
    return (len(row) > 1 and row[1] in _GAMRY_TAGS) or str(row[0]).startswith("</")


def _eclab(above: str, below: str) -> Surroundings:
    device = _setting(r"Device\s*:", above)
    found = Surroundings(f"EC-Lab {device}".strip())
    first, last = (
        [
            (to_float(value) or 0.0) * (scale_of(unit, "Hz") or 0.0)
            for value, unit in zip(
                _setting(rf"{name}\s", above).split(),
                _setting(rf"unit\s{name}\s", above).split(),
                strict=False,
            )
        ]
        for name in ("fi", "ff")
    )
    found.planned_hz = list(zip(first, last, strict=False))
    # EC-Lab writes the month first, whatever the PC's language.
    found.started_at = _moment(_setting(r"Acquisition\sstarted\son\s*:", above))
    return found


def _gamry(above: str, below: str) -> Surroundings:
    model = _setting(r"PSTAT\tPSTAT\t", above).partition("\t")[0]
    found = Surroundings(f"Gamry {model}".strip())
    first, last = (
        to_float(_setting(rf"{name}\tQUANT\t", above).partition("\t")[0])
        for name in ("FREQINIT", "FREQFINAL")
    )
    if first and last:
        found.planned_hz = [(first, last)]
    if re.search(r"^EXPERIMENTABORTED\tTOGGLE\tT", f"{above}\n{below}", re.MULTILINE):
        found.flags.append("the run was aborted")
    return found


def _zplot(above: str, below: str) -> Surroundings:
    # The older layout has the count alone on the line above the column names.
    count = _setting(r"Data\sPoints:", above) or above.rpartition("\n")[2]
    planned = int(count) if re.fullmatch(r"[0-9]{1,9}", count) else None
    return Surroundings("ZPlot", planned_points=planned)


def _keysight(above: str, below: str) -> Surroundings:
    maker = _setting("!(?=Agilent|Keysight)", above).replace("\t", " ")
    found = Surroundings(maker or "Keysight")
    if "BEGIN" in above and not below.startswith("END"):
        found.flags.append("the file stops before its END line")
    return found


def _setting(label: str, text: str) -> str:
    match = re.search(rf"^{label}(.*)", text, re.MULTILINE)
    return match[1].strip()[:2000] if match else ""


def _moment(text: str) -> datetime | None:
    match = re.match(r"(\d\d?)/(\d\d?)/(\d{4})\s(\d\d?):(\d\d):(\d\d)", text)
    if match is None:
        return None
    month, day, year, hours, minutes, seconds = map(int, match.groups())
    return local_time(year, month, day, 3600 * hours + 60 * minutes + seconds)


_DIALECTS: dict[str, Callable[[str, str], Surroundings]] = {
    r"^(EC|BT)-Lab\sASCII\sFILE": _eclab,
    r"\AEXPLAIN$|^ZCURVE\d*\tTABLE": _gamry,
    r"^(ZPLOT|ZPlot|ZView|Z60W)": _zplot,
    r"^!(Agilent|Keysight)|^BEGIN\sCH": _keysight,
}
