"""Four families of function generator, each before an amplifier with a high-impedance input."""

from drivers.protocols import SquareWave
from tests.drivers.fakes.scpi import Identified, Scpi, command

GAIN = 4.0


class Output:
    """Starts as after power-on: a sine, with levels that assume a 50 Ω load."""

    def __init__(self, world):
        self.high, self.low, self.hz, self.duty = 0.05, -0.05, 1000.0, 50.0
        self.square = self.high_z = self.on = False
        self.vpp_per_unit = 2.0  # someone left the panel showing Vrms
        self.limit_v = 10.0
        super().__init__(world)

    @property
    def options(self):
        return super().options | {"gain": GAIN}

    def out_of_range(self):
        self.errors.append('-222,"Data out of range"')

    def execute(self, text):
        reply = super().execute(text)
        if "?" not in text:
            self.drive()
        return reply

    def is_running(self):
        return self.on

    def drive(self):
        if self.on and not self.square:
            self.complaints.append("the output was on with a sine")
        scale = GAIN * (1 if self.high_z else 2)
        low, high = round(self.low * scale, 6), round(self.high * scale, 6)
        wave = SquareWave(low, high, self.hz, self.duty / 100)
        self.world.set_wave(wave if self.is_running() else None)

    def set_high_z(self):
        if not self.high_z:
            self.high_z, self.high, self.low = True, 2 * self.high, 2 * self.low

    def set_level(self, which, volts):
        limit_v = self.limit_v if self.high_z else self.limit_v / 2
        wanted = float(volts)
        # A level cannot pass the other one.
        bounds = (self.low + 0.002, limit_v) if which == "high" else (-limit_v, self.high - 0.002)
        setattr(self, which, round(min(max(wanted, bounds[0]), bounds[1]), 4))
        if not bounds[0] <= wanted <= bounds[1]:
            self.out_of_range()

    def set_span(self, vpp, offset):
        high, low = float(offset) + float(vpp) / 2, float(offset) - float(vpp) / 2
        self.high, self.low = min(high, self.limit_v), max(low, -self.limit_v)
        if (self.high, self.low) != (high, low):
            self.out_of_range()


class Keysight33220A(Output, Scpi):
    identity = "Agilent Technologies,33220A,MY44000001,2.02-2.02-22-2"

    def __init__(self, world):
        self.burst, self.bursting, self.cycles, self.degrees = False, False, 1, 0.0
        self.trigger, self.event_status, self.bursts = "IMM", 0, 0
        super().__init__(world)

    def is_running(self):
        return self.on and (self.bursting or not self.burst or self.trigger == "IMM")

    def drive(self):
        if self.on and not self.is_running() and not self.duty * 3.6 < self.degrees < 360:
            self.complaints.append("between bursts the output does not rest at the low level")
        super().drive()

    @command(r"\*OPC\?")
    def complete(self):
        if not self.bursting:
            return 1
        self.complaints.append("*OPC? waits until the burst ends")

    @command(r"\*OPC")
    def _mark(self):
        self.event_status |= not self.bursting

    @command(r"\*ESR\?")
    def _event_status(self):
        status, self.event_status = self.event_status, 0
        return f"{status:+d}"

    @command(r"OUTP (ON|OFF)")
    def _switch(self, state):
        self.on = state == "ON"

    @command(r"OUTP:LOAD INF")
    def _load(self):
        self.set_high_z()

    @command(r"FUNC SQU")
    def _shape(self):
        self.square = True

    @command(r"VOLT:(HIGH|LOW) (\S+)")
    def _level(self, which, volts):
        self.set_level(which.lower(), volts)

    @command(r"(FREQ|FUNC:SQU:DCYC|BURS:NCYC|BURS:PHAS) (\S+)")
    def _number(self, header, value):
        name, least, most = {
            "FREQ": ("hz", 1e-6, 20e6),
            "FUNC:SQU:DCYC": ("duty", 20, 80),
            "BURS:NCYC": ("cycles", 1, 50_000),
            "BURS:PHAS": ("degrees", -360, 360),
        }[header]
        setattr(self, name, min(max(float(value), least), most))
        if not least <= float(value) <= most:
            self.out_of_range()

    @command(r"BURS:MODE TRIG|UNIT:ANGL DEG")
    def _default(self):
        pass

    @command(r"TRIG:SOUR (BUS|IMM)")
    def _trigger_source(self, source):
        self.trigger = source

    @command(r"BURS:STAT (ON|OFF)")
    def _burst(self, state):
        self.burst = state == "ON"
        if not self.burst:
            self.bursting = False
            self.world.clock.alarms.pop("burst", None)

    @command(r"\*TRG")
    def _fire(self):
        if self.bursting or not self.burst or self.trigger != "BUS":
            self.errors.append('-211,"Trigger ignored"')
            return
        self.bursting, self.bursts = True, self.bursts + 1
        self.drive()
        self.world.wave_started_s -= self.degrees / 360 / self.hz
        self.world.clock.set_alarm("burst", self.cycles / self.hz, self._run_out)

    def _run_out(self):
        self.bursting = False
        self.drive()

    @command(r"(OUTP|OUTP:LOAD|FUNC|FREQ|VOLT:HIGH|VOLT:LOW|FUNC:SQU:DCYC|BURS:NCYC|BURS:STAT)\?")
    def _query(self, header):
        numbers = {"OUTP:LOAD": 9.9e37 if self.high_z else 50, "FREQ": self.hz}
        numbers |= {"VOLT:HIGH": self.high, "VOLT:LOW": self.low}
        numbers |= {"FUNC:SQU:DCYC": self.duty, "BURS:NCYC": self.cycles}
        words = {"OUTP": int(self.on), "BURS:STAT": int(self.burst)}
        words |= {"FUNC": "SQU" if self.square else "SIN"}
        return words[header] if header in words else f"{numbers[header]:+.13E}"


