"""Makes the example notebook from the Python tutorial, so that the two never differ."""

import json
import re

from tests.manual.pages import DOCS, ROOT

TUTORIAL = DOCS / "tutorials" / "from-python.md"
NOTEBOOK = ROOT / "config" / "examples" / "from-python.ipynb"

_SHOWN_RESULT = re.compile(
    r"^<!-- (?:output.*?-->\n```.*?^```|picture.*?\))\n", re.MULTILINE | re.DOTALL
)
_CODE = re.compile(r"^```python\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
_LINK = re.compile(r"\[([^\]]+)\]\([^)]+\)")


def from_tutorial():
    """The notebook's text. It has no results, since running it gives them."""
    text = _SHOWN_RESULT.sub("", TUTORIAL.read_text(encoding="utf-8"))
    cells = []
    for number, piece in enumerate(_CODE.split(text)):
        cell = {"id": f"cell-{number}", "metadata": {}}
        if number % 2:
            cell |= {"cell_type": "code", "execution_count": None, "outputs": []}
        else:
            cell |= {"cell_type": "markdown"}
            piece = _LINK.sub(r"\1", piece)  # the manual is not beside the notebook
        if piece.strip():
            cells.append(cell | {"source": piece.strip().splitlines(keepends=True)})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}, "cells": cells}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"
