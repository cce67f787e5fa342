"""Writes the file that has the operating system start the service at boot.

The file goes into the service's folder. Installing it is left to an administrator.
"""

import getpass
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from bench.errors import InputError

_STOP_S = 660  # lets each silent instrument reach its deadline
_UNIT = """\
[Unit]
Description=capbench
Wants=network-online.target
After=network-online.target time-sync.target postgresql.service
StartLimitIntervalSec=0

[Service]
User={user}
EnvironmentFile=-{secrets}
ExecStart={start}
# Stopping makes every bench safe. After a crash there is no MAINPID, and the runners live on.
ExecStop=/bin/sh -c '[ -z "$$MAINPID" ] || exec "$$@"' sh {stop}
KillMode=process
OOMPolicy=continue
Restart=on-failure
RestartSec=5
TimeoutStopSec={stop_s}

[Install]
WantedBy=multi-user.target
"""


def write_systemd(folder: Path, options: Sequence[str]) -> str:
    """Write a systemd unit, and return what is left for an administrator to do."""
    command = _command(folder)
    unit = _UNIT.format(
        user=getpass.getuser(),
        secrets=str(folder / "capbench.env").replace("%", "%%"),
        start=" ".join(map(_systemd_word, (*command, *options))),
        stop=" ".join(map(_systemd_word, (*command, "--stop"))),
        stop_s=_STOP_S,
    )
    path = _write(folder / "capbench.service", unit)
    return (
        f'Wrote {path}. To install it:\n  sudo cp "{path}" /etc/systemd/system/\n'
        "  sudo systemctl enable --now capbench\n"
        f"Put CAPBENCH_TOKEN or PGPASSWORD, if you need them, in {folder / 'capbench.env'}."
    )


def write_windows(folder: Path, options: Sequence[str]) -> str:
    """Write a service file for WinSW, and return what is left for an administrator to do."""
    executable, *arguments = _command(folder)
    service = ElementTree.Element("service")
    elements = {
        "id": "capbench",
        "name": "capbench",
        "description": f"Runs the benches in {folder}",
        "executable": executable,
        "startarguments": subprocess.list2cmdline([*arguments, *options]),
        "stoparguments": subprocess.list2cmdline([*arguments, "--stop"]),
        "workingdirectory": str(folder),
        "stoptimeout": f"{_STOP_S} sec",
        # A shutdown does not wait for `stoptimeout`. WinSW 2 ignores these two.
        "preshutdown": "true",
        "preshutdownTimeout": f"{_STOP_S} sec",
    }
    for tag, text in elements.items():
        ElementTree.SubElement(service, tag).text = text
    ElementTree.SubElement(service, "onfailure", action="restart", delay="5 sec")
    ElementTree.indent(service)
    path = _write(folder / "capbench-service.xml", ElementTree.tostring(service, "unicode") + "\n")
    return (
        f"Wrote {path}. Put WinSW 3 (https://github.com/winsw/winsw) beside it as "
        "capbench-service.exe, and run as an administrator:\n"
        "  capbench-service.exe install\n  capbench-service.exe start\n"
        "WinSW 2 cannot delay a shutdown, so Windows may end it before each bench is safe."
    )


def _command(folder: Path) -> list[str]:
    """Return the command that starts the service in this folder."""
    if not str(folder).isprintable():
        raise InputError(f"{folder!r}: a service file cannot name this folder. Rename it.")
    # Not resolved: a virtual environment's Python is a link to one without capbench.
    return [sys.executable, "-P", "-m", "bench.cli", "service", str(folder)]


def _systemd_word(word: str) -> str:
    """Quote one word of a command for a systemd unit."""
    if re.fullmatch(r"[\w/.:@=-]+", word):
        return word
    for special, escaped in {"\\": "\\\\", '"': '\\"', "\n": "\\n", "%": "%%", "$": "$$"}.items():
        word = word.replace(special, escaped)
    return f'"{word}"'


def _write(path: Path, text: str) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    return path
