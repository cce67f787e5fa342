"""Files that are small on disk, or just within the limit on bytes, and expand to far more.

The tests read those that are quick to make. The benchmark `limits` reads all, and measures each.
"""

import io
import struct
import zipfile
import zlib

import numpy as np

from tests.bench.files import makers as make
from tests.bench.files.test_workbooks import ONE, ods, ods_rows, xlsx_with, zipped

HEADING = "unit,aging_h,capacitance_uF\n"
SHEET = "xl/worksheets/sheet1.xml"


def xlsx_changed(**changes):
    """Each change replaces a text in the part whose name holds its keyword."""
    with zipfile.ZipFile(io.BytesIO(make.workbook(data=[["a", 1]]))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts.setdefault("xl/sharedStrings.xml", "<sst></sst>")
    for keyword, (old, new) in changes.items():
        (name,) = (name for name in parts if name.endswith(f"/{keyword}.xml"))
        assert old in parts[name]
        parts[name] = parts[name].replace(old, new, 1)
    return zipped(parts)


def one_text_in_many_cells():
    strings = ("</sst>", f"<si><t>{'C' * 30_000}</t></si>" * 2 + "</sst>")
    rows = ("</sheetData>", '<row><c t="s"><v>1</v></c></row>' * 500_000 + "</sheetData>")
    return xlsx_changed(sharedStrings=strings, sheet1=rows)


def one_part_as_many_sheets():
    sheets = "".join(f'<sheet name="S{n}" r:id="rId1"/>' for n in range(1500))
    rules = ("</sheetData>", "</sheetData>" + "<a/>" * 500_000)
    return xlsx_changed(workbook=("</sheets>", f"{sheets}</sheets>"), sheet1=rules)


def understated_size():
    """The zip's directory says that the sheet is small."""
    data = bytearray(xlsx_with(" " * 300_000_000))
    entry = data.rindex(b"PK\x01\x02", 0, data.rindex(SHEET.encode()))
    struct.pack_into("<I", data, entry + 24, 1000)
    return bytes(data)


def entities():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    declared = f'<!DOCTYPE worksheet [<!ENTITY e0 "1">{levels}]><worksheet a="&e9;"'
    return xlsx_changed(sheet1=("<worksheet", declared))


def xls_with(records, sheets=1):
    """The records go at the end of each sheet, with `sheets` of them."""
    import xlwt

    book = xlwt.Workbook()
    for number in range(sheets):
        sheet = book.add_sheet(f"S{number}")
        sheet.write(0, 0, "hours")
        whole = sheet.get_biff_data()
        sheet.get_biff_data = lambda whole=whole: whole[:-4] + records + whole[-4:]
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def record(kind, content):
    return struct.pack("<HH", kind, len(content)) + content


def tdms_segment(metadata=b"", samples=b""):
    flags = 0b1110 if metadata else 0b1000
    sizes = struct.pack("<iiQQ", flags, 4713, len(metadata + samples), len(metadata))
    return b"TDSm" + sizes + metadata + samples


def tdms_channels(count, samples=1):
    """The metadata of channels of bytes, with so many samples in a chunk."""
    paths = [f"/'g'/'{number}'".encode() for number in range(count)]
    index = struct.pack("<IIIQI", 20, 5, 1, samples, 0)
    return struct.pack("<I", count) + b"".join(struct.pack("<I", len(p)) + p + index for p in paths)


def matlab_with(name, values_bytes):
    """A compressed array that says it has one value."""
    head = struct.pack("<8I", 6, 8, 6, 0, 5, 8, 1, 1) + struct.pack("<2I", 1, len(name))
    head += name.ljust(-len(name) // 8 * -8, b"\0") + struct.pack("<2I", 9, values_bytes)
    packer = zlib.compressobj(1)
    packed = packer.compress(struct.pack("<2I", 14, len(head) + values_bytes) + head)
    packed += b"".join(packer.compress(bytes(2**20)) for _ in range(min(values_bytes >> 20, 100)))
    packed += packer.flush()
    return make.matlab(aging_time=[0.0]) + struct.pack("<2I", 15, len(packed)) + packed


def many_points(count):
    hz = np.ones(count, "<f4")
    whole = make.mpr({32: hz[:1], 37: hz[:1], 38: hz[:1]})
    start = whole.rindex(b"MODULE") + 57
    data = struct.pack("<I", count) + whole[start + 4 : -12] + hz.tobytes() * 3
    return whole[: start - 16] + struct.pack("<I", len(data)) + whole[start - 12 : start] + data


def command_for(name):
    """The command that reads a file of `FILES`."""
    if name.startswith("tdms"):
        return ["fit", "--capture"]
    is_sweep = name.startswith(("mpr", "Ivium", "Zahner")) or "sweeps" in name
    return ["fit"] if is_sweep else ["predict"]


FILES = {
    "text, one huge cell": lambda: HEADING + "C" * 100_000_000 + ",0,2200\n",
    "text, long cells": lambda: HEADING + ("C" * 900_000 + ",0,2200\n") * 100,
    "text, long names": lambda: HEADING + ("C" * 30_000 + ",0,2200\n") * 4000,
    "text, long numbers": lambda: HEADING + ("C1,0," + "1" * 30_000 + "x\n") * 4000,
    "text, many words": lambda: HEADING + ("a 1 " * 7000 + ",0,2200\n") * 4000,
    "text, an open quote": lambda: HEADING + ('"' + "C," * 4000 + "\n") * 900,
    "text, empty lines": lambda: HEADING + "\r" * 120_000_000,
    "text, empty cells": lambda: HEADING + ("," * 4000 + "\n") * 30_000,
    "text, spaced cells": lambda: "f re im\n" + ("12 " * 4000 + "\n") * 10_000,
    "text, wide characters": lambda: "🙂" + HEADING + ("C" * 55 + ",0,2200\r\n") * 2_000_001,
    "text, many readings": lambda: HEADING + "C1,10,2200\n" * 1_999_000,
    "text, at every limit": lambda: (
        HEADING + ("123456789.1234567," * 3 + "1234567.12\n") * 1_520_000
    ),
    "text, wide at every limit": lambda: HEADING + ("🙂" + "C" * 55 + ",🙂1234567\n") * 1_160_000,
    "text, many remarks": lambda: HEADING + "see note,a,b\n" * 1_999_000,
    "text, many sweeps": lambda: "f,re,im\n" + "10,1,-1\n0,0,0\n" * 999_000,
    "xlsx, merged ranges": lambda: xlsx_with("", '<mergeCell ref="E2:E3"/>' * 4_900_000),
    "xlsx, links": lambda: xlsx_with("", '<hyperlink ref="A1"/>' * 4_900_000),
    "xlsx, rules": lambda: xlsx_with("", "<dataValidation/>" * 10_000_000),
    "xlsx, columns": lambda: xlsx_with("", '<col min="1" max="16384" hidden="1"/>' * 3_000_000),
    "xlsx, empty cells": lambda: xlsx_with('<row r="9">' + '<c r="B9"/>' * 9_900_000 + "</row>"),
    "xlsx, one long row": lambda: xlsx_with("<row>" + "<c><v>1</v></c>" * 2_400_000 + "</row>"),
    "xlsx, many cells": lambda: xlsx_with(("<row>" + "<c><v>1</v></c>" * 4000 + "</row>") * 600),
    "xlsx, nesting": lambda: xlsx_with("<a>" * 4_900_000),
    "xlsx, one huge tag": lambda: xlsx_with('<a b="' + "c" * 200_000_000 + '"/>'),
    "xlsx, many names": lambda: xlsx_with("".join(f"<a{n}/>" for n in range(3_000_000))),
    "xlsx, one huge text": lambda: xlsx_with(
        '<row><c t="str"><v>' + "C" * 200_000_000 + "</v></c></row>"
    ),
    "xlsx, many texts": lambda: xlsx_changed(
        sharedStrings=("</sst>", "<si/>" * 4_900_000 + "</sst>")
    ),
    "xlsx, many styles": lambda: xlsx_changed(
        styles=("</cellXfs>", "<xf/>" * 4_900_000 + "</cellXfs>")
    ),
    "xlsx, one text in many cells": one_text_in_many_cells,
    "xlsx, one part as many sheets": one_part_as_many_sheets,
    "xlsx, an understated size": understated_size,
    "xlsx, entities": entities,
    "xlsx, many parts": lambda: zipped(dict.fromkeys(map(str, range(60_000)), "")),
    "ods, repeated cells": lambda: ods_rows(10**9, 1000, ONE),
    "ods, repeated rows": lambda: ods_rows(1_999_000, 1, ONE),
    "ods, a repeated text": lambda: ods(
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell>'
        f"<text:p>{'C' * 30_000}</text:p></table:table-cell></table:table-row>"
    ),
    "ods, cells that repeat": lambda: ods(
        f'<table:table-row><table:table-cell table:number-columns-repeated="4000" {ONE}/>'
        "</table:table-row>" * 100_000
    ),
    "ods, merged ranges": lambda: ods(
        f'<table:table-row><table:table-cell table:number-rows-spanned="999999" {ONE}/>'
        "</table:table-row>" * 99_000
    ),
    "ods, empty cells": lambda: ods(
        "<table:table-row>" + "<table:table-cell/>" * 2_400_000 + "</table:table-row>"
    ),
    "xls, merged ranges": lambda: xls_with(
        record(0xE5, struct.pack("<H", 1000) + struct.pack("<4H", 1, 2, 4, 4) * 1000) * 4000
    ),
    "xls, columns": lambda: xls_with(
        record(0x7D, struct.pack("<6H", 0, 255, 9, 15, 0, 0)) * 2_000_000
    ),
    "xls, far rows": lambda: xls_with(record(0x203, struct.pack("<3Hd", 65535, 0, 15, 1)), 1900),
    "xls, empty cells": lambda: xls_with(
        record(0xBE, struct.pack("<259H", 1, 0, *[15] * 256, 255)) * 60_000
    ),
    "tdms, segments": lambda: tdms_segment(tdms_channels(1), b"1") + tdms_segment() * 9_000_000,
    "tdms, channels": lambda: tdms_segment(tdms_channels(2_000_000, 0)),
    "tdms, channels in each segment": lambda: (
        tdms_segment(tdms_channels(4000, 0)) + tdms_segment() * 90_000
    ),
    "tdms, chunks": lambda: tdms_segment(tdms_channels(1), bytes(19_000_000)),
    "tdms, samples": lambda: tdms_segment(tdms_channels(1, 250_000_000), bytes(250_000_000)),
    "tdms, scales": lambda: make.tdms(wf_increment=1.0, NI_Number_Of_Scales=2**31 - 1),
    "mpr, modules": lambda: make.mpr() + (b"MODULE" + bytes(51)) * 2_000_000,
    "mpr, points": lambda: many_points(10_000_000),
    "MATLAB, a false shape": lambda: matlab_with(b"C", 2_000_000_000),
    "MATLAB, a long name": lambda: matlab_with(b"C" * 100_000_000, 8),
    "MATLAB, variables": lambda: make.matlab(a=1) + make.matlab(b=1)[128:] * 3_000_000,
    "Ivium, scans": lambda: b"primary_data\n3\n0\n" * 600_000,
    "Zahner, points": lambda: (
        b"\0\0\xff\xff\xff\xfe" + struct.pack(">HI", 0, 10**7 - 1) + bytes(24 * 10**7)
    ),
}
