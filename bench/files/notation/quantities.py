"""What a heading says: which quantity, in what unit, of which capacitor, and at what age."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from string import ascii_uppercase

from bench.files.layout.meanings import BASES, OTHER, STATUS, Meaning
from bench.files.notation.headings import key, split_header, words
from bench.files.notation.times import age_in
from bench.files.notation.units import is_unit, scale_of
from bench.files.notation.vocabulary import conditions_in, is_aside, is_summary, spelt, tidied

WARMEST_ROOM_C = 35

_CAPACITANCE = spelt("capacitance capacity kapazitat capacite capacitancia capacidad c cs cp cap")
_ESR = spelt("esr resistance rs r res widerstand serienwiderstand δesr")
_TAN_DELTA = spelt("tandelta df d")
_LEAKAGE = spelt("leakage leak lc dcl il ileak ilk reststrom leckstrom")
_STATUS = spelt("status state result verdict condition outcome failed failure fail pass zustand")
_LOSS = spelt(
    "loss lost drop decrease degradation fade reduction decay verlust perte kapazitatsverlust"
)
_CHANGE = spelt("change delta δ δc dc drift deviation variation δesr anderung")
_RISE = spelt("increase rise growth gain")
_RELATIVE = spelt("retention remaining relative normalized normalised norm ratio rel retained")
_FILLERS = spelt(
    "of in de the measured meas value values reading readings series equivalent c0 esr0 r0 "
    "current final after end test from vs"
)
_PERCENT = spelt("% pct percent percentage")
_WEAK = spelt("c cs cp cap r rs dc d")  # also the start of a unit's name, as in Cap 1
_KNOWN = _CAPACITANCE | _ESR | _TAN_DELTA | _LEAKAGE | _STATUS
_KNOWN |= _LOSS | _CHANGE | _RISE | _RELATIVE | _FILLERS | _PERCENT
UNREAD_QUANTITIES = spelt(
    "weight mass gewicht insulation isolation ir rp riso parallel impedance z reactance xs xc "
    "phase theta inductance esl ls height diameter length pressure uncertainty error"
)
CIRCUMSTANCES = spelt(
    "date datum day timestamp time hours temp temperature temperatur humidity rh voltage volts "
    "ripple note notes comment comments remark remarks bemerkung operator checked cycle cycles "
    "index row unnamed freq frequency oven chamber ambient lot batch group"
)
_FOREIGN_UNITS = spelt("g mg kg mm cm nh uh μh mh w mw")
_MEASURING = spelt("measured measurement measurements read readings values room cooled")
_FORMS = {"loss": _LOSS, "rise": _RISE, "change": _CHANGE, "relative": _RELATIVE}
_BESIDE_A_NAME = _FILLERS | spelt(
    "unit capacitor cap sample part dut each against time at abs mag magnitude mod modulus"
)
_BRACKETED = re.compile(r"[(\[{]\s*(?:in\s+)?([^()\[\]{}]*?)\s*[)\]}]")
_CAPACITOR = re.compile(r"(?:(?i:unit|capacitor|cap|sample|part|dut) )?(?:[\w#.-]*\d\w*|[A-Z])")
_TAN = re.compile(
    r"(?i)(?<![^\W_])(?:(?:tan|tg)[ _.]?\(?(?:δ|∂|delta|d|\?)?\)?|d\.f\.|dissipation(?:[ _]factor)?"
    r"|loss[ _](?:factor|tangent|angle)|verlustfaktor)(?![^\W\d_])"
)
_OF_START = re.compile(r"(?i)(/ ?|\bof |\bvs\.? |\bfrom |\bto )(?:c|esr)?[ _]?initial\b")
_SOAKING = re.compile(r"(?i)(?:after |@ ?)?(?<![^\W_])[1-5] ?min(?:utes?)?\b")
_START = re.compile(r"(?i)(c|esr)_?0( ?[(\[_].*)?")
_KIND_OF_CURRENT = re.compile(r"(?i)\b[ad]c\b(?=.*(?:esr|resist|leak))|(?<=esr).{1,2}\b[ad]c\b\)?")
_LETTERED = re.compile(
    r"(?P<name>(?P<stem>\w{1,20}[ _-])?(?P<letter>[A-Z]))(?: ?[(\[](?P<unit>[^)\]]{1,9})[)\]])?"
)
_BETWEEN_PIECES = re.compile(r"([\s_/:,()\[\]]+|%|-(?=[^\W\d]{3}))")
_NUMBERED = re.compile(r"(?<![^\W_])([^\W\d_]{2,})(?=\d)")


@lru_cache(4096)
def meaning(heading: str, aged: bool = True) -> Meaning:
    """What one heading says. Where the rows have ages, it is not `aged`: 2H is then a name."""
    text = unicodedata.normalize("NFC", heading[:200]).replace("∆", "Δ")
    conditions, text = conditions_in(text)
    if _LEAKAGE.intersection(words(text)):
        text = _SOAKING.sub(" ", text)
    text = _OF_START.sub(" relative ", _KIND_OF_CURRENT.sub(" ", _TAN.sub("tandelta", text)))
    if start := _START.fullmatch(text.strip()):
        text = f"initial {start[1]}{start[2] or ''}"
    age_h, rest = age_in(text)
    if age_h and not aged:
        age_h = None
        rest = text
    said = _quantity_in(tidied(rest))
    is_measuring = said.holds in BASES or _MEASURING.intersection(words(rest))
    if is_measuring:
        conditions = _as_measured(conditions)
    return replace(said, age_h=age_h, conditions=tuple(conditions.items()))


def around_a_name(rest: str, aged: bool, fits: Callable[[str], bool]) -> Meaning | None:
    """What a heading says beside the name of a cataloged quantity, which has been taken out.

    `fits` tells a unit of that quantity. None if words are left that are no capacitor's name.
    """
    conditions, text = conditions_in(_OF_START.sub(" relative ", rest))
    age_h, undated = age_in(text)
    if age_h and not aged:
        age_h = None
    else:
        text = undated
    unit, pieces = _unit_and_pieces(text, fits)
    said = set(words(" ".join(pieces)))
    form = _form_in(said) or ("change" if said & _PERCENT else "")
    pieces = [piece for piece in pieces if not _form_in({key(piece)}) and piece not in _PERCENT]
    capacitor = " ".join(pieces)
    if not _CAPACITOR.fullmatch(capacitor):
        capacitor = " ".join(piece for piece in pieces if key(piece) not in _BESIDE_A_NAME)
    if capacitor and not _CAPACITOR.fullmatch(capacitor):
        return None
    return Meaning("", form, unit, capacitor, age_h, tuple(_as_measured(conditions).items()))


def _unit_and_pieces(text: str, fits: Callable[[str], bool]) -> tuple[str, list[str]]:
    """The unit stands in brackets, or else comes last."""
    brackets = [each for each in _BRACKETED.findall(text) if each.strip(" ,;")]
    pieces = re.findall(r"%|[^\s_:,%]+", _BRACKETED.sub(" ", text))
    pieces = [piece.strip("/-") for piece in pieces if piece.strip("/-")]
    unit = ""
    if brackets:
        unit = next(filter(fits, brackets), brackets[-1])
        pieces += [each for each in brackets if each != unit]
    elif pieces and (fits(pieces[-1]) or pieces[-1].casefold() in _PERCENT):
        unit = pieces.pop()
    return "%" if unit.casefold() in _PERCENT else unit, pieces


def meanings(
    headings: Sequence[str], aged: bool, meaning_of: Callable[[str, bool], Meaning]
) -> list[Meaning]:
    """What a row of headings says. Among A and B, C is no capacitance, and nor is C0 beside C1."""
    found = [meaning_of(heading, aged) for heading in headings]
    capacitors = {key(each.capacitor) for each in found}
    literal = lettered(headings)
    for at, heading in enumerate(headings):
        is_first = _START.fullmatch(heading) and key(heading)[0] == "c" and "c1" in capacitors
        if is_first or (re.fullmatch(r"\d+[CV]", heading) and f"{heading[:-1]}b" in capacitors):
            literal[at] = split_header(heading)
    for at, (name, unit) in literal.items():
        if not (found[at].is_cataloged and found[at].capacitor):
            found[at] = replace(meaning(f"x ({unit})"), unit=unit, capacitor=name)
    return found


def lettered(headings: Sequence[str]) -> dict[int, tuple[str, str]]:
    """By index, the name and unit in each heading that calls a capacitor A, B, C and so on."""
    series: dict[tuple[str, str], dict[int, re.Match[str]]] = {}
    for at, heading in enumerate(headings):
        if match := _LETTERED.fullmatch(heading):
            series.setdefault((key(match["stem"] or ""), match["unit"] or ""), {})[at] = match
    return {
        at: (match["name"], unit)
        for (stem, unit), own in series.items()
        if stem not in _KNOWN - {"cap"} and _is_a_run([each["letter"] for each in own.values()])
        for at, match in own.items()
    }


def is_value_unit(unit: str) -> bool:
    """Whether it is a unit of capacitance, ESR, leakage or tan δ."""
    known = any(scale_of(unit, base) for base in BASES.values())
    return known or unit.casefold() in ("mf", "mohm", "mohms", "mω")


def _as_measured(conditions: dict[str, float]) -> dict[str, float]:
    """Beside a quantity, a room's temperature is that of the measurement and not of the aging."""
    if conditions.get("temperature_c", math.inf) > WARMEST_ROOM_C:
        return conditions
    renamed = dict(conditions)
    renamed["measured_c"] = renamed.pop("temperature_c")
    return renamed


