"""A campaign's pages of life fit what was chosen, count every limit, and pool nothing unsaid."""

import re

import pytest

from tests.bench.web.made_lots import import_table
from tests.dashboard import Html, client_of
from tests.support import cli

DB = "capbench.db"


def page_of(address):
    with client_of(DB) as client:
        return Html(client.get(address).text)


def bold_lines(address):
    with client_of(DB) as client:
        return re.findall(r'<p class="finding">(.*?)</p>', client.get(address).text)


def test_the_headline_counts_every_limit_unless_one_is_chosen():
    import_table(DB, "t", {"U": (2, 50, 0.7)})
    assert cli("exclude", "t", "--unit", "U-105-2", "--at-h", 600, "--why", "a clip").code == 0
    page = page_of("/campaigns/t/degradation?path=linear")
    assert re.search(r"B10 life is 1,[89]\d0 h .*?, limited by an ESR rise of 100 %", page.text)
    assert page.trace("ESR rise", "Excluded")["x"] == [600]
    [alone] = bold_lines("/campaigns/t/degradation?path=linear&measure=capacitance&loss_pct=10")
    assert re.search(r"is 4,\d\d0 h .* counting only a capacitance loss of 10 %", alone)


def test_temperatures_are_never_one_life_and_other_imports_stay_out():
    import_table(DB, "t", {"U": (40, 5, 0.7)}, (105, 115))
    import_table(DB, "other", {"U": (1, 5, 0.7)}, (85, 125), units=2)
    lives = page_of("/campaigns/t/life")
    assert "Life statistics of 105 °C" in lives.text and "Life statistics of 115 °C" in lives.text
    assert "other" not in lives.values("value")
    [mildest] = bold_lines("/campaigns/t/degradation?path=linear")
    assert " h at 105 °C" in mildest
    refused = page_of("/campaigns/t/degradation?campaign=other&temperature_c=warm")
    assert "other cannot be fitted along with this" in refused.text and refused.figures == {}
    assert "There are 2 things to mend" in refused.text


def test_makers_that_differ_are_drawn_and_given_apart():
    import_table(DB, "t", {"Alpha": (4, 5, 0.7), "Beta": (12, 5, 0.7)})
    page = page_of("/campaigns/t/degradation?path=linear")
    medians_h = [page.trace("Share failed", name)["x"][5] for name in ("Alpha", "Beta")]
    assert medians_h == pytest.approx([5000, 1667], rel=0.1)
    assert "Alpha: B10 life is" in page.text and "Beta: B10 life is" in page.text
