"""Does what a page of the manual says, in the current folder, as a reader would."""

import io
import re
import shlex
import shutil
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from unittest import mock

import httpx

from bench.cli.output import console
from tests.manual.pages import is_tutorial, steps_of
from tests.own_package import installed
from tests.support import cli, spawn, wait_until

_FOLDER_AS_SHOWN = "/lab"
_COLUMNS = 104


class Reader:
    """`names` holds what the page's Python has defined so far."""

    def __init__(self, page, demo_db):
        self._page = page
        self._printed = ""
        self.names = {}
        if not is_tutorial(page):
            assert cli("init", ".").code == 0
            shutil.copy("benches/simulated.toml", "benches/lab.toml")  # stands in for instruments
            shutil.copy(demo_db, "capbench.db")

    def work_through(self):
        """Carries out each step, and stops to yield those that show an output or a picture."""
        with ExitStack() as processes:
            for step in steps_of(self._page):
                if step.kind == "sh":
                    for folder in re.findall(r"^pip install (\./\S+)$", step.body, re.M):
                        processes.enter_context(installed(folder))
                    self._printed = _type_block(step, processes)
                elif step.kind == "python":
                    with redirect_stdout(io.StringIO()) as out:
                        exec(compile(step.body, self._page.name, "exec"), self.names)
                    self._printed = out.getvalue()
                elif step.kind == "save as":
                    Path(step.about).parent.mkdir(exist_ok=True)
                    Path(step.about).write_text(step.body, encoding="utf-8")
                elif step.kind in ("output", "picture"):
                    yield step

    def output_for(self, step):
        """What an `output` step should show."""
        text = self._printed.replace(str(Path.cwd()), _FOLDER_AS_SHOWN)
        lines = [line.rstrip() for line in text.strip("\n").splitlines()]
        if step.about:
            first, last = map(int, re.fullmatch(r"lines (\d+)-(\d+)", step.about).groups())
            lines = lines[first - 1 : last]
        return "".join(f"{line}\n" for line in lines)


def _commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["capbench"]:
            assert not any("://" in word for word in words), f"it would connect: {line}"
            yield words[1:]


def _type_block(step, processes):
    """Runs the commands of an `sh` block, and returns what they printed."""

    def type_all():
        return "".join(_type(words, step.manner, processes) for words in _commands(step.body))

    def awaited_output():
        printed = type_all()
        return printed if step.about in printed else None

    return wait_until(awaited_output) if step.manner == "until" else type_all()


def _type(words, manner, processes):
    """Runs one command, and returns what it printed."""
    is_real_time = words[0] == "run" and "max" not in words
    if _serves(words) or is_real_time or manner == "left running":
        _start(words, processes)
        return ""
    with mock.patch("bench.cli.output.console", _as_wide_as_a_page):
        outcome = cli(*words)
    if manner == "refused":
        assert outcome.code == 2, (words, outcome.out, outcome.err)
        return outcome.err
    assert outcome.code == 0, (words, outcome.out, outcome.err)
    return outcome.out


def _as_wide_as_a_page(**options):
    screen = console(**options)
    screen.width = _COLUMNS
    return screen


def _serves(words):
    is_service = words[0] == "service" and not {"--write", "--stop"} & set(words)
    return is_service or words[0] == "serve" or "--serve" in words


def _start(words, processes):
    """For a command that goes on until Ctrl-C. Returns once it is at work."""
    serving = _serves(words)
    log_path = Path(f"{len(list(Path().glob('*.log')))}.log")
    with log_path.open("w") as log:
        process = spawn(*words, *(["--port", "0"] if serving else []), stdout=log, stderr=log)
    processes.callback(process.wait)
    processes.callback(process.kill)

    def said(pattern):
        text = log_path.read_text(encoding="utf-8", errors="replace")
        assert process.poll() is None, text
        return re.search(pattern, text)

    if serving:
        url = wait_until(lambda: said(r"http://127\.0\.0\.1:\d+(?=\D)")).group()
        assert httpx.get(url, trust_env=False, timeout=60).status_code == 200
    else:
        wait_until(lambda: said("Characterization 0|Then confirm"))
