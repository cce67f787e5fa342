"""The impedance that a Touchstone file's numbers are relative to.

The standard states it in the option line, or under [Reference]. Field solvers such as HFSS, and
scikit-rf, may instead follow each point with a comment, `! Port Impedance 1.0 0.0`, which gives the
real and imaginary part for each port. A reader that passes over those is wrong by their ratio.
"""

import re
from dataclasses import dataclass

import numpy as np

from bench.errors import InputError
from bench.files.converting.sweeps import Complexes
from bench.files.layout import Answer, Place, Question, UnexplainedError
from bench.files.notation.numbers import to_float
from bench.files.source import Source

Comments = list[tuple[int, str]]
"""Each comment's line, and its text after the `!`."""

_DEFAULT_OHM = 50.0
_PORT_IMPEDANCE = re.compile(r"[\s!,;\"]{0,20}port[\s,;]{0,9}impedances?[\s:=]*", re.IGNORECASE)
_NOT_RENORMALISED = re.compile(r"\bnot re-?normali[sz]ed", re.IGNORECASE)
_WAVES = re.compile(r"uses the (power|pseudo) definition", re.IGNORECASE)
_ANSWERS = (
    Answer("The comments hold", "reference=comments"),
    Answer("The option line holds", "reference=option-line"),
)


@dataclass(frozen=True)
class Reference:
    """The reference impedances, and in `told` their description for the user."""

    ohm: Complexes  # a row for each frequency, with a column for each port
    told: str
    waves: str = "travelling"  # or power, or pseudo. They differ only for a complex reference.

    def normalised(self, matrix: Complexes, kind: str) -> Complexes:
        """Y in siemens or Z in ohms, as a multiple of the reference."""
        root = np.sqrt(self.ohm)
        scale = root[:, :, None] * root[:, None, :]
        return np.asarray(matrix * scale if kind == "y" else matrix / scale, np.complex128)

    def as_travelling_waves(self, s: Complexes) -> Complexes:
        """S by the definition that `network` uses.

        With the references on the diagonal of G, each definition is S = I - 2 A (Z + G)⁻¹ B.
        Travelling waves have A = B = √G. Power waves have A = B = √(Re G). Pseudo-waves have
        A = U G and B = 1 / U, where U = √(Re G) / |G|. So only A and B need to be exchanged.
        """
        if self.waves == "travelling":
            return s
        left = right = np.sqrt(self.ohm.real + 0j)
        if self.waves == "pseudo":
            left = self.ohm * np.sqrt(self.ohm.real) / abs(self.ohm)
            right = abs(self.ohm) / right
        root = np.sqrt(self.ohm)
        identity = np.eye(s.shape[1])
        scale = (root / left)[:, :, None] * (root / right)[:, None, :]
        return np.asarray(identity - scale * (identity - s), np.complex128)


def reference_of(
    comments: Comments, stated_ohm: list[float], kind: str, shape: tuple[int, int], source: Source
) -> Reference:
    """The reference that holds, by the comments or the option line.

    `stated_ohm` is the standard's statement, if any. `shape` counts the points and the ports.
    """
    chosen = source.options.reference
    if chosen not in (None, "comments", "option-line"):
        raise InputError(f"reference: expected comments or option-line, not {chosen!r}")
    standard_ohm = np.broadcast_to(np.array(stated_ohm or [_DEFAULT_OHM], complex), shape)
    standard = Reference(standard_ohm, _told(standard_ohm))
    if chosen == "option-line":
        return standard
    listed = _port_impedances(comments)
    denial = next((line for line, text in comments if _NOT_RENORMALISED.search(text)), None)
    if not listed:
        if denial and not stated_ohm and kind == "s":
            sentence = "the data is not renormalised, and no Port Impedance comment says to what."
            answer = Answer(f"It is relative to {standard.told}", "reference=option-line")
            raise _asked(source, denial, f"{sentence} Export it with those comments.", answer)
        return standard
    ohm = _for_each_point(listed, shape, source)
    is_in_doubt = kind != "s" or (bool(stated_ohm) and not denial)
    if is_in_doubt and not chosen and not np.allclose(ohm, standard_ohm, rtol=1e-4):
        sentence = (
            f"the Port Impedance comments give a reference of {_told(ohm)}, "
            f"but by the option line it is {standard.told}. Which holds?"
        )
        raise _asked(source, listed[0][0], sentence, *_ANSWERS)
    waves = next(filter(None, (_WAVES.search(text) for _, text in comments)), None)
    told = f"{_told(ohm)}, as its Port Impedance comments say"
    return Reference(ohm, told, waves[1].casefold() if waves else "travelling")


def _port_impedances(comments: Comments) -> list[tuple[int, list[float]]]:
    """Each such comment's line and numbers, which may go on in the comments right below it."""
    listed: list[tuple[int, list[float]]] = []
    last_line = -1
    for line, text in comments:
        opening = _PORT_IMPEDANCE.match(text)
        if opening and (numbers := _numbers(text[opening.end() :])):
            listed.append((line, numbers))
            last_line = line
        elif line == last_line + 1 and (numbers := _numbers(text)):
            listed[-1][1].extend(numbers)
            last_line = line
    return listed


def _numbers(text: str) -> list[float]:
    """The numbers that the text starts with. A complex one that it cannot read counts as NaN."""
    text = text[:500].strip(' \t,;"!')
    commas_divide = "." in text or not re.search(r"[\s;]", text) or ", " in text
    numbers = []
    for word in re.split(r"[\s;,]+" if commas_divide else r"[\s;]+", text):
        number = to_float(word)
        if number is None and not re.match(r"[-+(]?\d", word):
            break
        numbers.append(np.nan if number is None else number)
    return numbers


def _for_each_point(
    listed: list[tuple[int, list[float]]], shape: tuple[int, int], source: Source
) -> Complexes:
    """One comment for each point, or the same throughout for all of them."""
    points, ports = shape
    rows = []
    for line, numbers in listed:
        if len(numbers) == 2 * ports**2:  # a terminal's export gives a whole matrix
            numbers = numbers[:2] + numbers[-2:] * (ports - 1)
        if len(numbers) != 2 * ports or not (np.isfinite(numbers).all() and min(numbers[::2]) > 0):
            sentence = (
                "a Port Impedance comment should give, for each port, a real part above zero and "
                "an imaginary part."
            )
            raise _asked(source, line, sentence, _ANSWERS[1])
        rows.append(numbers)
    ohm = np.array(rows).view(np.complex128)
    if len(rows) == points:
        return ohm
    if not (ohm == ohm[0]).all():
        sentence = f"there are {len(rows)} differing Port Impedance comments for {points} points."
        raise _asked(source, listed[0][0], sentence, _ANSWERS[1])
    return np.broadcast_to(ohm[0], shape)


def _told(ohm: Complexes) -> str:
    if not (ohm == ohm[0]).all():
        return f"{abs(ohm).min():g} to {abs(ohm).max():g} ohm"
    sizes = (f"{each:g}" if each.imag else f"{each.real:g}" for each in ohm[0])
    return " and ".join(dict.fromkeys(sizes)) + " ohm"


def _asked(source: Source, line: int, sentence: str, *answers: Answer) -> UnexplainedError:
    place = Place(source.grids[0].sheet, line)
    return UnexplainedError(source.path, [Question(place, sentence, answers)])
