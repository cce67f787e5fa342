"""The built-in families of LCR meters: the commands, replies and ranges of each, as data.

`description.py` explains every field, and `LcrMeter` does the talking. A new family is a class here
and a line in the registry.
"""

from drivers._visa.lcr.description import (
    CurrentSetting,
    Description,
    FrequencySetting,
    Model,
    VoltageSetting,
)
from drivers._visa.lcr.driver import LcrMeter
from drivers._visa.lcr.readings import OVERLOAD

_KEYSIGHT_STATUSES = {-1: "no data", 1: OVERLOAD, 3: "source overloaded", 4: "level control failed"}

_HM8118_STEPS_HZ = (
    *(20, 24, 25, 30, 36, 40, 45, 50, 60, 72, 75, 80, 90),
    *(100, 120, 150, 180, 200, 240, 250, 300, 360, 400, 450, 500, 600, 720, 750, 800, 900),
    *(1e3, 1.2e3, 1.5e3, 1.8e3, 2e3, 2.4e3, 2.5e3, 3e3, 3.6e3, 4e3, 4.5e3),
    *(5e3, 6e3, 7.2e3, 7.5e3, 8e3, 9e3),
    *(10e3, 12e3, 15e3, 18e3, 20e3, 24e3, 25e3, 30e3, 36e3, 40e3, 45e3),
    *(50e3, 60e3, 72e3, 75e3, 80e3, 90e3),
    *(100e3, 120e3, 150e3, 180e3, 200e3),
)


def _like(family: Description, **changes: object) -> Description:
    """Copy a family's description with some fields replaced, and check the result."""
    return Description.model_validate(dict(family) | changes)


class KeysightE4980A(LcrMeter):
    """Keysight E4980A and E4980AL."""

    family = Description(
        name="a Keysight E4980A",
        identity="E4980A",
        stop=("TRIG:SOUR BUS", "ABOR", "BIAS:STAT OFF", "*OPC?"),
        bias_query="BIAS:STAT?",
        set_up=(
            "*CLS",
            "FORM ASC",
            "FUNC:IMP RX",
            "FUNC:IMP:RANG:AUTO ON",
            "DISP:PAGE LIST",
            "LIST:MODE SEQ",
            "INIT:CONT ON",
        ),
        checks={"FUNC:IMP?": "RX", "DISP:PAGE?": "LIST"},
        error_query="SYST:ERR?",
        frequency=FrequencySetting(
            set="LIST:FREQ {value}",
            query="LIST:FREQ?",
            lowest_hz=20,
            highest_hz=2e6,
            list_length=10,  # a running list cannot report progress or be cancelled
        ),
        voltage=VoltageSetting(set="VOLT {value}", query="VOLT?", lowest_v=0, highest_v=2),
        current=CurrentSetting(set="CURR {value}", query="CURR?", lowest_a=0, highest_a=0.02),
        averaging="APER MED,{value}",
        trigger=("TRIG:IMM",),
        fetch="FETC?",
        reading_s=0.6,
        fields=("r", "x", "status", "skip"),
        statuses=_KEYSIGHT_STATUSES,
        models=(
            Model(identity="E4980AL", option=r"\b03[02]\b", highest_hz=300e3),
            Model(identity="E4980AL", option=r"\b05[02]\b", highest_hz=500e3),
            Model(identity="E4980AL", highest_hz=1e6),
        ),
    )


class Hp4284A(LcrMeter):
    """HP and Agilent 4284A, whose commands the E4980A inherited."""

    family = _like(
        KeysightE4980A.family,
        name="an HP 4284A",
        identity="4284A",
        frequency=FrequencySetting(
            set="LIST:FREQ {value}",
            query="LIST:FREQ?",
            lowest_hz=20,
            highest_hz=1e6,
            rounding_pct=12,  # its 8610 steps are far apart at the top of the band
            list_length=10,
        ),
        voltage=VoltageSetting(set="VOLT {value}", query="VOLT?", lowest_v=0.005, highest_v=2),
        current=CurrentSetting(set="CURR {value}", query="CURR?", lowest_a=50e-6, highest_a=0.02),
        models=(),
    )


class HiokiIM3500(LcrMeter):
    """Hioki IM3523, IM3533 and IM3536."""

    family = Description(
        name="a Hioki IM3523, IM3533 or IM3536",
        identity=r"HIOKI,\s*IM35(23|33|36)",
        line_ending="cr-lf",
        # A model with no bias counts that command as an error, which *CLS takes away.
        stop=(":HEAD OFF", ":MODE LCR", ":DCBias OFF", "*CLS"),
        bias_query=":DCBias?",
        set_up=(":MEAS:ITEM 5,0,0", ":MEAS:VAL 18", ":LEV V", ":TRIG EXT"),
        checks={":MEAS:ITEM?": "5,0(,0)?", ":TRIG?": "EXT(ERNAL)?"},
        error_query="*ESR?",
        frequency=FrequencySetting(
            set=":FREQ {value}", query=":FREQ?", lowest_hz=4, highest_hz=8e6
        ),
        voltage=VoltageSetting(
            set=":LEV:VOLT {value}", query=":LEV:VOLT?", lowest_v=0.01, highest_v=1
        ),
        fetch="*TRG;:MEAS?",
        fields=("status", "z", "degrees"),
        models=(
            Model(identity="IM3523", lowest_hz=40, highest_hz=200e3, has_bias=False),
            # It goes down to 1 mHz, where one reading would outlast any deadline.
            Model(identity="IM3533", lowest_hz=1, highest_hz=200e3),
        ),
        reading_s=2,
    )