def _form_in(said: set[str]) -> str:
    return next((form for form, spellings in _FORMS.items() if said & spellings), "")


def _is_a_run(each: Sequence[str]) -> bool:
    letters = "".join(dict.fromkeys(each))
    threes = (letters[at : at + 3] for at in range(len(letters) - 2))
    return "AB" in letters or any(three in ascii_uppercase for three in threes)


def _quantity_in(heading: str) -> Meaning:
    name, unit = _name_and_unit(heading)
    pieces = [piece for piece in _BETWEEN_PIECES.split(name) if piece]
    typed = [piece for piece in pieces if len(piece) > 1 and is_value_unit(piece)]
    if not unit and len(typed) == 1:
        unit = typed[0]
        pieces = [piece for piece in pieces if piece != unit]
    said, capacitor = _known_and_rest(pieces)
    form = _form_in(said) or ("relative" if said & {"c0", "esr0", "r0"} else "")
    if said & _PERCENT or scale_of(unit, "%"):
        unit = "%"
    if "esr" in said and key(unit) in ("mohm", "mohms", "mω"):  # no ESR is in megohms
        unit = "mohm"
    return Meaning(_quantity(said, capacitor, unit), form, unit, capacitor)


def _known_and_rest(pieces: list[str]) -> tuple[set[str], str]:
    """The words of a name that tell of a quantity, and what is left of it."""
    known = _known_among(pieces)
    said = {word for piece in pieces if set(words(piece)) <= known for word in words(piece)}
    if not said:
        return said, "".join(pieces)
    rest = "".join(piece for piece in pieces if not words(piece) or not set(words(piece)) <= known)
    return said, rest.strip(" _/:,.-()[]")


