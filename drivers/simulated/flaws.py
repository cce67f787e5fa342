"""The flaws that keep simulated parts and instruments from being ideal.

Each is a key of a bench file's `[simulation]` table, with a default that is usual in a lab. They
are only declared here: the capacitor, the oven and the instruments apply them.
"""

from pydantic import Field

from drivers.options import Amperes, Celsius, Degrees, Options, Percent, Seconds, Volts


class Flaws(Options):
    absorption_pct: Percent = Field(10.0, ge=0, le=20)
    """The dielectric absorption: the share of its voltage that a part has again 15 min after an
    hour's charge and a 10 s short. It is held in six RC branches, with time constants from 1 s to
    28 h.
    """
    phase_exponent: float = Field(0.99, ge=0.9, le=1)
    """The exponent α of the dielectric's impedance, Z = 1/(Q(jω)^α). An ideal capacitor has 1."""
    leakage_a: Amperes | None = Field(None, ge=0, le=1)
    """The settled leakage of a new part, at its rated voltage and 25 °C. A stored part starts at
    ten times this, and is at four times after 2 min. Left out, it is 0.001 CV.
    """
    capacitance_pct_per_c: Percent = Field(0.08, ge=0, le=0.5)
    """How much the capacitance rises for each °C."""
    esr_pct_per_c: Percent = Field(-2.0, ge=-5, le=0)
    """How much the ESR changes for each °C. It falls as a part gets warmer."""
    room_c: Celsius = Field(25.0, ge=0, le=50)
    """The mean temperature of the room."""
    room_swing_c: Degrees = Field(2.0, ge=0, le=15)
    """How far the room drifts each way at most, with the time of day and with the weather."""
    source_offset_v: Volts = Field(0.03, ge=-5, le=5)
    """The error of the source's voltage, which is there even while the source is off."""
    divider_error_pct: Percent = Field(1.0, ge=0, le=20)
    """The largest error in the gain of any DAQ input."""
    daq_offset_v: Volts = Field(0.001, ge=0, le=1)
    """The largest offset of any DAQ input."""
    answer_s: Seconds | None = Field(None, ge=0, le=20)
    """The simulated time that each instrument takes to answer. A serial line takes about 0.3 s.
    Left out, it is 50 ms, or none at `--speed max`.
    """
