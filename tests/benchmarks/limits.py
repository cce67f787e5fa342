"""Files that would expand without bound: each must be refused within 10 s and 1 GB."""

from pathlib import Path

from tests.bench.files import oversized
from tests.bench.files.makers import save
from tests.benchmarks.files import apart, cost, peak_bytes
from tests.benchmarks.timing import report
from tests.support import cli


def make(name):
    save(oversized.FILES[name](), "oversized")


def refusal(name):
    """Processor seconds, and the megabytes of the whole process at its peak."""

    def refuse(path):
        outcome = cli(*oversized.command_for(name), path)
        assert outcome.code == 2, name

    seconds, _ = cost(refuse, "oversized")
    return seconds, peak_bytes() / 2**20


def main():
    for name in oversized.FILES:
        apart(make, name)
        size_mb = Path("oversized").stat().st_size / 2**20
        seconds, peak_mb = apart(refusal, name)
        figures = f"{size_mb:.1f} MB on disk: {seconds:.1f} s, {peak_mb:.0f} MB"
        report(name, figures, met=seconds <= 10 and peak_mb <= 1000)
