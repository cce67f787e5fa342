"""A report as Chromium prints it: the text of each page, and how far down it is filled."""

import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pytest

from tests.browsing import open_drawn

_MARGIN = 0.06  # of a page's height, in which its header and its footer stand


@dataclass(frozen=True)
class PrintedPage:
    text: str
    filled: float
    """From the top margin down to the last ink, as a share of the room between the margins."""


def printed_pages(page, report, paper="A4"):
    """The test is skipped without Poppler's programs."""
    if not (shutil.which("pdftoppm") and shutil.which("pdftotext")):
        pytest.skip("pdftoppm and pdftotext are not on the PATH")
    open_drawn(page, report.resolve().as_uri())
    pdf = report.with_name(f"{report.stem}-{paper}.pdf")
    page.pdf(path=pdf, format=paper)
    subprocess.run(["pdftoppm", "-gray", "-r", "20", pdf, pdf.with_suffix("")], check=True)
    text = subprocess.run(["pdftotext", pdf, "-"], check=True, capture_output=True).stdout.decode()
    pictures = sorted(pdf.parent.glob(f"{pdf.stem}-*.pgm"))
    return [
        PrintedPage(" ".join(words.split()), _filled(picture))
        for words, picture in zip(text.split("\f")[:-1], pictures, strict=True)
    ]


def _filled(picture):
    _, size, _, pixels = picture.read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    margin = round(_MARGIN * height)
    rows = np.frombuffer(pixels, np.uint8).reshape(height, width)[margin:-margin]
    inked = np.flatnonzero(rows.min(axis=1) < 250)
    return float(inked[-1] + 1) / len(rows) if inked.size else 0.0
