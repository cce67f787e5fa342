"""What a heading in a spectrum's table means: a role such as `freq` or `re`, and a unit."""

import math
import re
import unicodedata
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from bench.files.layout import Meaning
from bench.files.layout.meanings import NEGATED
from bench.files.layout.roles import ROLES
from bench.files.notation.headings import key, multiplier_in, split_header, words
from bench.files.notation.units import is_unit, scale_of
from bench.files.notation.vocabulary import conditions_in

DEGREE = math.pi / 180


_SPELLINGS = {
    "freq": "freq frequency f frequenz frequence frecuencia frequenza fhz freqhz testfrequency "
    "testfreq measurementfrequency measfreq stimulus",
    "omega": "omega ω angularfrequency",
    "re": "re rez zre zreal realz real zr zprime realpart realpartofz realimpedance impedancereal "
    "zrealpart realteil rs r esr resistance esrrs rser seriesresistance "
    "equivalentseriesresistance",
    "im": "im imz zim zimag imag imagz zimg img zi zprimeprime zdoubleprime imaginary zimaginary "
    "imaginaryz imaginarypart imaginarypartofz imaginaryimpedance impedanceimaginary impedanceimag "
    "imaginarteil x xs reactance",
    "mod": "z zmod modz mod modulus zmodulus magnitude mag zmag magz absz zabs abs impedance "
    "impedancemagnitude impedancemodulus zmagnitude betrag impedanz absolut absolute imp",
    "phase": "phase phasez zphase zphz phz phaseofz th theta thetaz θ θz phi φ angle phaseangle "
    "phaseshift argz impedancephase impedancephasedegrees thetad thetar θd θr",
    "cs": "cs seriescapacitance capacitancecs c cap capacitance capacity kapazitat capacite "
    "capacidad capacita",
    "cp": "cp parallelcapacitance capacitancecp",
    "ls": "ls",
    "rp": "rp parallelresistance",
    "d": "d df tand tandelta tanδ tgδ dissipation dissipationfactor losstangent verlustfaktor",
    "q": "q qualityfactor",
    "g": "g gp conductance admittancereal",
    "b": "b bp susceptance admittanceimag admittanceimaginary",
    "ymod": "y ymod admittance admittancemagnitude admittanceabsolut admittancemag",
    "yphase": "yphase thetay θy admittancephase",
}
_ROLE_OF = {key(name): role for role, names in _SPELLINGS.items() for name in names.split()}
# Beside an impedance, EC-Lab writes an R/Ohm and an x that are no part of it.
_VAGUE = ("f", "r", "rs", "esr", "resistance", "x", "xs", "z", "angle", "g", "b", "y", "q")
# Which name no circuit: in series, unless a parallel loss stands beside them.
_PLAIN_CAPACITANCE = re.compile(r"c|cap|[ck]apa(?!.*cs$).*")
_BASES = {"freq": "Hz", "re": "ohm", "im": "ohm", "mod": "ohm", "rp": "ohm", "cs": "F", "cp": "F"}
_ANGLES = dict.fromkeys(("deg", "degree", "degrees", "°", "o", "grad", "degs"), DEGREE)
_ANGLES |= dict.fromkeys(("rad", "radian", "radians"), 1.0)
_SIEMENS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}
_OTHER_SCALES = {
    "phase": _ANGLES,
    "yphase": _ANGLES,
    "omega": dict.fromkeys(("", "rad/s", "1/s"), 1 / math.tau),
    "ls": {"h": 1.0, "mh": 1e-3, "uh": 1e-6, "μh": 1e-6, "nh": 1e-9},
    "d": {"": 1.0, "-": 1.0, "%": 0.01},
    "q": {"": 1.0, "-": 1.0},
    "freq": {"": 1.0, "1/s": 1.0, "rad/s": 1 / math.tau},
    # A code page without Ω saves it as ? or O, and the Symbol font's Ω is a W.
    **{role: dict.fromkeys(("", "?", "o", "w"), 1.0) for role in ("re", "im", "mod", "rp")},
    **dict.fromkeys(("g", "b", "ymod"), _SIEMENS),
}
# How each maker's software dresses a name, and what is left of it.
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(?:#|//|%|!) ?(?=\w)", ""),  # a header that is written as a comment
        (r"(?i)-data$", ""),  # Keysight
        (r"(?i)^trace(?: ?[ab1-4])?:? |^tr ?[1-4]: ?", ""),
        (r"(?i)\((real|imag|imaginary|absolute?|mag|magnitude|phase)\)", r" \1"),
        (r"(?i)^(\w+)\((impedance|admittance)\)", r"\2 \1"),
        (r"(?i)^impedance:? +(?=\w)(?!in )(?!\w*(ohms?|ω)$)", ""),  # Bode 100
        (r"(?i)(?<=\w) ?\((cs|esr|rs|d|df|f)\)(?= ?[(\[])", ""),  # ESR (Rs) (mΩ)
        (r"(?i)(?<=degrees) ?\('\)$", ""),  # Solartron
        (r"(?i)^(im|imag|phase)\(-z\)", r"-\1(Z)"),
        (r"^Z1(?= ?/ ?ohm$)", "Z'"),  # Ivium
        (r"^Z2(?= ?/ ?ohm$)", "Z''"),
        (r"['′’]{2}|[\"”]", " primeprime"),
        (r"['′’]", " prime"),
    )
]
_NEGATION = re.compile(r"(?i)[-−–]|neg(?:ative)?[ _.]?|minus[ _]?")
_TOKEN = re.compile(r"[(\[][^()\[\]]*[)\]]|(?:\((?i:z)\)|[^\s()\[\],;:_/])+")
_MOST_TOKENS = 12


