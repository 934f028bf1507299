"""Reads a sheet by writing it out as CSV, so that titles, headers and totals are treated alike.

Only stored values are read: no formula or macro is run.
"""

import csv
import io
import marshal
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import IO

from ngca_cli.base.limits import MAX_SHEET_CELLS
from ngca_cli.base.wording import quoted, quoted_list
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.text.cells import (
    UNCALCULATED,
    decimal_evidence,
    is_missing,
    looks_numeric,
)
from ngca_cli.formats.readers.text.delimited import DelimitedSource
from ngca_cli.formats.readers.text.excel import xls, xlsx
from ngca_cli.formats.readers.text.excel.sheet import Cell, Sheet
from ngca_cli.formats.readers.text.levels import Merge
from ngca_cli.formats.streams import Origin, Unpacked

SURVEYED_ROWS = 200
FEWEST_NUMBERS = 6  # a sheet with fewer is a cover or a note


class ExcelSource(DelimitedSource):
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        with _workbook(origin) as sheets:
            name = _choose(sheets, options.dataset, origin)
        others = [other for other in sheets if other != name and options.dataset is None]
        sheet = SheetText(
            origin, name, options.decimal, keeps_totals=options.skip_footer is not None
        )
        text = Unpacked(origin, sheet.write)
        text.seekable().close()
        given = replace(options, delimiter=",", encoding="utf-8", decimal=sheet.decimal)
        super().__init__(text, given, [m for m in sheet.merged if m.top < SURVEYED_ROWS])
        passed = [f"Ignored {quoted_list(others)}. See --dataset."] if others else []
        notes = [*passed, *sheet.notes, *self.notes]
        # A number's own point says nothing of what a text cell means by 1,234.
        self.layout = replace(self.layout, decimal=sheet.decimal, notes=notes)
        for j, column in enumerate(self.columns):
            if j in sheet.durations and column.kind == Kind.NUMBER:
                self.columns[j] = replace(column, kind=Kind.DURATION)
        self.description = f"Excel, sheet {quoted(name)}"
        if not self.named:
            self.description += ", no header"


def _choose(sheets: dict[str, Sheet], wanted: str | None, origin: Origin) -> str:
    if wanted is not None:
        if wanted in sheets:
            return wanted
        cause = f"{origin.name} has no sheet {quoted(wanted)}. It has {quoted_list(sheets)}."
        raise NgcaError(Code.NO_TABLE, cause)
    visible = [name for name, sheet in sheets.items() if not sheet.is_hidden]
    if len(tables := [name for name in visible if _has_numbers(sheets[name])]) == 1:
        return tables[0]
    if tables:
        cause = f"{origin.name} holds {len(tables)} sheets of numbers: {quoted_list(tables, 20)}."
    elif visible and not any(map(_has_numbers, sheets.values())):
        return visible[0]
    else:
        cause = (
            f"{origin.name} has no visible sheet of numbers. Including the hidden ones, it has "
            f"{quoted_list(sheets)}."
        )
    raise NgcaError(Code.NO_TABLE, cause, "Choose with --dataset.")


def _has_numbers(sheet: Sheet) -> bool:
    cells = (cell for _, row in islice(sheet.rows(), SURVEYED_ROWS) for cell in row.values())
    numbers = (
        cell
        for cell in cells
        if not isinstance(cell, str) or (looks_numeric(cell) and not is_missing(cell))
    )
    return len([*islice(numbers, FEWEST_NUMBERS)]) == FEWEST_NUMBERS


@contextmanager
def _workbook(origin: Origin) -> Iterator[dict[str, Sheet]]:
    with origin.parsing(), origin.seekable() as file:
        zipped = file.read(2) == b"PK"
        file.seek(0)
        yield xlsx.sheets(file, origin) if zipped else xls.sheets(file, origin.name)


