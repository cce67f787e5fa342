"""A command that is silent for long shows that it is at work, and leaves no trace of that."""

import io
import sys

import pytest

from bench.cli import main, ticker
from bench.cli.commands import status
from tests.support import wait_until


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        """As they stand on the screen, where a carriage return writes over the line."""
        for line in self.getvalue().split("\n"):
            seen = ""
            for text in line.split("\r"):
                seen = text + seen[len(text) :]
            yield seen.rstrip()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(ticker, "_SILENCE_S", 0)
    monkeypatch.setattr(ticker, "_EVERY_S", 0.001)


def test_it_gives_way_to_what_is_printed_and_to_an_error(monkeypatch):
    monkeypatch.setattr(sys, "stdout", screen := Terminal())
    monkeypatch.setattr(sys, "stderr", screen)
    with pytest.raises(KeyboardInterrupt), ticker.ticking():
        wait_until(lambda: "Working, " in screen.getvalue())
        sys.stdout.write("one\n")  # in one piece, since this ticker waits for no silence
        wait_until(lambda: "Working, " in screen.getvalue().split("\n")[-1])
        raise KeyboardInterrupt
    assert list(screen.lines()) == ["one", ""]
    assert sys.stderr is screen


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_a_slow_command_shows_it_on_a_terminal_only(monkeypatch, capsys, demo_db, stream):
    def slowly(value):
        wait_until(lambda: screen.getvalue() or not screen.isatty())
        print("[]")

    monkeypatch.setattr(status, "print_json", slowly)
    monkeypatch.setattr(sys, "stderr", screen := stream())
    with pytest.raises(SystemExit):
        main(["status", "--json", "--db", str(demo_db)])
    assert ("Working, " in screen.getvalue()) == screen.isatty()
    assert capsys.readouterr().out == "[]\n"
