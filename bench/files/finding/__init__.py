"""Finds where the tables are on a sheet, before anything is known of what they hold.

`rows` tells a row of values from a row of text, `header` picks the header among the rows of text,
and `blocks` walks down a sheet with those two. Start at `find_blocks`. Where the names of the
columns are known beforehand, as a spectrum's are, `header.header_named` looks for those instead.
"""

from bench.files.finding.blocks import Block, Section, find_blocks
from bench.files.finding.header import Header

__all__ = ["Block", "Header", "Section", "find_blocks"]
