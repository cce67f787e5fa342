"""Each generator family's commands. A new family is one more table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_HIGH_Z = r"^\+?9\.90*E\+?37$|^INF"


@dataclass(frozen=True)
class Dialect:
    """Commands are formatted with hz, high, low, vpp, offset and duty (in percent).

    A query comes with the pattern of its reply. The load is programmed before any level: the
    default of 50 Ω would double the voltage, and changing it later rescales the levels.
    """

    family: str
    identity: str
    on: str
    off: str
    output: tuple[str, str]
    program: tuple[str, ...]
    modes: Mapping[str, tuple[str, str]]
    """What must hold, with a pattern that matches only then."""
    values: Mapping[str, tuple[str, str]]
    """What was programmed, with a pattern whose group is the number."""
    error_queue: bool = True
    duty_pct: tuple[float, float] = (5.0, 95.0)
    most_burst_cycles: int = 0


KEYSIGHT_33220A = Dialect(
    family="a Keysight 33220A",
    identity=r"332[12]0A",
    on="OUTP ON",
    off="OUTP OFF",
    output=("OUTP?", r"^([01])$"),
    program=(
        "OUTP:LOAD INF",
        "BURS:STAT OFF",
        "FUNC SQU",
        "FREQ {hz}",
        "VOLT:HIGH {high}",
        "VOLT:LOW {low}",
        "FUNC:SQU:DCYC {duty}",
    ),
    modes={"a high-Z load": ("OUTP:LOAD?", _HIGH_Z), "a square wave": ("FUNC?", "^SQU")},
    values={
        "hz": ("FREQ?", _NUMBER),
        "high": ("VOLT:HIGH?", _NUMBER),
        "low": ("VOLT:LOW?", _NUMBER),
        "duty": ("FUNC:SQU:DCYC?", _NUMBER),
    },
    duty_pct=(20.0, 80.0),
    most_burst_cycles=50_000,
)

KEYSIGHT_33500B = replace(
    KEYSIGHT_33220A,
    family="a Keysight 33500B",
    identity=r"33[56]\d\d[AB]",
    duty_pct=(5.0, 95.0),
    most_burst_cycles=100_000_000,
)

RIGOL_DG1000Z = Dialect(
    family="a Rigol DG1000Z",
    identity=r"RIGOL.*,DG",
    on=":OUTP1:STAT ON",
    off=":OUTP1:STAT OFF",
    output=(":OUTP1:STAT?", r"^(ON|OFF|[01])$"),
    program=(
        ":OUTP1:IMP INF",
        ":SOUR1:VOLT:UNIT VPP",
        ":SOUR1:APPL:SQU {hz},{vpp},{offset},0",
        ":OUTP1:STAT OFF",  # APPL may have switched it on
        ":SOUR1:FUNC:SQU:DCYC {duty}",
    ),
    modes={"a high-Z load": (":OUTP1:IMP?", _HIGH_Z), "a square wave": (":SOUR1:APPL?", "SQU")},
    values={
        "hz": (":SOUR1:APPL?", rf"^[^,]*,{_NUMBER}"),
        "vpp": (":SOUR1:APPL?", rf"^(?:[^,]*,){{2}}{_NUMBER}"),
        "offset": (":SOUR1:APPL?", rf"^(?:[^,]*,){{3}}{_NUMBER}"),
        "duty": (":SOUR1:FUNC:SQU:DCYC?", _NUMBER),
    },
)

TEKTRONIX_AFG = Dialect(
    family="a Tektronix AFG",
    identity=r"TEKTRONIX.*,AFG",
    on="OUTP1:STAT ON",
    off="OUTP1:STAT OFF",
    output=("OUTP1:STAT?", r"^([01])$"),
    program=(
        "OUTP1:IMP INF",
        "SOUR1:FUNC:SHAP SQU",
        "SOUR1:FREQ:FIX {hz}",
        "SOUR1:VOLT:UNIT VPP",  # taken as rms, the amplitude would double and still read back
        "SOUR1:VOLT:AMPL {vpp}",
        "SOUR1:VOLT:OFFS {offset}",
    ),
    modes={
        "a high-Z load": ("OUTP1:IMP?", rf"{_HIGH_Z}|^99\.0*E\+?36$"),
        "a square wave": ("SOUR1:FUNC:SHAP?", "^SQU"),
    },
    values={
        "hz": ("SOUR1:FREQ:FIX?", _NUMBER),
        "vpp": ("SOUR1:VOLT:AMPL?", _NUMBER),
        "offset": ("SOUR1:VOLT:OFFS?", _NUMBER),
    },
    duty_pct=(50.0, 50.0),
)

SIGLENT_SDG = Dialect(
    family="a Siglent SDG",
    identity=r"SDG\s?\d",
    on="C1:OUTP ON",
    off="C1:OUTP OFF",
    output=("C1:OUTP?", r"\b(ON|OFF),"),
    program=(
        "C1:OUTP LOAD,HZ",
        "C1:BSWV WVTP,SQUARE",
        "C1:BSWV FRQ,{hz}",
        "C1:BSWV HLEV,{high}",
        "C1:BSWV LLEV,{low}",
        "C1:BSWV DUTY,{duty}",
    ),
    modes={"a high-Z load": ("C1:OUTP?", "LOAD,HZ"), "a square wave": ("C1:BSWV?", "WVTP,SQUARE")},
    values={
        "hz": ("C1:BSWV?", f"FRQ,{_NUMBER}"),
        "high": ("C1:BSWV?", f"HLEV,{_NUMBER}"),
        "low": ("C1:BSWV?", f"LLEV,{_NUMBER}"),
        "duty": ("C1:BSWV?", f"DUTY,{_NUMBER}"),
    },
    error_queue=False,
)
