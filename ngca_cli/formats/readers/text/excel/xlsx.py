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
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.text.cells import UNCALCULATED
from ngca_cli.formats.readers.text.excel.sheet import Cell, Sheet, date_text, is_duration
from ngca_cli.formats.readers.text.levels import Merge
from ngca_cli.formats.streams import Origin

Attributes = dict[str, str]
Element = tuple[str, str, Attributes, str]  # its parent's tag, its own, its attributes and its text

TRUE = ("1", "true")
DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}  # those built in
DURATION_FORMAT = "46"
LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
DEEPEST = 100
# Cells of plain numbers are nearly all of a large sheet, so a run of them is parsed as one element.
RUN = re.compile(rb'(?:<c r="[A-Z]{1,3}\d+"(?: s="\d+")?(?: t="n")?><v>[-+.\deE]+</v></c>)+')
CELL_IN_RUN = re.compile(r'c r="([A-Z]+)\d+"(?: s="(\d+)")?[^v]*v([^/]+)/v/c')


def workbook_part(archive: ZipFile) -> str | None:
    """The path of the package's workbook, or None if it holds none."""
    stated = [path for kind, path in _relations(archive, "").values() if kind == "officeDocument"]
    usual = _members(archive).get("xl/workbook.xml", "")
    for path in [*stated, usual]:
        if path in archive.NameToInfo and not path.endswith(".bin"):
            with archive.open(path) as part:
                if path == usual or re.search(rb"<(\w+:)?workbook\b", part.read(4096)):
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
        for _, tag, attributes, _ in _elements(archive, path):
            if tag == "sheet":
                link = next(value for key, value in attributes.items() if key.endswith(":id"))
                if (related := self.relations[link])[0] == "worksheet":
                    hidden = attributes.get("state", "visible") != "visible"
                    self.sheets[attributes["name"]] = XlsxSheet(self, related[1], hidden)
            self.from_1904 |= tag == "workbookPr" and attributes.get("date1904") in TRUE
            self.is_stale |= tag == "calcPr" and attributes.get("fullCalcOnLoad") in TRUE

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
    def time_styles(self) -> dict[str, Kind]:
        """The styles that show a number as a date or as a duration."""
        kinds = dict.fromkeys(map(str, DATE_FORMATS), Kind.DATE) | {DURATION_FORMAT: Kind.DURATION}
        formats = []
        for parent, tag, attributes, _ in self._part("styles"):
            if (parent, tag) == ("numFmts", "numFmt"):
                kinds[attributes.get("numFmtId", "")] = _kind_shown(
                    attributes.get("formatCode", "")
                )
            elif parent == "cellXfs":
                formats.append(attributes.get("numFmtId", "0"))
        shown = {
            str(style): kinds.get(number_format, Kind.NUMBER)
            for style, number_format in enumerate(formats)
        }
        return {style: kind for style, kind in shown.items() if kind != Kind.NUMBER}


def _kind_shown(number_format: str) -> Kind:
    marks = LITERALS.sub("", number_format)
    if is_duration(marks):
        return Kind.DURATION
    return Kind.DATE if re.search("[dmyhs]", marks, re.IGNORECASE) else Kind.NUMBER


