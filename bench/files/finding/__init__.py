"""Finds where the tables are on a sheet, of whatever kind. Start at `find_blocks`.

`rows` tells a row of values from a row of text, `header` picks the header among the rows of text,
and `walk` goes down a sheet with those two, and makes `blocks`. `widths` checks that their cells
line up.

The others know what instruments do to a table: `analyzers` and `scopes` write settings around it,
and `upright` undoes the ways in which a sweep may be turned or squeezed.
"""

from bench.files.finding.blocks import Block, Section
from bench.files.finding.header import Header
from bench.files.finding.walk import find_blocks

__all__ = ["Block", "Header", "Section", "find_blocks"]
