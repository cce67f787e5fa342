"""Where Windows differs: its shells, its console, its code pages and its hold on open files."""

import ctypes
import logging
import os
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest

from bench.cli import main, windows
from bench.cli.screen import Screen
from bench.rig.latch import Latch
from bench.rig.waits import Interrupted, never
from bench.runner import logs as runner_logs
from bench.runner.start import drive, open_engine
from drivers._biologic import eclib
from drivers._biologic.session import Session
from drivers.clock import SimulatedClock
from drivers.simulated.world import World, WorldSpec
from tests.drivers.fakes.eclib import EcLib
from tests.plugged_lab import plugged
from tests.support import advance, cli, column, wait_until, write_bench, write_campaign

__all__ = ["plugged"]
only_there = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows: see .ci/windows")
DB = "capbench.db"
CTRL_C, CTRL_BREAK, CLOSE = 0, 1, 2
# Runs capbench, and once `when` holds calls what Windows calls for a key or the close button.
CONSOLE = """
import ctypes, sys, threading, time
from functools import partial
from pathlib import Path
sys.path.insert(0, {root!r})
from bench.cli import main

def press():
    while not Path("now").exists():
        time.sleep(0.05)
    ctypes.windll.kernel32.CtrlRoutine({event})

threading.Thread(target=press, daemon=True).start()
main()
"""


def started(*arguments, event=CTRL_C, **environment):
    code = CONSOLE.format(root=str(Path(__file__).parents[1]), event=event)
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def write_spectrum(path):
    rows = (f"{hz},0.05,{-1 / (6.2832 * hz * 2200e-6)}\n" for hz in (2**n for n in range(14)))
    Path(path).write_text("frequency_hz,z_real_ohm,z_imag_ohm\n" + "".join(rows))


