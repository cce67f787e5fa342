"""How much a file may hold, or expand to. docs/reference/formats.md states these limits to users.

Each is far above real use, and is checked before the work that it bounds. Together they keep the
refusal of any file within seconds and under 1 GB of memory.
"""

from pathlib import Path

from bench.errors import InputError

MB = 2**20

# Any file
MOST_BYTES = 256 * MB
MOST_ROWS = 2_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 8_000_000
MOST_CELL_CHARACTERS = 32_767  # as in Excel
LONG_CELL = 255  # characters. No name or value is longer, and remarks seldom are.
MOST_LONG_CELL_CHARACTERS = 5_000_000  # of all long cells together

# Text. A character may take four bytes in memory, and each cell some seventy more.
MOST_TEXT_BYTES = 128 * MB
MOST_GRID_MB = 640  # that its rows of cells will take
MOST_LINE_CHARACTERS = 1_000_000
MOST_TOUCHSTONE_VALUES = 3_000_000

# Workbooks, which are far slower to read than text
MOST_SHEETS = 2_000
MOST_WORKBOOK_CELLS = 2_000_000  # that hold something
MOST_WORKBOOK_CHARACTERS = 50_000_000  # a text counts in each cell that shows it
MOST_MERGED_RANGES = 100_000
MOST_STYLES = 100_000  # Excel allows 65,490
MOST_FORMATS = 4_000  # number formats; Excel allows about 250
MOST_ZIP_MEMBERS = 50_000
MOST_XLSX_ELEMENTS = 5_000_000  # of XML. A cell takes two, and a row one.
MOST_ODS_ELEMENTS = 2_500_000  # which take twice as long
MOST_XLS_BYTES = 40 * MB
MOST_XLS_CELLS = 2_500_000  # here formatted empty cells count too

# Instruments' binary files, and MATLAB's
MOST_SAMPLES = 20_000_000
MOST_TDMS_SEGMENTS = 100_000
MOST_TDMS_WRITES = 500_000  # a write is one channel's part of one chunk
MOST_TDMS_FIELDS = 3_000_000  # of metadata; a property has five or six
MOST_MPR_BYTES = 128 * MB  # galvani copies the file several times
MOST_VARIABLES = 10_000  # of a MATLAB file, and modules of an EC-Lab file

# What a file is found to hold
MOST_BLOCKS = 20_000
MOST_SWEEPS = 10_000
MOST_SWEEP_ROWS = 600_000  # of a table that holds spectra
MOST_UNITS = 2_000
MOST_READINGS = 500_000
MOST_FILES = 50_000
MOST_AGING_H = 1e7


def check_limit(where: Path | str, count: int, most: int, what: str, advice: str = "") -> None:
    """Refuses a file, or a place in one, that has more than `most` of `what`."""
    if count > most:
        raise InputError(f"{where}: has more than the limit of {most:,} {what}. {advice}".strip())


def check_long_cells(where: Path | str, longest: int, total: int) -> None:
    """`longest` is the length of a row's longest cell, and `total` that of all long ones so far."""
    check_limit(where, longest, MOST_CELL_CHARACTERS, "characters in a cell")
    what = f"characters in cells that are longer than {LONG_CELL}"
    check_limit(where, total, MOST_LONG_CELL_CHARACTERS, what)


def check_bytes(path: Path, size: int, most: int, kind: str, advice: str = "") -> None:
    """Refuses a file that is larger than its `kind`, such as "a text file", may be."""
    if size > most:
        cause = f"is larger than the limit of {most // MB} MB for {kind}"
        raise InputError(f"{path}: {cause}. {advice}".strip())