class LikelyMeaning(NamedTuple):
    """What a heading seems to mean, and what in it is still to be explained."""

    meaning: Meaning
    unknown_words: tuple[str, ...] = ()


def meaning_of(heading: str) -> Meaning | None:
    """None unless the heading is a known name, with at most a unit."""
    return _parsed(heading)[0]


def is_vague(heading: str) -> bool:
    """Whether the name, such as R or C, could also be of something else."""
    return _parsed(heading)[1]


@lru_cache(4096)
def likely_meaning(heading: str) -> LikelyMeaning | None:
    """For a heading that may have a multiplier, a condition or unknown words beside a name."""
    rest = multiplier_in(heading)[1]
    conditions, bare = conditions_in(rest)
    if "frequency_hz" in conditions:  # then it is one reading, and no curve
        return None
    meaning = meaning_of(rest)
    if meaning is None or conditions:
        meaning = meaning_of(bare)
    if meaning and (not meaning.unit or is_unit_of(meaning.holds, meaning.unit)):
        return LikelyMeaning(meaning)
    return _among_words(bare)


def role_named(name: str) -> str | None:
    """As an answer may give it: `re`, or `esr`."""
    return name if name in ROLES else _ROLE_OF.get(key(name))


def unit_scale(role: str, unit: str) -> float | None:
    """One `unit` in hertz, ohms, farads, henries, siemens or radians."""
    scale = _OTHER_SCALES.get(role, {}).get(unit.casefold())
    if scale is None and role in _BASES:
        return scale_of(unit, _BASES[role])
    return scale


def is_decibels(meaning: Meaning) -> bool:
    return meaning.holds == "mod" and meaning.unit.casefold().startswith("db")


def is_unit_of(role: str, unit: str) -> bool:
    return unit_scale(role, unit) is not None or is_decibels(Meaning(role, unit=unit))


def label_of(meaning: Meaning) -> str:
    """Such as "-Im Z in Ohm"."""
    sign = "-" if meaning.form == NEGATED else ""
    unit = f" in {meaning.unit}" if meaning.unit else ""
    factor = f" x{meaning.factor:g}" if meaning.factor != 1 else ""
    return f"{sign}{ROLES[meaning.holds].label}{unit}{factor}"


@lru_cache(4096)
def _parsed(heading: str) -> tuple[Meaning | None, bool]:
    """The meaning, and whether the name is vague."""
    text = unicodedata.normalize("NFKC", heading[:200].replace("´", "'")).strip()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    name, unit = split_header(text)
    if not unit and "/" in name:
        name, _, unit = name.partition("/")
    if _is_part_of_another_quantity(text, unit):
        return None, False
    negation = _NEGATION.match(name)
    if negation:
        name = name[negation.end() :]
    name = re.sub(r"\([ab]\)$", "", name)  # ZPlot's Z'(a)
    role = _ROLE_OF.get(re.sub("^impedance(?=prime)", "z", key(name))) or _role_said_twice(name)
    if role is None:
        return None, False
    if role == "phase" and not unit:
        unit = _unit_in_name_of_phase(key(name))
    meaning = Meaning(role, NEGATED if negation else "", unit.replace(" ", ""))
    if is_decibels(meaning) and not re.search("(?i)z|imped", heading):
        return None, False  # more likely a gain
    is_plain_capacitance = _PLAIN_CAPACITANCE.fullmatch(key(name)) is not None
    return meaning, is_plain_capacitance or (key(name) in _VAGUE and "|" not in name)


def _is_part_of_another_quantity(text: str, unit: str) -> bool:
    """As Re(M) is, whose brackets hold no unit."""
    is_own_unit = not unit or scale_of(unit, "ohm") or unit.casefold() in _ANGLES
    return not is_own_unit and re.fullmatch(r"(?i)-?(re|im|phase)\([a-z]+\)", text) is not None


def _unit_in_name_of_phase(name: str) -> str:
    if name in ("thetar", "θr"):
        return "rad"
    return "deg" if "deg" in name else ""


def _role_said_twice(name: str) -> str | None:
    """A name and its symbol, such as "Series capacitance Cs"."""
    *rest, symbol = words(name) or [""]
    role = _ROLE_OF.get(symbol)
    return role if rest and role == _ROLE_OF.get("".join(rest)) else None


def _among_words(heading: str) -> LikelyMeaning | None:
    """The longest run of words that is a known name, with any unit that stands beside it."""
    tokens = _TOKEN.findall(unicodedata.normalize("NFKC", heading).replace(" - ", " "))[
        :_MOST_TOKENS
    ]
    for length in range(len(tokens), 0, -1):
        for start in range(len(tokens) - length + 1):
            meaning = meaning_of(" ".join(tokens[start : start + length]))
            if meaning is None or (meaning.unit and not is_unit_of(meaning.holds, meaning.unit)):
                continue
            others = " ".join(tokens[:start] + tokens[start + length :])
            units = [each for each in re.findall(r"[^\s()\[\],;]+", others) if _is_a_unit(each)]
            own = [unit for unit in units if is_unit_of(meaning.holds, unit)]
            if meaning.unit or own or not units:  # Range (V) is no resistance
                unknown = tuple(word for word in words(others) if not _is_a_unit(word))
                meaning = replace(meaning, unit=meaning.unit or "".join(own[:1]))
                return LikelyMeaning(meaning, unknown or (others or heading,))
    return None


def _is_a_unit(word: str) -> bool:
    return is_unit(word) or word.casefold() in ("nh", "uh", "μh", "mh", "db")