class Keysight33500B(Keysight33220A):
    identity = "Agilent Technologies,33511B,MY52000001,3.05-1.19-2.00-52-00"


class NumberedChannel(Output, Scpi):
    @command(r"OUTP1:STAT (ON|OFF)")
    def _switch(self, state):
        self.on = state == "ON"

    @command(r"OUTP1:IMP INF")
    def _load(self):
        self.set_high_z()

    @command(r"SOUR1:VOLT:UNIT VPP")
    def _unit(self):
        self.vpp_per_unit = 1.0


class Rigol(NumberedChannel):
    identity = "Rigol Technologies,DG1062Z,DG1ZA000000001,03.01.12"
    apply_switches_on = False  # as it does on other makes

    @command(r"SOUR1:APPL:SQU (\S+),(\S+),(\S+),0")
    def _apply(self, hz, vpp, offset):
        self.square, self.hz, self.duty = True, float(hz), 50.0
        self.set_span(float(vpp) * self.vpp_per_unit, offset)
        self.on |= self.apply_switches_on

    @command(r"SOUR1:FUNC:SQU:DCYC (\S+)")
    def _duty(self, percent):
        self.duty = float(percent)

    @command(r"(OUTP1:STAT|OUTP1:IMP|SOUR1:APPL|SOUR1:FUNC:SQU:DCYC)\?")
    def _query(self, header):
        numbers = (self.hz, self.high - self.low, (self.high + self.low) / 2, 0)
        applied = ",".join(["SQU" if self.square else "SIN", *(f"{n:.6E}" for n in numbers)])
        return {
            "OUTP1:STAT": "ON" if self.on else "OFF",
            "OUTP1:IMP": "9.900000E+37" if self.high_z else "5.000000E+01",
            "SOUR1:APPL": f'"{applied}"',
            "SOUR1:FUNC:SQU:DCYC": f"{self.duty:.6E}",
        }[header]


class Tektronix(NumberedChannel):
    identity = "TEKTRONIX,AFG3102C,C000001,SCPI:99.0 FV:1.0.2"

    @command(r"SOUR1:FUNC:SHAP SQU")
    def _shape(self):
        self.square = True

    @command(r"SOUR1:FREQ:FIX (\S+)")
    def _rate(self, hz):
        self.hz = float(hz)

    @command(r"SOUR1:VOLT:AMPL (\S+)")
    def _amplitude(self, vpp):
        self.set_span(float(vpp) * self.vpp_per_unit, (self.high + self.low) / 2)

    @command(r"SOUR1:VOLT:OFFS (\S+)")
    def _offset(self, volts):
        self.set_span(self.high - self.low, volts)

    @command(r"(?:OUTP1|SOUR1):(STAT|IMP|FUNC:SHAP|FREQ:FIX|VOLT:AMPL|VOLT:OFFS)\?")
    def _query(self, header):
        return {
            "STAT": int(self.on),
            "IMP": "9.9E+37" if self.high_z else "50.0E+0",
            "FUNC:SHAP": "SQU" if self.square else "SIN",
            "FREQ:FIX": f"{self.hz:.10E}",
            "VOLT:AMPL": f"{(self.high - self.low) / self.vpp_per_unit:.3E}",
            "VOLT:OFFS": f"{(self.high + self.low) / 2:.3E}",
        }[header]


class Siglent(Output, Identified):
    identity = "Siglent Technologies,SDG1032X,SDG1XAAA000001,1.01.01.33"

    def out_of_range(self):
        """It clamps in silence."""

    @command(r"C1:OUTP (ON|OFF)")
    def _switch(self, state):
        self.on = state == "ON"

    @command(r"C1:OUTP LOAD,HZ")
    def _load(self):
        self.set_high_z()

    @command(r"C1:BSWV WVTP,SQUARE")
    def _shape(self):
        self.square = True

    @command(r"C1:BSWV (HLEV|LLEV),(\S+)")
    def _level(self, which, volts):
        self.set_level("high" if which == "HLEV" else "low", volts)

    @command(r"C1:BSWV (FRQ|DUTY),(\S+)")
    def _number(self, which, value):
        setattr(self, "hz" if which == "FRQ" else "duty", float(value))

    @command(r"C1:OUTP\?")
    def _output(self):
        return f"C1:OUTP {'ON' if self.on else 'OFF'},LOAD,{'HZ' if self.high_z else 50},PLRT,NOR"

    @command(r"C1:BSWV\?")
    def _wave(self):
        return (
            f"C1:BSWV WVTP,{'SQUARE' if self.square else 'SINE'},FRQ,{self.hz:g}HZ,"
            f"PERI,{1 / self.hz:g}S,AMP,{self.high - self.low:g}V,HLEV,{self.high:g}V,"
            f"LLEV,{self.low:g}V,PHSE,0,DUTY,{self.duty:g}"
        )
