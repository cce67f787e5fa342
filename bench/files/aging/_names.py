"""What the header of an aging table's column says: which quantity, in what unit, of which unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

from bench.files.headers import hours_in, key, scale_of, split_header, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_AGE = _set("aging ageing age aged stress alterung alterungszeit vieillissement")
_TIME = _AGE | _set("time t duration elapsed zeit dauer temps duree tiempo tempo laufzeit")
_TIME_FILLERS = _set("test total cumulative of in de exposure operating run under accumulated")
_UNIT = _set(
    "unit units cap capacitor dut device sample specimen serial sn part component item "
    "kondensator condensateur probe prufling bauteil echantillon"
)
_UNIT_FILLERS = _set("id no nr num number name label # identifier")
_CAPACITANCE = _set("capacitance capacity kapazitat capacite capacitancia capacidad c cs cp cap")
_ESR = _set("esr resistance rs r widerstand")
_LOSS = _set(
    "loss lost drop decrease degradation fade reduction decay verlust perte kapazitatsverlust"
)
_CHANGE = _set("change delta δ δc dc drift deviation variation δesr")
_RISE = _set("increase rise growth gain")
_RELATIVE = _set("retention remaining relative normalized normalised norm ratio rel retained")
_FILLERS = _set("of in de the measured value series equivalent c0 esr0 r0 initial")
_PERCENT = _set("% pct percent percentage")
_WEAK = _set("c cs cp cap r rs dc")  # also the start of a unit's name, as in Cap 1
_BESIDE = _set(
    "date datum day timestamp time temp temperature temperatur humidity rh voltage volts note "
    "notes comment comments remark remarks bemerkung operator mean average avg median std stdev sd "
    "min max mittelwert total limit threshold cycle cycles index row unnamed tan leakage"
    " weight mass nominal rated freq frequency df"
)
_CONDITION = re.compile(r"(?i)(?:@|(?<![^\W_])at)?[ _]?\(?(?<![^\W_])\d[\d.,]* ?k?hz\b\)?")
_LETTERED = re.compile(
    r"(?P<name>(?P<stem>\w{1,20}[ _-])?(?P<letter>[A-Z]))(?: ?[(\[](?P<unit>[^)\]]{1,9})[)\]])?"
)
_NUMBERED = re.compile(r"(?<![^\W_])([^\W\d_]{2,})(?=\d)")


@dataclass(frozen=True)
class Meaning:
    quantity: str  # capacitance, esr, or "" if the header names none
    form: str  # loss, change, rise, relative, or ""
    unit: str
    owner: str  # what is left of the header: the capacitor's name, in a wide table


def time_rank(header: str) -> int:
    """0 if this is no column of aging time, and higher the surer it is."""
    name, unit = split_header(header)
    said = set(words(name)) - _TIME_FILLERS
    timed = {word for word in said if hours_in(word) and (len(word) > 1 or said == {"h"})}
    if (not said and not hours_in(unit)) or not said <= _TIME | timed:
        return 0
    if unit and not hours_in(unit) and said == {"t"}:  # T (°C)
        return 0
    return 1 + bool(timed or hours_in(unit)) + 2 * bool(said & _AGE)


def time_unit(header: str) -> str:
    name, unit = split_header(header)
    return unit or next((word for word in words(name) if hours_in(word)), "")


def unit_rank(header: str) -> int:
    """0 if this is no column of capacitors' names, and higher the surer it is."""
    spelt = re.sub(r"(?<=\w\w)(id|no|number)$", r" \1", " ".join(words(header))).split()
    said = {"sn"} if key(header) == "sn" else set(spelt)
    if not said or not said <= _UNIT | _UNIT_FILLERS or said <= {"no", "nr", "#", "num", "number"}:
        return 0
    return 1 if said & {"part", "item"} or not said & _UNIT else 2


def is_beside_the_point(header: str) -> bool:
    """Dates, conditions and statistics, which stand beside the units of a wide table."""
    said = words(_NUMBERED.sub(r"\1 ", split_header(header)[0]))
    unit = split_header(header)[1].casefold()
    is_count = key(header) in ("no", "nr", "#", "n")
    return is_count or unit in ("°c", "degc", "v", "%rh") or bool(_BESIDE.intersection(said))