def _known_among(pieces: list[str]) -> frozenset[str]:
    """The C of `C1 C (µF)` is the capacitance, and that of `Cap 1` part of a name."""
    is_named = any(re.fullmatch(r"[^\W\d]+-?\d+", piece) for piece in pieces)
    if is_named or set(words("".join(pieces))) <= _KNOWN:
        return _KNOWN
    if any(set() < set(words(piece)) <= _KNOWN - _WEAK - _FILLERS for piece in pieces):
        return _KNOWN - _WEAK
    return frozenset()


def _is_some_other_thing(rest: str, unit: str) -> bool:
    """By its unit, or by what is left of its name: `Mass (g)`, `Oven`, `Mean`."""
    if unit.casefold() in _FOREIGN_UNITS or (is_unit(unit) and not is_value_unit(unit)):
        return True
    others = (UNREAD_QUANTITIES | CIRCUMSTANCES) & set(words(_NUMBERED.sub(r"\1 ", rest)))
    if len(words(rest)) > 1:  # `Lot 2 C1` and `Z 4` are capacitors
        others -= {"lot", "batch", "group"}
        if not scale_of(unit, "ohm"):
            others -= {"z"}
    return bool(others) or is_aside(rest) or is_summary(rest)


def _quantity(said: set[str], rest: str, unit: str) -> str:
    if _is_some_other_thing(rest, unit):
        return OTHER
    if said & _LEAKAGE or 0 < (scale_of(unit, "A") or 1) < 1e-3:
        return OTHER if scale_of(unit, "ohm") else "leakage"
    if scale_of(unit, "A"):
        return OTHER
    if said & _TAN_DELTA and not said & (_CAPACITANCE | _ESR):
        return "tan_delta"
    if said & _ESR or scale_of(unit, "ohm"):
        is_insulation = "esr" not in said and unit.startswith(("k", "K", "M"))
        return OTHER if is_insulation or unit.startswith("G") else "esr"
    if said & (_CAPACITANCE | _LOSS | {"δc", "dc", "retention"}) or scale_of(unit, "F"):
        return "capacitance"
    return STATUS if said & _STATUS else ""


def _name_and_unit(heading: str) -> tuple[str, str]:
    if not re.search(r"(?i)/ ?esr0", heading):  # ESR1 is two words
        heading = _NUMBERED.sub(
            lambda m: f"{m[1]} " if key(m[1]) in _KNOWN - _WEAK - _FILLERS else m[1], heading
        )
    if len(bare := heading.strip("()[] ")) > 1 and is_value_unit(bare) and bare != "Fa":
        return "", bare
    name, unit = split_header(heading)
    if not unit and (inner := re.fullmatch(r"(.*)[(\[]([^()\[\]]+)[)\]](.+)", heading)):
        return (inner[1] + inner[3], inner[2]) if is_value_unit(inner[2]) else (heading, "")
    if not unit or is_value_unit(unit) or is_unit(unit) or unit.casefold() in _FOREIGN_UNITS:
        return (heading, "") if _is_a_letter_of_the_name(heading, name, unit) else (name, unit)
    if words(unit) and set(words(unit)) <= _KNOWN:
        return f"{name} {unit}", ""
    # Either a remark, as in C1 (spare), or a unit that a code page has mangled.
    is_mangled = set(words(name)) <= _KNOWN and not re.search(r"\d", unit) and len(unit) < 6
    return (name, unit) if is_mangled else (heading, "")


def _is_a_letter_of_the_name(heading: str, name: str, unit: str) -> bool:
    """The last letter of `Cap F` or `C1_C` is no unit, but that of `capacitance_f` is."""
    if not re.fullmatch("[A-Za-z]", unit) or heading.endswith((")", "]")):
        return False
    if unit in "fF":
        return not set(words(name)) & _KNOWN - {"cap"}
    if unit == "a":
        return not set(words(name)) & _LEAKAGE
    return unit.isupper() or unit == "d" or "_" not in heading or bool(re.search(r"\d", name))
