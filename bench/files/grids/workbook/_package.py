"""The zip of XML parts that an .xlsx or .ods file is, unpacked and parsed within the limits.

A megabyte of zip may hold a gigabyte of XML. So a part is measured before it is parsed, and is
then streamed through a `Reader`: no tree is built, and what the reader passes over costs no memory.
"""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from xml.parsers import expat

from bench.errors import InputError
from bench.files import limits
from bench.files.grids.workbook._sheets import SAVE_AS_CSV
from bench.files.limits import MB, check_limit

Attributes = dict[str, str]

_DIRECTORY_ENTRY = b"PK\x01\x02"
_DEEPEST = 200  # elements inside each other
_MOST_NAMES = 10_000  # of elements and attributes, all of which the parser remembers


class Reader:
    """Is told of a part's elements in order, by their names without any prefix."""

    def start(self, name: str, attributes: Attributes) -> None:
        """An element begins. Its attributes' names still have their prefixes."""

    def end(self, name: str) -> None:
        """An element ends."""

    def text(self, text: str) -> None:
        """Some of the text inside the current element."""


class Package:
    def __init__(self, data: bytes, path: Path) -> None:
        members = data.count(_DIRECTORY_ENTRY)
        check_limit(path, members, limits.MOST_ZIP_MEMBERS, "parts", SAVE_AS_CSV)
        self.path = path
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {each.filename.casefold(): each for each in self._archive.infolist()}
        self._unpacked_bytes = 0
        self._elements = 0

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._members

    @property
    def is_ods(self) -> bool:
        return "content.xml" in self

    def unpack(self, name: str) -> bytes:
        """One part. It counts each time that it is read, since many sheets may name one part."""
        if name not in self:
            raise ValueError(f"it has no part {name}")
        member = self._members[name.casefold()]
        self._unpacked_bytes += member.file_size
        if self._unpacked_bytes > limits.MOST_BYTES:
            cause = f"unpacks to over the limit of {limits.MOST_BYTES // MB} MB"
            raise InputError(f"{self.path}: {cause}. {SAVE_AS_CSV}")
        # Only these methods stop at the size that is asked for, should the stated size be false.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in a way that no spreadsheet uses")
        with self._archive.open(member) as part:
            return part.read(member.file_size)

    def parse(self, xml: bytes, reader: Reader) -> None:
        self._measure(xml)
        names: dict[str, str] = {}
        parser = expat.ParserCreate(intern=names)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_document_type
        parser.StartElementHandler, parser.EndElementHandler = _element_handlers(reader)
        parser.CharacterDataHandler = reader.text
        for start in range(0, len(xml), MB):
            position = parser.CurrentByteIndex
            parser.Parse(xml[start : start + MB])
            if start + MB <= len(xml) and parser.CurrentByteIndex == position:
                raise ValueError("it has a tag of over a megabyte")
            check_limit(self.path, len(names), _MOST_NAMES, "kinds of XML element and attribute")
        parser.Parse(b"", True)

    def _measure(self, xml: bytes) -> None:
        """Parsing takes time by the element and the attribute, and those can be counted at once."""
        elements = xml.count(b"<") - xml.count(b"</")
        self._elements += max(elements, xml.count(b"=") // 2, xml.count(b"&"))
        most = limits.MOST_ODS_ELEMENTS if self.is_ods else limits.MOST_XLSX_ELEMENTS
        what = f"XML elements, which is about {most * 2 // 5:,} cells"
        check_limit(self.path, self._elements, most, what, SAVE_AS_CSV)


def without_prefixes(attributes: Attributes) -> Attributes:
    """Of two attributes with one name, the first is kept."""
    return {name.rpartition(":")[2]: value for name, value in reversed(attributes.items())}


def _element_handlers(
    reader: Reader,
) -> tuple[Callable[[str, Attributes], None], Callable[[str], None]]:
    open_names: list[str] = []

    def start(prefixed_name: str, attributes: Attributes) -> None:
        name = prefixed_name.rpartition(":")[2]
        open_names.append(name)
        if len(open_names) > _DEEPEST:
            raise ValueError(f"its XML is nested over {_DEEPEST} deep")
        reader.start(name, attributes)

    def end(_: str) -> None:
        reader.end(open_names.pop())

    return start, end


def _refuse_document_type(*_: object) -> None:
    """Its entities could expand without end, and no spreadsheet writes one."""
    raise ValueError("its XML declares a document type")


class TextCollector:
    """Gathers a cell's text from its pieces, and keeps just enough of an overlong one to tell."""

    def __init__(self) -> None:
        self.is_open = False
        self._text = ""

    def add(self, piece: str) -> None:
        if self.is_open and len(self._text) <= limits.MOST_CELL_CHARACTERS:
            self._text += piece

    def take(self) -> str:
        text = self._text
        self._text = ""
        return text
