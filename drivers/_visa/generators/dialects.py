"""The commands of each family of function generators, as data. Nothing here sends them.

A `Dialect` holds each command with the query and the pattern that prove it took effect. A new
family is one more dialect here, a class in `driver.py` and a line in the registry.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_HIGH_Z = r"^\+?9\.90*E\+?37$|^INF"  # SCPI's two ways to write an infinite load
_OFF = r"^(\+?0|OFF)$"


@dataclass(frozen=True)
class Mode:
    """A setting that must hold, with a pattern that the reply to its query matches only then."""

    name: str
    command: str
    query: str
    pattern: str


@dataclass(frozen=True)
class Shape:
    """How to program a square wave or DC, and how to read it back."""

    name: str
    program: tuple[str, ...]
    """The commands. They may hold {hz}, {high}, {low}, {vpp}, {offset} and {duty} in percent."""
    chosen: tuple[str, str]
    """A query, and a pattern that matches only this shape."""
    values: Mapping[str, tuple[str, str]]
    """For each programmed value a query, and a pattern whose group is the number."""


@dataclass(frozen=True)
class Dialect:
    """All that the driver must know about one family of generators."""

    family: str
    """What messages call it."""
    identity: str
    """A pattern that is found in its reply to `*IDN?`."""
    on: str
    off: str
    output: tuple[str, str]
    """The query of whether the output is on, and a pattern whose group is the answer."""
    modes: tuple[Mode, ...]
    """What is set before any level.

    The default load of 50 Ω would double the voltage, and changing it later rescales the levels.
    Choosing a shape ends no inversion, sweep or modulation, so those are switched off here too.
    """
    square: Shape
    dc: Shape
    error_queue: bool = True
    """Whether it answers `SYST:ERR?`."""
    duty_pct: tuple[float, float] = (5.0, 95.0)
    """The lowest and the highest duty cycle of its square wave."""
    most_burst_cycles: int = 0


def _high_z(header: str, pattern: str = _HIGH_Z) -> Mode:
    return Mode("a high-Z load", f"{header} INF", f"{header}?", pattern)


def _normal_polarity(header: str) -> Mode:
    return Mode("normal polarity", f"{header} NORM", f"{header}?", "^NORM")


def _one_frequency(header: str) -> Mode:
    return Mode("a fixed frequency", f"{header} CW", f"{header}?", "^(CW|FIX)")


def _switched_off(root: str, *modes: str) -> tuple[Mode, ...]:
    """Make a mode for each of these functions, such as AM or a sweep, that keeps it off."""
    return tuple(
        Mode(f"{mode} off", f"{root}{mode}:STAT OFF", f"{root}{mode}:STAT?", _OFF) for mode in modes
    )


_KEYSIGHT_MODES = (
    _high_z("OUTP:LOAD"),
    _normal_polarity("OUTP:POL"),
    *_switched_off("", "BURS", "SWE", "AM", "FM"),
)

KEYSIGHT_33220A = Dialect(
    family="a Keysight 33220A",
    identity=r"332[12]0A",
    on="OUTP ON",
    off="OUTP OFF",
    output=("OUTP?", r"^([01])$"),
    modes=(*_KEYSIGHT_MODES, *_switched_off("", "PM", "FSK")),
    square=Shape(
        "a square wave",
        ("FUNC SQU", "FREQ {hz}", "VOLT:HIGH {high}", "VOLT:LOW {low}", "FUNC:SQU:DCYC {duty}"),
        ("FUNC?", "^SQU"),
        {
            "hz": ("FREQ?", _NUMBER),
            "high": ("VOLT:HIGH?", _NUMBER),
            "low": ("VOLT:LOW?", _NUMBER),
            "duty": ("FUNC:SQU:DCYC?", _NUMBER),
        },
    ),
    dc=Shape(
        "DC",
        ("FUNC DC", "VOLT:OFFS {offset}"),
        ("FUNC?", "^DC"),
        {"offset": ("VOLT:OFFS?", _NUMBER)},
    ),
    duty_pct=(20.0, 80.0),
    most_burst_cycles=50_000,
)

# It has no phase modulation or frequency-shift keying, and refuses their commands.
KEYSIGHT_33210A = replace(
    KEYSIGHT_33220A, family="a Keysight 33210A", identity="33210A", modes=_KEYSIGHT_MODES
)

KEYSIGHT_33500B = replace(
    KEYSIGHT_33220A,
    family="a Keysight 33500B",
    identity=r"33[56]\d\d[AB]",
    modes=(*KEYSIGHT_33220A.modes, *_switched_off("", "BPSK", "SUM"), _one_frequency("FREQ:MODE")),
    duty_pct=(5.0, 95.0),
    most_burst_cycles=100_000_000,
)

_RIGOL_OFFSET = (":SOUR1:APPL?", rf"^(?:[^,]*,){{3}}{_NUMBER}")

RIGOL_DG1000Z = Dialect(
    family="a Rigol DG1000Z",
    identity=r"RIGOL.*,DG",
    on=":OUTP1:STAT ON",
    off=":OUTP1:STAT OFF",
    output=(":OUTP1:STAT?", r"^(ON|OFF|[01])$"),
    modes=(
        _high_z(":OUTP1:IMP"),
        _normal_polarity(":OUTP1:POL"),
        *_switched_off(":SOUR1:", "MOD", "SWE", "BURS"),
    ),
    square=Shape(
        "a square wave",
        (
            ":SOUR1:VOLT:UNIT VPP",
            ":SOUR1:APPL:SQU {hz},{vpp},{offset},0",
            ":OUTP1:STAT OFF",  # APPL may have switched it on
            ":SOUR1:FUNC:SQU:DCYC {duty}",
        ),
        (":SOUR1:APPL?", "SQU"),
        {
            "hz": (":SOUR1:APPL?", rf"^[^,]*,{_NUMBER}"),
            "vpp": (":SOUR1:APPL?", rf"^(?:[^,]*,){{2}}{_NUMBER}"),
            "offset": _RIGOL_OFFSET,
            "duty": (":SOUR1:FUNC:SQU:DCYC?", _NUMBER),
        },
    ),
    dc=Shape(
        "DC",
        (":SOUR1:APPL:DC 1,1,{offset}", ":OUTP1:STAT OFF"),
        (":SOUR1:APPL?", '^"?DC'),
        {"offset": _RIGOL_OFFSET},
    ),
)

TEKTRONIX_AFG = Dialect(
    family="a Tektronix AFG",
    identity=r"TEKTRONIX.*,AFG",
    on="OUTP1:STAT ON",
    off="OUTP1:STAT OFF",
    output=("OUTP1:STAT?", r"^([01])$"),
    modes=(
        _high_z("OUTP1:IMP", rf"{_HIGH_Z}|^99\.0*E\+?36$"),
        _normal_polarity("OUTP1:POL"),
        _one_frequency("SOUR1:FREQ:MODE"),
        *_switched_off("SOUR1:", "BURS", "AM", "FM", "PM", "FSK"),
    ),
    square=Shape(
        "a square wave",
        (
            "SOUR1:FUNC:SHAP SQU",
            "SOUR1:FREQ:FIX {hz}",
            "SOUR1:VOLT:UNIT VPP",  # taken as rms, the amplitude would double and still read back
            "SOUR1:VOLT:AMPL {vpp}",
            "SOUR1:VOLT:OFFS {offset}",
        ),
        ("SOUR1:FUNC:SHAP?", "^SQU"),
        {
            "hz": ("SOUR1:FREQ:FIX?", _NUMBER),
            "vpp": ("SOUR1:VOLT:AMPL?", _NUMBER),
            "offset": ("SOUR1:VOLT:OFFS?", _NUMBER),
        },
    ),
    dc=Shape(
        "DC",
        ("SOUR1:FUNC:SHAP DC", "SOUR1:VOLT:OFFS {offset}"),
        ("SOUR1:FUNC:SHAP?", "^DC"),
        {"offset": ("SOUR1:VOLT:OFFS?", _NUMBER)},
    ),
    duty_pct=(50.0, 50.0),
)

SIGLENT_SDG = Dialect(
    family="a Siglent SDG",
    identity=r"SDG\s?\d",
    on="C1:OUTP ON",
    off="C1:OUTP OFF",
    output=("C1:OUTP?", r"\b(ON|OFF),"),
    modes=(
        Mode("a high-Z load", "C1:OUTP LOAD,HZ", "C1:OUTP?", "LOAD,HZ"),
        Mode("normal polarity", "C1:OUTP PLRT,NOR", "C1:OUTP?", "PLRT,NOR"),
        *(
            Mode(f"{mode} off", f"C1:{mode} STATE,OFF", f"C1:{mode}?", "STATE,OFF")
            for mode in ("MDWV", "SWWV", "BTWV")
        ),
    ),
    square=Shape(
        "a square wave",
        (
            "C1:BSWV WVTP,SQUARE",
            "C1:BSWV FRQ,{hz}",
            "C1:BSWV HLEV,{high}",
            "C1:BSWV LLEV,{low}",
            "C1:BSWV DUTY,{duty}",
        ),
        ("C1:BSWV?", "WVTP,SQUARE"),
        {
            "hz": ("C1:BSWV?", f"FRQ,{_NUMBER}"),
            "high": ("C1:BSWV?", f"HLEV,{_NUMBER}"),
            "low": ("C1:BSWV?", f"LLEV,{_NUMBER}"),
            "duty": ("C1:BSWV?", f"DUTY,{_NUMBER}"),
        },
    ),
    dc=Shape(
        "DC",
        ("C1:BSWV WVTP,DC", "C1:BSWV OFST,{offset}"),
        ("C1:BSWV?", "WVTP,DC"),
        {"offset": ("C1:BSWV?", f"OFST,{_NUMBER}")},
    ),
    error_queue=False,
)
