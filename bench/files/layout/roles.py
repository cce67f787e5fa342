"""What a column of a spectrum can hold: a frequency, or one of a pair that gives the impedance."""

from typing import NamedTuple


class Role(NamedTuple):
    """What a column of a spectrum can hold."""

    label: str
    units: tuple[str, ...]
    """The usual ones, of which the first is the likeliest where a heading gives none."""


_OHMS = ("ohm", "mOhm", "kOhm")
_FARADS = ("uF", "mF", "F", "nF", "pF")

ROLES = {
    "freq": Role("frequency", ("Hz", "kHz", "MHz")),
    "omega": Role("ω", ("1/s",)),
    "re": Role("Re Z", _OHMS),
    "im": Role("Im Z", _OHMS),
    "mod": Role("|Z|", _OHMS),
    "phase": Role("phase", ("deg", "rad")),
    "cs": Role("series capacitance", _FARADS),
    "cp": Role("parallel capacitance", _FARADS),
    "ls": Role("Ls", ("nH", "uH", "mH", "H")),
    "rp": Role("Rp", _OHMS),
    "d": Role("tan δ", ("%", "-")),
    "q": Role("Q", ("-",)),
    "g": Role("G", ("S", "mS", "uS")),
    "b": Role("B", ("S", "mS", "uS")),
    "ymod": Role("|Y|", ("S", "mS", "uS")),
    "yphase": Role("the phase of Y", ("deg", "rad")),
}