@dataclass
class SheetText:
    """A line for each row. What it learns of the sheet is known once it has been written."""

    origin: Origin
    name: str
    decimal: str | None  # of the cells that hold numbers as text; the others are given it too
    keeps_totals: bool
    durations: set[int] = field(default_factory=set)
    merged: list[Merge] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def write(self, target: IO[bytes]) -> None:
        with tempfile.TemporaryFile() as aside:
            with _workbook(self.origin) as sheets:
                n_rows, width = self._set_aside(sheet := sheets[self.name], aside)
            self.merged, self.durations, self.notes = sheet.merged, sheet.durations, _notes(sheet)
            totals = [] if self.keeps_totals else sheet.totals
            self.notes += [
                f"Left out line {area.top + 1}, a table's declared totals. See --skip-footer."
                for area in totals
            ]
            aside.seek(0)
            placeholder = "0" if sheet.is_calculated else UNCALCULATED
            rows, written = (marshal.loads(marshal.load(aside)) for _ in range(n_rows)), 0
            for number, row in _merged_down(rows, sheet.merged):
                cells = [""] * width
                for column, cell in row.items():
                    if type(cell) is float and cell % 1 and self.decimal == ".":  # nearly all are
                        cells[column] = repr(cell)
                    else:
                        cells[column] = placeholder if cell is None else self._as_text(cell)
                for area in totals:
                    if area.top <= number <= area.bottom:
                        span = slice(area.left, area.right + 1)
                        cells[span] = [""] * len(cells[span])
                target.write(b"\n" * (number - written) + _line(cells).encode(errors="replace"))
                self.origin.check_unpacked(target.tell())
                written = number + 1

    def _set_aside(self, sheet: Sheet, aside: IO[bytes]) -> tuple[int, int]:
        """The number of filled rows, and their width."""
        n_rows, width, marks = 0, 0, Counter[str | None]()
        for number, row in sheet.rows():
            n_rows, width = n_rows + 1, max(width, max(row) + 1)
            if n_rows * width > MAX_SHEET_CELLS:
                cause = (
                    f"{self.origin.name} has a sheet past the limit of {MAX_SHEET_CELLS:,} cells."
                )
                raise NgcaError(Code.PAST_LIMIT, cause, "Save it as CSV.")
            marks.update(decimal_evidence(cell) for cell in row.values() if isinstance(cell, str))
            marshal.dump(marshal.dumps((number, row)), aside)  # one object is one read
            self.origin.check_unpacked(aside.tell())
        if not self.decimal and (marks["."] or marks[","] or not marks["?"]):
            self.decimal = "," if marks[","] > marks["."] else "."
        return n_rows, width

    def _as_text(self, cell: float | str) -> str:
        if isinstance(cell, str):
            return " ".join(cell.splitlines())
        return repr(cell).removesuffix(".0").replace(".", self.decimal or ".")


def _line(cells: list[str]) -> str:
    plain = ",".join(cells)
    if plain and '"' not in plain and plain.count(",") == len(cells) - 1:
        return plain + "\n"
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()


def _merged_down(
    rows: Iterator[tuple[int, dict[int, Cell]]], merged: list[Merge]
) -> Iterator[tuple[int, dict[int, Cell]]]:
    """A cell that is merged with those below it speaks for their rows too."""
    starting, reaching = defaultdict(list), dict[int, tuple[int, Cell]]()
    for merge in merged:
        starting[merge.top].append(merge)
    for number, row in rows:
        reaching = {j: reach for j, reach in reaching.items() if reach[0] >= number}
        yield number, {j: cell for j, (_, cell) in reaching.items()} | row
        reaching |= {
            m.left: (m.bottom, row[m.left]) for m in starting.get(number, ()) if m.left in row
        }


def _notes(sheet: Sheet) -> list[str]:
    notes = []
    if sheet.n_hidden:
        notes.append(f"Hidden rows and columns were read too: {sheet.n_hidden:,}.")
    if sheet.is_calculated and sheet.has_zeros:
        notes.append("Some formulas are stored as 0, and may not have been calculated.")
    return notes
