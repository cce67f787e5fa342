import html
import json

import numpy as np
import plotly.graph_objects as go
from hypothesis import given
from hypothesis import strategies as st

from bench.figures import theme


@given(st.text("ab<>&;#%{}$/ "))
def test_a_label_holds_no_markup_and_reads_back_unchanged(text):
    label = theme.label(text)
    assert not any(markup in label for markup in ("<", ">", "%{", "$"))
    assert html.unescape(label) == text


def test_json_has_gaps_for_nan_and_cannot_close_a_script():
    text = theme.to_json({"y": np.array([1.5, np.nan]), "n": np.int64(3), "name": "</script>"})
    assert "<" not in text
    assert json.loads(text) == {"y": [1.5, None], "n": 3, "name": "</script>"}


def test_the_first_56_series_differ_by_more_than_colour():
    markers = [theme.series_style(index)["marker"] for index in range(56)]
    assert len({(each["color"], each["symbol"]) for each in markers}) == 56


def test_a_file_of_figures_is_self_contained(tmp_path):
    data = [theme.band([0, 1], [0, 1], [1, 2], theme.colour(0), "range")]
    figure = {"data": data, "layout": theme.layout("Time (s)", "Voltage (V)")}
    go.Figure(figure)  # Plotly's own check of every key
    theme.write_figures(tmp_path / "f.html", "<b>", [("<i>", figure)])
    page = (tmp_path / "f.html").read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;</h1>" in page and "<h2>&lt;i&gt;</h2>" in page
    assert "plotly.js v" in page and "<script src" not in page
