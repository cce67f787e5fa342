"""The styles of an OpenDocument spreadsheet: which sheets are hidden, and how numbers are shown.

A cell style names a number style, or inherits one. A number style is a list of elements, which is
rewritten here as an Excel format code, so that `_formats` serves every kind of workbook.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from bench.files import limits
from bench.files.grids.workbook._package import Attributes, Reader, TextCollector, without_prefixes
from bench.files.grids.workbook._sheets import SAVE_AS_CSV
from bench.files.limits import check_limit

_NUMBER_STYLES = ("number-style", "percentage-style", "currency-style", "text-style")
_DIGITS = ("number", "scientific-number", "fraction")
_MOST_PARENTS = 20


@dataclass
class _NumberStyle:
    is_percentage: bool
    code: str = ""
    exceptions: list[tuple[str, str]] = field(default_factory=list)  # a condition and its style


class StylesReader(Reader):
    """Reads the styles of styles.xml, and then those at the top of content.xml."""

    def __init__(self, path: Path) -> None:
        self.hidden_sheet_styles: set[str] = set()
        self._path = path
        self._styles: dict[str, Attributes] = {}
        self._number_styles: dict[str, _NumberStyle] = {}
        self._codes: dict[str, str | None] = {}
        self._style_name = ""
        self._number_style: _NumberStyle | None = None
        self._text = TextCollector()

    def format_code(self, cell_style: str) -> str | None:
        """None if the style has no number format."""
        if cell_style not in self._styles:
            return None
        if cell_style not in self._codes:
            self._codes[cell_style] = self._code(cell_style)
        return self._codes[cell_style]

    def start(self, name: str, attributes: Attributes) -> None:
        if self._number_style is not None:
            self._add_element(self._number_style, name, without_prefixes(attributes))
        elif name in _NUMBER_STYLES:
            self._number_style = _NumberStyle(name == "percentage-style")
            self._number_styles[without_prefixes(attributes)["name"]] = self._number_style
            count = len(self._number_styles)
            check_limit(self._path, count, limits.MOST_FORMATS, "formats", SAVE_AS_CSV)
        elif name == "style":
            style = without_prefixes(attributes)
            self._style_name = style.get("name", "")
            self._styles[self._style_name] = style
            check_limit(self._path, len(self._styles), limits.MOST_STYLES, "styles", SAVE_AS_CSV)
        elif name == "table-properties" and without_prefixes(attributes).get("display") == "false":
            self.hidden_sheet_styles.add(self._style_name)

    def text(self, text: str) -> None:
        self._text.add(text)

    def end(self, name: str) -> None:
        style = self._number_style
        if name in _NUMBER_STYLES:
            self._number_style = None
        elif name == "text" and style is not None:
            literal = self._text.take().replace('"', "")
            if style.is_percentage:
                literal = literal.replace("%", '"%"')  # outside the quotes, where it multiplies
            style.code = f'{style.code}"{literal}"'[:255]
        self._text.is_open = False

    def _add_element(self, style: _NumberStyle, name: str, attributes: Attributes) -> None:
        if name in _DIGITS:
            thousands = round(math.log10(float(attributes.get("display-factor", 1))) / 3)
            style.code = (style.code + "0" + "," * thousands)[:255]
        elif name == "text-content":
            style.code = "@"
        elif name == "text":
            self._text.is_open = True
        elif name == "map" and len(style.exceptions) < 2:
            condition = re.sub(r"value\(\)|\s", "", attributes["condition"][:50])
            style.exceptions.append((condition.replace("!=", "<>"), attributes["apply-style-name"]))

    def _code(self, cell_style: str) -> str | None:
        style = self._styles[cell_style]
        for _ in range(_MOST_PARENTS):
            if "data-style-name" not in style:
                style = self._styles.get(style.get("parent-style-name", ""), {})
        number_style = self._number_styles.get(style.get("data-style-name", ""))
        if number_style is None:
            return None
        sections = [
            f"[{condition}]{self._number_styles[name].code}"
            for condition, name in number_style.exceptions
            if name in self._number_styles
        ]
        return ";".join([*sections, number_style.code])