class Bk894(LcrMeter):
    """B&K Precision 894 and 895. They ignore `VOLT:LEV`, and do not wait on `*OPC?`."""

    family = Description(
        name="a B&K Precision 894 or 895",
        identity=r"B&K[^,]*,\s*89[45]\b",
        pause_s=0.05,
        stop=("BIAS:STAT OFF",),
        bias_query="BIAS:STAT?",
        set_up=("DISP:PAGE MEAS", "FUNC:IMP ZTD", "FUNC:IMP:RANG:AUTO ON", "TRIG:SOUR BUS"),
        checks={"FUNC:IMP?": "ZTD", "TRIG:SOUR?": "BUS"},
        frequency=FrequencySetting(set="FREQ {value}", query="FREQ?", lowest_hz=20, highest_hz=1e6),
        voltage=VoltageSetting(set="VOLT {value}", query="VOLT?", lowest_v=0.005, highest_v=2),
        trigger=("TRIG",),
        fetch="FETC?",
        fields=("z", "degrees", "status"),
        statuses=_KEYSIGHT_STATUSES | {2: "converter fault"},
        models=(Model(identity=r",\s*894\b", highest_hz=500e3),),
    )


class TonghuiTH2800(LcrMeter):
    """Tonghui TH28xx, which speak like the B&K 894. Some have fixed steps, and some no bias."""

    family = _like(
        Bk894.family,
        name="a Tonghui TH28xx",
        identity=r"\bTH28\d\d",
        bias_query="",  # a model with no bias would never answer
        frequency=FrequencySetting(
            set="FREQ {value}", query="FREQ?", lowest_hz=20, highest_hz=2e6, rounding_pct=35
        ),
        models=(
            Model(identity="TH2810B", lowest_hz=100, highest_hz=1e4, steps_hz=(100, 120, 1e3, 1e4)),
            Model(identity="TH2817B|TH2830", lowest_hz=50, highest_hz=100e3),
        ),
    )


class GwInstekLcr6000(LcrMeter):
    """GW Instek LCR-6002 to LCR-6300."""

    family = Description(
        name="a GW Instek LCR-6000",
        identity=r"^LCR-?6\d\d\d",
        advice="On its panel, set RESULT to FETCH and ERROR CODE to OFF",
        # It refuses settings on its list and correction pages.
        stop=("DISP:PAGE MEAS", "BIAS OFF"),
        bias_query="BIAS?",
        set_up=("FUNC Z-thd", "FUNC:IMP:AUTO ON", "TRIG:SOUR BUS"),
        checks={"FUNC?": "Z-(th|.)d"},  # the theta may come as one byte
        frequency=FrequencySetting(
            set="FREQ {value}", query="FREQ?", lowest_hz=10, highest_hz=300e3
        ),
        voltage=VoltageSetting(
            set="VOLT:LEV {value}", query="VOLT:LEV?", lowest_v=0.01, highest_v=2
        ),
        fetch="*TRG",
        fields=("z", "degrees"),
        models=(
            Model(identity="^LCR-?6002", highest_hz=2e3),
            Model(identity="^LCR-?6020", highest_hz=20e3),
            Model(identity="^LCR-?6100", highest_hz=100e3),
            Model(identity="^LCR-?6200", highest_hz=200e3),
        ),
    )


class HamegHM8118(LcrMeter):
    """Hameg and Rohde & Schwarz HM8118."""

    family = Description(
        name="an HM8118",
        identity="HM8118",
        line_ending="cr",
        pause_s=0.05,
        stop=("BIAS 0",),
        bias_query="BIAS?",
        # Series circuit, Z and θ, automatic range, values in place of deviations, manual trigger.
        set_up=("CIRC 0", "PMOD 6", "RNGH 0", "OUTP 0", "MMOD 1"),
        checks={"PMOD?": "6"},
        frequency=FrequencySetting(
            set="FREQ {value}",
            query="FREQ?",
            lowest_hz=20,
            highest_hz=200e3,
            steps_hz=_HM8118_STEPS_HZ,
        ),
        voltage=VoltageSetting(set="VOLT {value}", query="VOLT?", lowest_v=0.05, highest_v=1.5),
        trigger=("*TRG", "*OPC?"),
        fetch="XALL?",
        reading_s=2,
        fields=("z", "degrees"),
    )
