"""Finds a spectrum's columns by name, and turns them into frequency and impedance."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bench.errors import InputError
from bench.files._numbers import Floats
from bench.files.headers import key, scale_of, split_header
from bench.files.spectra._sweeps import Complexes
from bench.files.table import Table

_SPELLINGS = {
    "freq": "freq frequency f frequenz frequence frecuencia frequenza fhz freqhz testfrequency",
    "omega": "omega ω angularfrequency",
    "re": "re rez zre zreal realz real zr zprime realpart realpartofz realimpedance impedancereal "
    "zrealpart realteil rs r esr resistance",
    "im": "im imz zim zimag imag imagz zimg img zi zprimeprime zdoubleprime imaginary zimaginary "
    "imaginaryz imaginarypart imaginarypartofz imaginaryimpedance impedanceimaginary impedanceimag "
    "imaginarteil x xs reactance",
    "mod": "z zmod modz mod modulus zmodulus magnitude mag zmag magz absz zabs abs impedance "
    "impedancemagnitude impedancemodulus zmagnitude betrag impedanz",
    "phase": "phase phasez zphase zphz phz phaseofz th theta thetaz θ θz phi φ angle phaseangle "
    "phaseshift argz impedancephase impedancephasedegrees thetad thetar θd θr",
    "cs": "cs",
    "cp": "cp",
    "ls": "ls",
    "rp": "rp",
    "d": "d df tandelta tanδ dissipationfactor",
}
_ROLES = {key(name): role for role, names in _SPELLINGS.items() for name in names.split()}
# Beside an impedance, EC-Lab writes an R/Ohm and an x that are no part of it.
_VAGUE = ("f", "r", "rs", "esr", "resistance", "x", "xs", "z", "angle")
# In order of preference. An LCR meter gives a capacitance and a loss in place of Z.
_PAIRS = ("re im", "mod phase", "cs re", "cs d", "cp rp", "cp d", "ls re")
_BASES = {"freq": "Hz", "re": "ohm", "im": "ohm", "mod": "ohm", "rp": "ohm", "cs": "F", "cp": "F"}
_DEGREE = math.pi / 180
_OTHER_SCALES = {
    "phase": dict.fromkeys(("deg", "degree", "degrees", "°", "o", "grad", "degs"), _DEGREE)
    | dict.fromkeys(("rad", "radian", "radians"), 1.0),
    "omega": dict.fromkeys(("", "rad/s", "1/s"), 1 / math.tau),
    "ls": {"h": 1.0, "mh": 1e-3, "uh": 1e-6, "μh": 1e-6, "nh": 1e-9},
    "d": {"": 1.0, "-": 1.0, "%": 0.01},
    "freq": {"": 1.0, "1/s": 1.0, "rad/s": 1 / math.tau},
    # A code page without Ω saves it as ? or O, and the Symbol font's Ω is a W.
    **{role: dict.fromkeys(("", "?", "o", "w"), 1.0) for role in ("re", "im", "mod", "rp")},
}
_STATED_ALIASES = {"deg": "phase/deg", "rad": "phase/rad"}


@dataclass(frozen=True)
class Column:
    at: int
    header: str
    role: str
    unit: str
    sign: int
    vague: bool


def recognise(headers: Sequence[str]) -> list[Column]:
    columns = [found for at, header in enumerate(headers) if (found := _column(at, header))]
    clear = [column for column in columns if not column.vague]
    settled = {column.role for column in clear}
    if _pair(clear) in (["re", "im"], ["mod", "phase"]):
        settled |= {"re", "im", "mod"}
    return [column for column in columns if not (column.vague and column.role in settled)]


def stated_columns(text: str) -> list[Column]:
    """From --columns, where `_` skips one."""
    names = [name.strip() for name in text.split(",")]
    spelt = [re.sub(r"^(-?)(deg|rad)$", lambda m: m[1] + _STATED_ALIASES[m[2]], n) for n in names]
    columns = recognise(spelt)
    if len(columns) != sum(name not in ("", "_") for name in names) or lacking(columns):
        raise InputError(
            f"--columns: {text!r} should list freq and either re and im (or -im) or mod and deg "
            "(or rad), in the file's order, with _ for any other column. A unit may follow: "
            "freq/kHz."
        )
    return columns


def lacking(columns: Sequence[Column]) -> str | None:
    """What these columns lack to be a spectrum."""
    has_frequency = any(column.role in ("freq", "omega") for column in columns)
    if has_frequency:
        neither = "it has a frequency, but neither Re(Z) and Im(Z) nor |Z| and phase"
        return None if _pair(columns) else neither
    if _pair([column for column in columns if not column.vague]):
        return "no column is named as the frequency (such as freq/Hz)"
    return "it has no frequency or impedance columns"


def used_columns(columns: Sequence[Column]) -> list[Column]:
    frequency = "freq" if any(column.role == "freq" for column in columns) else "omega"
    return [column for column in columns if column.role in (frequency, *_pair(columns))]


def frequency_and_impedance(table: Table, columns: Sequence[Column]) -> tuple[Floats, Complexes]:
    found: dict[str, Floats] = {}
    for column in used_columns(columns):
        values = column.sign * table.numbers(column.at, required=False)
        values = values * _scale(table, column, values)
        first = found.setdefault("freq" if column.role == "omega" else column.role, values)
        if not np.allclose(first, values, rtol=1e-3, atol=0, equal_nan=True):
            other = next(each.header for each in columns if each.role == column.role)
            raise table.error(
                None,
                f"columns {other!r} and {column.header!r} hold different values of one quantity. "
                "Choose with --columns, such as freq,re,im,_,_",
            )
    hz = found["freq"]
    for role, what in (("freq", "a frequency"), ("mod", "a modulus")):
        if role in found and (negative := np.flatnonzero(found[role] < 0)).size:
            raise table.error(int(negative[0]), f"{what} cannot be negative")
    pair = _pair(columns)
    return hz, _impedance(" ".join(pair), found[pair[0]], found[pair[1]], math.tau * hz)


def _impedance(pair: str, a: Floats, b: Floats, omega: Floats) -> Complexes:
    forms = {
        "re im": lambda: a + 1j * b,
        "mod phase": lambda: a * np.exp(1j * b),
        "cs re": lambda: b - 1j / (omega * a),
        "cs d": lambda: b / (omega * abs(a)) - 1j / (omega * a),
        "cp rp": lambda: 1 / (1 / b + 1j * omega * a),
        "cp d": lambda: 1 / (omega * (b * abs(a) + 1j * a)),
        "ls re": lambda: b + 1j * omega * a,
    }
    return np.asarray(forms[pair](), np.complex128)  # type: ignore[no-untyped-call]


def _pair(columns: Sequence[Column]) -> list[str]:
    roles = {column.role for column in columns}
    return next((pair.split() for pair in _PAIRS if roles.issuperset(pair.split())), [])


@lru_cache(4096)
def _column(at: int, header: str) -> Column | None:
    text = unicodedata.normalize("NFKC", header.replace("´", "'")).strip()
    text = re.sub(r"(?i)-data$|^trace(?: ?[ab1-4])?:? ", "", text)
    text = re.sub(r"(?i)(?<=degrees) ?\('\)$", "", text)  # Solartron
    text = re.sub(r"(?i)^(im|imag|phase)\(-z\)", r"-\1(Z)", text)
    text = re.sub(r"^Z([12])(?= ?/ ?ohm$)", lambda m: "Z" + "'" * int(m[1]), text)  # Ivium
    text = re.sub(r"['′’]{2}|[\"”]", " primeprime", text)
    text = re.sub(r"['′’]", " prime", text)
    name, unit = split_header(text)
    if not unit and "/" in name:
        name, _, unit = name.partition("/")
    is_own = not unit or scale_of(unit, "ohm") or unit.casefold() in _OTHER_SCALES["phase"]
    if re.fullmatch(r"(?i)-?(re|im|phase)\([a-z]+\)", text) and not is_own:
        return None  # a part of some other quantity, such as Re(M)
    negated = re.match(r"(?i)[-−–]|neg(?:ative)?[ _.]?|minus[ _]?", name)
    name = re.sub(r"\([ab]\)$", "", name[negated.end() :] if negated else name)
    role = _ROLES.get(re.sub("^impedance(?=prime)", "z", key(name)))
    if role == "phase" and not unit:
        unit = {"thetar": "rad", "θr": "rad"}.get(key(name), "deg" if "deg" in key(name) else "")
    vague = key(name) in _VAGUE and "|" not in name
    return Column(at, header, role, unit.strip(), -1 if negated else 1, vague) if role else None


def _scale(table: Table, column: Column, values: Floats) -> float:
    role, unit = column.role, column.unit
    scale = _OTHER_SCALES.get(role, {}).get(unit.casefold())
    if scale is None and role in _BASES:
        scale = scale_of(unit, _BASES[role])
    if scale is not None:
        return scale
    largest = np.nanmax(abs(values), initial=0)
    if not unit and role == "phase" and largest > math.pi:
        return _DEGREE
    if not unit and role in ("cs", "cp", "ls") and largest < 0.05:
        return 1.0
    example = {"phase": "freq,mod,deg", "cs": "freq,cs/uF,re"}.get(role, "freq/Hz,re/mOhm,im/mOhm")
    cause = f"cannot tell the unit of column {column.header!r}"
    raise table.error(None, f"{cause}. Name the columns with --columns, such as {example}")