@only_there
def test_a_note_and_an_output_file_are_taken_as_typed(demo_db, monkeypatch):
    def typed(*words):
        monkeypatch.setattr(sys, "argv", ["capbench", *words, "--db", str(demo_db)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code

    Path("kept.csv").write_text("precious")
    for note in ("%TEMP% rose", "*.csv", "~"):
        assert typed("note", note) == 0
        assert note in column(demo_db, "SELECT message FROM events ORDER BY id")[-1]
    assert typed("export", "--out", "kep*.csv") == 2
    assert Path("kept.csv").read_text() == "precious"


@only_there
def test_input_files_may_be_named_by_wildcard_or_from_home(tmp_path, monkeypatch):
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    Path("lot [1]").mkdir()
    for name in ("C1_0h.csv", "C2_0h.csv"):
        write_spectrum(f"lot [1]/{name}")
    assert cli("fit", "~/lot [1]/C1*.csv").code == 0
    assert "matches 2 files" in cli("fit", "lot*/*.csv").err
    outcome = cli("import", "lot*/*.csv", "--campaign", "a", "--pattern", "{unit}_{hours}h*")
    assert outcome.code == 0, outcome.err
    assert column(DB, "SELECT count(*) FROM readings") == [2]


def test_a_pipe_gets_units_spelt_out():
    write_spectrum("a.csv")
    with started("fit", "a.csv", PYTHONIOENCODING="cp1252") as fit:
        said = fit.communicate()[0]
    assert (fit.returncode, b"mohm" in said, b"?" in said) == (0, True, False), said


@pytest.mark.parametrize(
    ("text", "spelt"), [("\u2126", "ohm"), ("δ", "delta"), ("₂", "2"), ("时", r"\u65f6")]
)
def test_no_character_becomes_a_question_mark(text, spelt):
    assert windows.spell_out(UnicodeEncodeError("cp1252", text, 0, 1, "")) == (spelt, 1)


@pytest.mark.parametrize("held", ["a.log", "a.log.2", "a.log.5"])
def test_no_line_is_lost_while_another_program_holds_a_log(held, monkeypatch):
    def write(*lines):
        with runner_logs.logging_to(Path("a.log"), ()):
            for line in lines:
                logging.getLogger("capbench").info(line)
        return {line for path in Path().glob("a.log*") for line in path.read_text().split()[2::3]}

    monkeypatch.setattr(runner_logs, "_LOG_BYTES", 40)  # a line each
    assert write(*"0123456") == set("123456")
    with Path(held).open():
        assert write(*"abc") == set("123456abc" if sys.platform == "win32" else "456abc")
    assert set("56abcd") <= write("d")
    assert len(Path("a.log").read_text().splitlines()) == 1


def test_a_trip_is_written_and_cleared_past_a_reader(tmp_path):
    def read_for_a_moment():
        threading.Timer(0.1, path.open().close).start()

    latch = Latch([path := tmp_path / "a.trip"])
    latch.set("too hot")
    read_for_a_moment()
    latch.set("too hot", [])
    assert latch.read().problems == []
    read_for_a_moment()
    latch.release()
    assert latch.read() is None


def test_a_campaign_ends_while_its_console_is_stalled(tmp_path, monkeypatch):
    class Selected:
        encoding, released = "utf-8", threading.Event()

        def isatty(self):
            return True

        def write(self, text=""):
            self.released.wait()

        flush = write

    monkeypatch.setattr(sys, "stderr", console := Selected())
    monkeypatch.setattr(runner_logs, "_STALLED_S", 0.1)
    pair = write_campaign(tmp_path), write_bench(tmp_path)
    try:
        with Screen() as screen, open_engine(*pair, DB, speed=float("inf")) as engine:
            screen.follow(engine)
            drive(engine)
        assert (engine.ended, screen.stalled) == (True, True)
    finally:
        console.released.set()
    wait_until(lambda: not screen.stalled)


@only_there
def test_closing_the_window_cuts_the_stress_without_the_engine(plugged):
    with open_engine(*plugged.files(), DB) as engine:
        advance(engine, lambda: engine.station.aging)
        assert plugged.oven_c == 85
        sweeping = threading.Event()
        sweep = partial(engine.station.rig.analyzer.run, duration_s=600.0, tries=1)
        threading.Thread(target=sweep, args=[lambda *_: sweeping.wait()], daemon=True).start()
        (close := threading.Thread(target=ctypes.windll.kernel32.CtrlRoutine, args=[CLOSE])).start()
        try:
            wait_until(lambda: plugged.oven_c is None, 30)
            assert engine.interrupt.is_set() and close.is_alive()
            with pytest.raises(Interrupted):
                engine.station.outputs.set_temperature(85, never)
        finally:
            sweeping.set()
    close.join()


@only_there
@pytest.mark.parametrize("event", [CTRL_C, CTRL_BREAK])
def test_either_key_ends_a_run_safely(tmp_path, event):
    pair = write_campaign(tmp_path), write_bench(tmp_path)
    with started("run", pair[0], "--bench", pair[1], event=event) as run:
        assert any(b"Ctrl-C makes the bench safe" in line for line in run.stdout)
        Path("now").touch()
        said = run.stdout.read()
    assert (run.returncode, b"The bench is safe" in said) == (130, True), said


@only_there
def test_ctrl_break_ends_a_dashboard_as_ctrl_c_does():
    import httpx

    with started("serve", "--port", 0, event=CTRL_BREAK) as serve:
        try:
            url = serve.stdout.readline().split()[1].decode()
            assert httpx.get(url, trust_env=False, timeout=120).is_success
        finally:
            Path("now").touch()
        said = serve.stdout.read()
    assert serve.returncode == 0, said


@only_there
@pytest.mark.parametrize("short_names", [True, False])
def test_biologics_files_are_found_outside_the_code_page(tmp_path, monkeypatch, short_names):
    (folder := tmp_path / "实验室 Ω").mkdir()
    (folder / "kernel.bin").touch()
    fake = EcLib(World(WorldSpec(), SimulatedClock(), [1]))
    monkeypatch.setattr(eclib, "load", lambda at: at.samefile(folder) and fake.dll)
    if not short_names:
        monkeypatch.setattr(eclib, "_short_name", lambda path: path)
    (session := Session()).connect(folder, "USB0", 0)
    assert fake.firmware_loads == 1
    assert ctypes.windll.kernel32.GetFileAttributesA(session._file("kernel.bin")) != -1
