"""Office Open XML workbooks (ECMA-376), in their transitional and strict forms.

openpyxl is not used: it gives either a formula or its value, pads each row out to its last
formatted cell, and looks for some parts at fixed paths.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import cache, cached_property
from typing import IO
from urllib.parse import unquote
from xml.parsers import expat
from zipfile import ZipFile

from ngca_cli.base.limits import MAX_SHEET_SHAPE
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.text.cells import UNCALCULATED
from ngca_cli.formats.readers.text.excel.sheet import Cell, Sheet, date_text
from ngca_cli.formats.readers.text.levels import Merge
from ngca_cli.formats.streams import Origin

Attributes = dict[str, str]
Element = tuple[str, str, Attributes, str]  # its parent's tag, its own, its attributes and its text

TRUE = ("1", "true")
DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}  # those built in
LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
DEEPEST = 100


def workbook_part(archive: ZipFile) -> str | None:
    """Where the package says that its workbook is, if it holds one."""
    stated = [path for kind, path in _relations(archive, "").values() if kind == "officeDocument"]
    for path in [*stated, "xl/workbook.xml"]:
        if path in archive.NameToInfo and not path.endswith(".bin"):
            with archive.open(path) as part:
                if path == "xl/workbook.xml" or re.search(rb"<(\w+:)?workbook\b", part.read(4096)):
                    return path
    return None


def sheets(file: IO[bytes], origin: Origin) -> dict[str, Sheet]:
    archive = ZipFile(file)
    origin.check_unpacked(sum(member.file_size for member in archive.infolist()))
    if (path := workbook_part(archive)) is None:
        raise ValueError("it holds no workbook")
    return Workbook(archive, path, origin).sheets


class Workbook:
    def __init__(self, archive: ZipFile, path: str, origin: Origin) -> None:
        self.archive, self.origin, self.relations = archive, origin, _relations(archive, path)
        self.sheets: dict[str, Sheet] = {}
        self.from_1904 = self.is_stale = False
        for _, tag, own, _ in _elements(archive, path):
            if tag == "sheet":
                link = next(value for key, value in own.items() if key.endswith(":id"))
                if (related := self.relations[link])[0] == "worksheet":
                    hidden = own.get("state", "visible") != "visible"
                    self.sheets[own["name"]] = XlsxSheet(self, related[1], hidden)
            self.from_1904 |= tag == "workbookPr" and own.get("date1904") in TRUE
            self.is_stale |= tag == "calcPr" and own.get("fullCalcOnLoad") in TRUE

    def _part(self, wanted: str) -> Iterator[Element]:
        for kind, path in self.relations.values():
            if kind == wanted and path in self.archive.NameToInfo:
                yield from _elements(self.archive, path)

    @cached_property
    def strings(self) -> list[str]:
        strings, pieces = list[str](), list[str]()
        for parent, tag, _, text in self._part("sharedStrings"):
            if tag == "t" and parent != "rPh":  # that is how the text is pronounced
                pieces.append(text)
            elif tag == "si":
                strings.append(_unescaped("".join(pieces)))
                pieces.clear()
        return strings

    @cached_property
    def date_styles(self) -> set[str]:
        dates, formats = {*map(str, DATE_FORMATS)}, list[str]()
        for parent, tag, own, _ in self._part("styles"):
            if (parent, tag) == ("numFmts", "numFmt"):
                is_date = re.search("[dmyhs]", LITERALS.sub("", own.get("formatCode", "")), re.I)
                (dates.add if is_date else dates.discard)(own.get("numFmtId", ""))
            elif parent == "cellXfs":
                formats.append(own.get("numFmtId", "0"))
        return {str(style) for style, own in enumerate(formats) if own in dates}


class XlsxSheet(Sheet):
    def __init__(self, book: Workbook, path: str, is_hidden: bool) -> None:
        super().__init__(is_hidden)
        self.book, self.path = book, path

    def rows(self) -> Iterator[tuple[int, dict[int, Cell]]]:
        row: dict[int, Cell] = {}
        number, column, stored, is_formula = -1, -1, "", False
        self.merged, self.n_hidden = [], 0
        for parent, tag, own, text in _elements(self.book.archive, self.path):
            if tag == "v" or (tag == "t" and parent != "rPh"):
                stored += text
            elif (parent, tag) == ("c", "f"):
                is_formula = True
            elif (parent, tag) == ("row", "c"):
                column = _column(own["r"].rstrip("0123456789")) if "r" in own else column + 1
                self._check(column, 1)
                if (cell := self._value(own, stored, is_formula)) != "":
                    row[column] = cell
                stored, is_formula = "", False
            elif (parent, tag) == ("sheetData", "row"):
                number = max(int(own.get("r", 0)) - 1, number + 1)
                if row:
                    self._check(number, 0)
                    self.n_hidden += own.get("hidden") in TRUE
                    yield number, row
                row, column = {}, -1
            elif tag == "col" and own.get("hidden") in TRUE:
                first, last = int(own["min"]), int(own["max"])
                self.n_hidden += (last + 1 - first) * (last < MAX_SHEET_SHAPE[1])
            elif (
                tag == "mergeCell" and len(ends := re.findall(r"([A-Z]+)\$?(\d+)", own["ref"])) == 2
            ):
                (left, top), (right, bottom) = ends
                self.merged.append(
                    Merge(int(top) - 1, _column(left), int(bottom) - 1, _column(right))
                )

    def _value(self, cell: Attributes, stored: str, is_formula: bool) -> Cell:
        kind = cell.get("t", "n")
        if not stored.strip():
            return UNCALCULATED if is_formula and kind != "str" else ""
        if is_formula:
            # A program that cannot calculate stores 0, and asks Excel to calculate on opening.
            if self.book.is_stale and stored == "0":
                self.has_zeros = True
                return None
            self.is_calculated = True
        if kind == "s":
            return self.book.strings[int(stored)]
        if kind != "n":
            return str(stored in TRUE) if kind == "b" else _unescaped(stored)
        if cell.get("s", "0") in self.book.date_styles:
            return date_text(float(stored), self.book.from_1904)
        return int(stored) if stored.isdigit() else float(stored)

    def _check(self, place: int, axis: int) -> None:
        if not 0 <= place < MAX_SHEET_SHAPE[axis]:
            limit = f"Excel's limit of {MAX_SHEET_SHAPE[axis]:,} {('rows', 'columns')[axis]}"
            raise NgcaError(Code.PAST_LIMIT, f"{self.book.origin.name} has a cell past {limit}.")


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters.upper()[:-5:-1])) - 1


def _unescaped(text: str) -> str:
    return ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _relations(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to. Paths ignore case."""
    folder, name = posixpath.split(part)
    members = {own.lower(): own for own in archive.namelist()}

    def member(path: str) -> str:
        path = posixpath.normpath(posixpath.join("/", folder, path))[1:]
        return members.get(path.lower()) or members.get(unquote(path).lower(), path)

    if (listing := member(f"_rels/{name}.rels")) not in archive.NameToInfo:
        return {}
    return {
        own["Id"]: (own["Type"].rpartition("/")[2], member(own["Target"]))
        for _, tag, own, _ in _elements(archive, listing)
        if tag == "Relationship"
    }


def _elements(archive: ZipFile, path: str) -> Iterator[Element]:
    """Each as it ends, with no tree in memory. Tags lose their prefixes."""
    opened: list[tuple[str, Attributes]] = [("", {})]
    ended, text = list[Element](), list[str]()

    def start(tag: str, attributes: Attributes) -> None:
        if len(opened) > DEEPEST:
            raise ValueError(f"{path} is nested too deeply")
        opened.append((tag.rpartition(":")[2], attributes))
        text.clear()

    def end(_: str) -> None:
        tag, attributes = opened.pop()
        ended.append((opened[-1][0], tag, attributes, "".join(text)))

    def refuse(*_: object) -> None:
        raise ValueError(f"{path} declares a document type, which the format forbids")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse
    parser.buffer_text = True
    with archive.open(path) as part:
        while piece := part.read(1 << 16):
            parser.Parse(piece)
            yield from ended
            ended.clear()
    parser.Parse(b"", True)
    yield from ended
