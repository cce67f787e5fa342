"""A lab of fakes around one simulated world, and real drivers wired to them."""

import uuid
from contextlib import ExitStack
from functools import cached_property

import numpy as np

from bench.files.spectra import read_spectra
from bench.rig import locks
from drivers import Context, registry, roles
from drivers._biologic import analyzer, eclib
from drivers.simulated.flaws import Flaws
from drivers.simulated.world import World, WorldSpec
from tests.drivers.fakes import (
    generators,
    high_voltage,
    instruments,
    keysight,
    meters,
    supplies,
    watlow,
    weiss,
)
from tests.drivers.fakes.base import AlarmClock
from tests.drivers.fakes.eclib import EcLib, SameProcess
from tests.support import IDEAL, write_bench

DC_ONLY = {
    "keithley-2400": supplies.Keithley2400,
    "keysight-e36300": supplies.E36312A,
    "rigol-dp800": supplies.DP832,
    "keysight-n5700": high_voltage.N5752A,
    "tdk-genesys": high_voltage.Genesys,
}
METERS = {
    "keysight-e4980a": instruments.LcrMeter,
    "hp-4284a": meters.Hp4284A,
    "hioki-im3500": meters.IM3536,
    "bk-894": meters.Bk894,
    "tonghui-th2800": meters.TH2830,
    "gwinstek-lcr6000": meters.Lcr6300,
    "hameg-hm8118": meters.HM8118,
    "scpi-lcr": meters.Acme,
}
FAKES = DC_ONLY | {
    **METERS,
    "keysight-33220a": keysight.Keysight33220A,
    "keysight-33500b": keysight.Keysight33500B,
    "rigol-dg1000z": generators.Rigol,
    "siglent-sdg": generators.Siglent,
    "tektronix-afg": generators.Tektronix,
    "biologic-sp150": EcLib,
    "keysight-34970a": instruments.Mainframe,
    "espec": instruments.Espec,
    "watlow-f4": watlow.F4,
    "watlow-f4t": watlow.F4T,
    "weiss": weiss.Weiss,
}


class Lab:
    def __init__(self, folder, monkeypatch, flaws=IDEAL):
        """With ideal parts, any error in a measurement is the driver's."""
        self.folder, self._monkeypatch = folder, monkeypatch
        self.clock = AlarmClock()
        self.world = World(WorldSpec(flaws=Flaws(**flaws)), self.clock, instruments.POSITIONS)
        self.told, self.operator = [], lambda request: None
        self._fakes, self._drivers = {}, ExitStack()
        monkeypatch.setattr(locks, "lasting_folder", lambda: folder / "locks")
        monkeypatch.setattr(locks, "_runtime_folders", list)

    def fake(self, name):
        if name in ("ni-daqmx", "ni-lines"):
            return self.ni
        if name not in self._fakes:
            fake = self._fakes[name] = FAKES[name](self.world)
            if name == "biologic-sp150":
                self._monkeypatch.setattr(eclib, "load", lambda folder: fake.dll)
                self._monkeypatch.setattr(analyzer, "Host", SameProcess)
        return self._fakes[name]

    @cached_property
    def ni(self):
        from tests.drivers.fakes.daqmx import Daqmx

        return self._fakes.setdefault("ni", Daqmx(self.world))

    def options(self, name):
        if name == "simulated":
            return {}
        if name == "watched-folder":
            (self.folder / "sweeps").mkdir(exist_ok=True)
            return {"folder": "sweeps"}
        kind = {"ni-daqmx": "daq_options", "ni-lines": "relay_options"}.get(name, "options")
        return getattr(self.fake(name), kind)

    def build(self, role, name, timeout_s=60.0, **options):
        driver_class = registry.load(role, name)
        settings = driver_class.Options.model_validate(self.options(name) | options)
        context = Context(self.clock, timeout_s, self.world, self._tell, self.folder, read_spectra)
        driver = driver_class(settings, context)
        self._drivers.callback(driver.close)
        return driver

    def connect(self, role, name, **options):
        driver = self.build(role, name, **options)
        driver.connect()
        return driver

    def table(self, name, **options):
        return {"driver": name} | self.options(name) | options

    def write_bench(self, **tables):
        """A role's value is a driver's name or a whole table. Roles not given are not fitted."""
        tables = dict.fromkeys(roles.ROLES) | tables
        tables = {key: self.table(v) if isinstance(v, str) else v for key, v in tables.items()}
        return write_bench(self.folder, name=uuid.uuid4().hex, circuit={"positions": 4}, **tables)

    def save_sweep(self, name, frequency_hz):
        """As EC-Lab's text export does."""
        ohms = self.world.analyzer_impedance(np.array(frequency_hz))
        pairs = zip(frequency_hz, ohms, strict=True)
        rows = "".join(f"{hz:.7E}\t{z.real:.7E}\t{-z.imag:.7E}\r\n" for hz, z in pairs)
        path = self.folder / "sweeps" / name
        path.write_bytes(f"freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\r\n{rows}".encode())
        return path

    def close(self):
        self._drivers.close()
        for fake in self._fakes.values():
            fake.shut_down()
        assert [text for fake in self._fakes.values() for text in fake.complaints] == []
        assert self.world.violations == []

    def _tell(self, request):
        self.told.append(request)
        self.operator(request)