class XlsxSheet(Sheet):
    def __init__(self, book: Workbook, path: str, is_hidden: bool) -> None:
        super().__init__(is_hidden)
        self.book, self.path = book, path

    def rows(self) -> Iterator[tuple[int, dict[int, Cell]]]:
        row: dict[int, Cell] = {}
        number, column = -1, -1
        stored: str | None = None
        inline, is_formula = "", False
        self.merged, self.totals, self.n_hidden = [], self._declared_totals(), 0
        for parent, tag, attributes, text in _elements(self.book.archive, self.path, runs=True):
            if (parent, tag) == ("row", "run"):
                row |= (numbers := self._numbers(text))
                column = next(reversed(numbers), column)
            elif tag == "v":
                stored = text
            elif tag == "t" and parent != "rPh":
                inline += text
            elif (parent, tag) == ("c", "f"):
                is_formula = True
            elif (parent, tag) == ("row", "c"):
                column = (
                    _column(attributes["r"].rstrip("0123456789"))
                    if "r" in attributes
                    else column + 1
                )
                self._check(column, 1)
                if inline and (attributes.get("t") == "inlineStr" or not stored):
                    stored = inline
                if (cell := self._value(column, attributes, stored, is_formula)) != "":
                    row[column] = cell
                stored, inline, is_formula = None, "", False
            elif (parent, tag) == ("sheetData", "row"):
                number = max(int(attributes.get("r", 0)) - 1, number + 1)
                if row:
                    self._check(number, 0)
                    self.n_hidden += attributes.get("hidden") in TRUE
                    yield number, row
                row, column = {}, -1
            elif tag == "col" and attributes.get("hidden") in TRUE:
                first, last = int(attributes["min"]), int(attributes["max"])
                self.n_hidden += (last + 1 - first) * (last < MAX_SHEET_SHAPE[1])
            elif tag == "mergeCell" and (cells := _range(attributes["ref"])):
                self.merged.append(cells)

    def _numbers(self, run: str) -> dict[int, Cell]:
        cells, times = CELL_IN_RUN.findall(run), self.book.time_styles
        numbers: dict[int, Cell] = {
            _column(letters): (
                self._value(_column(letters), {"s": style or "0"}, stored, False)
                if (style or "0") in times or stored.isdigit()
                else float(stored)
            )
            for letters, style, stored in cells
        }
        self._check(max(numbers, default=0), 1)
        return numbers

    def _declared_totals(self) -> list[Merge]:
        archive, totals = self.book.archive, []
        for kind, path in _relations(archive, self.path).values():
            for _, tag, attributes, _ in _elements(archive, path) if kind == "table" else ():
                count = int(attributes.get("totalsRowCount", 0)) if tag == "table" else 0
                if count and (cells := _range(attributes["ref"])):
                    totals.append(cells._replace(top=cells.bottom + 1 - count))
        return totals

    def _value(self, column: int, cell: Attributes, stored: str | None, is_formula: bool) -> Cell:
        kind = cell.get("t", "n")
        if stored is None or not stored.strip():
            gave_blank = kind == "str" and stored is not None  # as ="" does
            return UNCALCULATED if is_formula and not gave_blank else ""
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
        shown = self.book.time_styles.get(cell.get("s", "0"))
        if shown == Kind.DATE:
            return date_text(float(stored), self.book.from_1904)
        if shown == Kind.DURATION:
            self.durations.add(column)
        return int(stored) if stored.isdigit() else float(stored)

    def _check(self, place: int, axis: int) -> None:
        if not 0 <= place < MAX_SHEET_SHAPE[axis]:
            limit = f"Excel's limit of {MAX_SHEET_SHAPE[axis]:,} {('rows', 'columns')[axis]}"
            raise NgcaError(Code.PAST_LIMIT, f"{self.book.origin.name} has a cell past {limit}.")


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters.upper()[:-5:-1])) - 1


def _range(reference: str) -> Merge | None:
    """The cells of a reference such as A1:C7, or None if it is no range."""
    if len(ends := re.findall(r"([A-Z]+)\$?(\d+)", reference)) != 2:
        return None
    (left, top), (right, bottom) = ends
    return Merge(int(top) - 1, _column(left), int(bottom) - 1, _column(right))


def _unescaped(text: str) -> str:
    return ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _members(archive: ZipFile) -> dict[str, str]:
    """The archive's members by their plain names. Some writers on Windows use backslashes."""
    return {
        member_name.lower().replace("\\", "/"): member_name for member_name in archive.namelist()
    }


def _relations(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to. Paths ignore case."""
    folder, name = posixpath.split(part.replace("\\", "/"))
    members = _members(archive)

    def member(path: str) -> str:
        path = posixpath.normpath(posixpath.join("/", folder, path.replace("\\", "/")))[1:]
        return members.get(path.lower()) or members.get(unquote(path).lower(), path)

    if (listing := member(f"_rels/{name}.rels")) not in archive.NameToInfo:
        return {}
    return {
        attributes["Id"]: (attributes["Type"].rpartition("/")[2], member(attributes["Target"]))
        for _, tag, attributes, _ in _elements(archive, listing)
        if tag == "Relationship"
    }


def _as_one(run: re.Match[bytes]) -> bytes:
    return b"<run>%b</run>" % run[0].translate(None, b"<>")


def _elements(archive: ZipFile, path: str, runs: bool = False) -> Iterator[Element]:
    """A member's XML elements as they end, without their prefixes. It holds no tree in memory."""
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
            runs = runs and b"<![" not in piece  # there, what looks like a cell is text
            parser.Parse(RUN.sub(_as_one, piece) if runs else piece)
            yield from ended
            ended.clear()
    parser.Parse(b"", True)
    yield from ended
