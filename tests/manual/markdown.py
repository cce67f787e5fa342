"""The pieces of Markdown that the generated pages are made of."""

import re


def generated_page(title, source, blocks):
    """A whole page, which warns whoever opens it in an editor that it is made from `source`."""
    warning = f"<!-- `make manual` writes this page from {source}. Change those, and not this. -->"
    return "\n\n".join([f"# {title}", warning, *blocks]) + "\n"


def table(headings, rows):
    lines = [_row(headings), "|" + "---|" * len(headings)]
    lines += [_row(cells) for cells in rows]
    return "\n".join(lines)


def _row(cells):
    escaped = (one_line(cell).replace("|", r"\|") for cell in cells)
    return f"| {' | '.join(escaped)} |"


def one_line(text):
    return " ".join(text.split())


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def link_to(heading):
    """A link to a heading of the same page."""
    return f"[{heading}](#{anchor_of(heading)})"