def meaning(header: str) -> Meaning:
    header = _tidied(header)
    name, unit = split_header(header)
    if unit and not (is_value_unit(unit) or (words(unit) and set(words(unit)) <= _KNOWN)):
        # Either a remark, as in C1 (spare), or a unit that a code page has mangled.
        name, unit = (name, unit) if set(words(name)) <= _KNOWN else (header, "")
    elif unit and not is_value_unit(unit):
        name, unit = f"{name} {unit}", ""
    elif len(unit) == 1 and unit != "%" and re.fullmatch(r".*[ _-][fF]", header):
        name, unit = (name, unit) if set(words(name)) & _KNOWN - {"cap"} else (header, "")  # Cap F
    pieces = [piece for piece in re.split(r"([\s_/:,()\[\]]+|%)", name) if piece]
    strong = any(set(words(p)) <= _KNOWN - _WEAK - _FILLERS for p in pieces if words(p))
    alone = set(words(name)) <= _KNOWN
    known = _KNOWN if alone else _KNOWN - _WEAK if strong else frozenset()
    said = {word for piece in pieces if set(words(piece)) <= known for word in words(piece)}
    owner = "".join(p for p in pieces if not words(p) or not set(words(p)) <= known)
    forms = {"loss": _LOSS, "rise": _RISE, "change": _CHANGE, "relative": _RELATIVE | {"c0"}}
    form = next((form for form, spellings in forms.items() if said & spellings), "")
    unit = "%" if said & _PERCENT or scale_of(unit, "%") else unit
    if said & (_ESR | {"δesr"}) or scale_of(unit, "ohm"):
        quantity = "esr"
    else:
        is_capacitance = said & (_CAPACITANCE | _LOSS | {"δc", "dc", "retention"})
        quantity = "capacitance" if is_capacitance or scale_of(unit, "F") else ""
    return Meaning(quantity, form, unit, owner.strip(" _/:,-()[]") if said else name)


def meanings(headers: Sequence[str]) -> list[Meaning]:
    found = [meaning(header) for header in headers]
    for at, (name, unit) in lettered(headers).items():
        found[at] = replace(meaning(f"unit ({unit})"), unit=unit, owner=name)
    return found


def lettered(headers: Sequence[str]) -> dict[int, tuple[str, str]]:
    """Each one's name and unit, where units are called A, B, C: then C is no capacitance."""
    series: dict[tuple[str, str], dict[str, tuple[int, str]]] = {}
    for at, header in enumerate(headers):
        if match := _LETTERED.fullmatch(header):
            kind = (key(match["stem"] or ""), match["unit"] or "")
            series.setdefault(kind, {})[match["letter"]] = (at, match["name"])
    return {
        at: (name, unit)
        for (stem, unit), own in series.items()
        if stem not in _KNOWN - {"cap"} and _is_a_run("".join(own))
        for at, name in own.values()
    }


def derived(columns: dict[int, Meaning]) -> set[int]:
    """A unit's loss beside its capacitance, and the D1 or Z1 that an LCR meter gives with C1."""
    plain = {(key(s.owner), s.quantity == "esr") for s in columns.values() if not s.form}
    found = set()
    for at, said in columns.items():
        other = re.fullmatch(r"[dzqlt](\d+)", key(said.owner))
        if other and (f"c{other[1]}", False) in plain and (f"b{other[1]}", False) not in plain:
            found.add(at)
        if said.form and (key(said.owner), said.quantity == "esr") in plain:
            found.add(at)
    return found


def _is_a_run(letters: str) -> bool:
    threes = (letters[at : at + 3] for at in range(len(letters) - 2))
    return "AB" in letters or any(three in ascii_uppercase for three in threes)


def paired(columns: dict[int, Meaning]) -> dict[int, Meaning]:
    """Gives `C1` and `ESR1`, `C1` and `R1`, or `A_C` and `A_ESR` one owner."""
    owners = {key(said.owner): said.owner for said in columns.values()}
    found = dict(columns)
    for at, said in columns.items():
        if (match := re.fullmatch(r"rs?(\d+)", key(said.owner))) and f"c{match[1]}" in owners:
            found[at] = replace(said, quantity="esr", owner=match[1])
    others = {key(said.owner): at for at, said in found.items() if said.quantity != "esr"}
    for at, esr in list(found.items()):
        own = key(esr.owner)
        if esr.quantity != "esr" or own in others:
            continue
        spellings = (name for c in ("c", "cs", "cp", "cap") for name in (c + own, own + c))
        if (twin := next((others[name] for name in spellings if name in others), None)) is not None:
            owner = found[twin].owner if own.isdigit() else esr.owner
            found[at] = replace(esr, owner=owner)
            found[twin] = replace(found[twin], owner=owner)
    return found


def _tidied(header: str) -> str:
    """Without the test frequency, and with `ESR1` as two words."""
    header = _CONDITION.sub("", unicodedata.normalize("NFC", header[:200])).strip() or header
    if re.search(r"(?i)/ ?esr0", header):
        return header
    return _NUMBERED.sub(lambda m: m[1] + " " * (key(m[1]) in _KNOWN - _WEAK - _FILLERS), header)


def is_value_unit(unit: str) -> bool:
    known = any(scale_of(unit, base) for base in ("F", "ohm", "%"))
    return known or unit.casefold() in ("mf", "mohm", "mω")


_KNOWN = _CAPACITANCE | _ESR | _LOSS | _CHANGE | _RISE | _RELATIVE | _FILLERS | _PERCENT
