"""The example notebook, in a real kernel."""

from pathlib import Path

import pytest

from tests.manual import notebook
from tests.manual.pages import ROOT


def test_the_notebook_is_the_tutorial():
    assert notebook.NOTEBOOK.read_text(encoding="utf-8") == notebook.from_tutorial()


@pytest.mark.thorough
def test_it_goes_from_a_simulated_campaign_to_a_ranking_with_plots(monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").absolute()))
    book = nbformat.read(notebook.NOTEBOOK, as_version=4)
    nbformat.validate(book)
    NotebookClient(book, timeout=600, startup_timeout=300).execute()

    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    figures = [each for each in outputs if "application/vnd.plotly.v1+json" in each.get("data", {})]
    assert "12 V part lasts longest" in printed
    assert len(figures) == 2
    assert Path("which-rating.html").exists()
