"""Which of a table's columns make a spectrum: a frequency, and a pair that gives the impedance."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bench.errors import InputError
from bench.files.layout import Meaning
from bench.files.layout.meanings import NEGATED, Meanings
from bench.files.notation.headings import multiplier_in, split_header
from bench.files.notation.impedance import is_vague, likely_meaning, meaning_of
from bench.files.notation.units import is_unit

FIX = "Name the columns with --columns, such as freq,re,-im or freq,mod,deg or freq,cs/uF,re"
FREQUENCIES = ("freq", "omega")

_PAIRS = (  # in order of preference
    *("re im", "mod phase", "cs re", "cs d", "cp rp", "cp d", "ls re"),
    *("cs q", "cp q", "cp g", "g b", "ymod yphase", "mod re"),
)
_RATIO = re.compile(r"\bS[12][12]\b|gain|reflection|transmission|return loss|vswr", re.IGNORECASE)


def recognise(headings: Sequence[str]) -> dict[int, Meaning]:
    """The columns that have known names. A vague name gives way to a clear one."""
    known = {at: meaning for at, each in enumerate(headings) if (meaning := meaning_of(each))}
    clear = {at: meaning for at, meaning in known.items() if not is_vague(headings[at])}
    settled = {meaning.holds for meaning in clear.values()}
    if pair_of(clear) in (["re", "im"], ["mod", "phase"]):
        settled |= {"re", "im", "mod"}
    if "freq/Hz" in headings and "R/Ohm" in headings:  # EC-Lab's is the voltage over the current
        del known[headings.index("R/Ohm")]
    found = {at: each for at, each in known.items() if at in clear or each.holds not in settled}
    has_parallel_loss = any(meaning.holds in ("rp", "g") for meaning in found.values())
    if has_parallel_loss and not pair_of(found):
        for at, meaning in found.items():
            if meaning.holds == "cs" and at not in clear:
                found[at] = replace(meaning, holds="cp")
    return found


def names_a_spectrum(headings: Sequence[str]) -> bool:
    """Whether known names give a frequency and an impedance."""
    return len(headings) > 2 and not lacking(recognise(headings))


def likely_columns(headings: Sequence[str]) -> dict[int, Meaning]:
    """As `recognise`, but a heading may also have a multiplier or words that are not known."""
    return {
        at: found.meaning for at, name in enumerate(headings) if (found := likely_meaning(name))
    }


def listed_columns(text: str, headings: Sequence[str] = ()) -> dict[int, Meaning]:
    """From --columns, where `_` skips one. One with no unit has that of its heading."""
    names = [name.strip() for name in text.split(",")]
    found = recognise([re.sub(r"^(-?)(deg|rad)$", r"\1phase/\2", name) for name in names])
    if len(found) != sum(name not in ("", "_") for name in names) or lacking(found):
        raise InputError(
            f"--columns: {text!r} should list freq and a pair: re and im (or -im), mod and deg (or "
            "rad), or cs and re (or d). List them in the file's order, with _ for any other "
            "column. A unit may follow: freq/kHz, cs/uF."
        )
    for at, heading in enumerate(headings):
        unit = split_header(multiplier_in(heading)[1])[1]
        is_told = is_unit(unit) or unit.casefold().startswith("db")
        if at in found and is_told and not found[at].unit:
            found[at] = replace(found[at], unit=unit)
    return found


def as_listed(meanings: Meanings) -> str:
    """As --columns would say it."""
    names = ["_"] * (max(meanings) + 1)
    for at, meaning in meanings.items():
        name = f"{meaning.holds}/{meaning.unit}".rstrip("/")
        sign = "-" if meaning.form == NEGATED else ""
        names[at] = sign + ("deg" if name == "phase/deg" else name)
    return ",".join(names)


def ratio_among(headings: Sequence[str]) -> str | None:
    """A network analyzer's gain or reflection, which would pass for ohms under --columns."""
    return next((each for each in headings if _RATIO.search(each.replace("_", " "))), None)


def lacking(meanings: Meanings) -> str | None:
    """What these columns lack to be a spectrum."""
    has_frequency = any(meaning.holds in FREQUENCIES for meaning in meanings.values())
    if has_frequency and pair_of(meanings):
        return None
    if has_frequency:
        return "it has a frequency, but not Re(Z) and Im(Z), |Z| and phase, or Cs and ESR"
    if pair_of(meanings) in (["re", "im"], ["mod", "phase"]):
        return "no column is named as the frequency (such as freq/Hz)"
    return "it has no frequency or impedance columns"


def pair_of(meanings: Meanings) -> list[str]:
    """The roles of the two columns that give the impedance, or none."""
    roles = {meaning.holds for meaning in meanings.values()}
    return next((pair.split() for pair in _PAIRS if roles.issuperset(pair.split())), [])


def needed(meanings: Meanings) -> dict[int, Meaning]:
    """Those of the frequency and the pair, from left to right."""
    has_hertz = any(meaning.holds == "freq" for meaning in meanings.values())
    roles = ("freq" if has_hertz else "omega", *pair_of(meanings))
    return {at: meanings[at] for at in sorted(meanings) if meanings[at].holds in roles}
