"""Reads a sheet by writing it out as CSV, so that titles, headers and totals are treated alike.

Only stored values are read: no formula or macro is run.
"""

import csv
import io
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time
from functools import partial
from itertools import islice
from typing import IO, Any
from zipfile import ZipFile

from ngca_cli.base.limits import MAX_SHEET_CELLS
from ngca_cli.base.wording import quoted, quoted_list
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.text.delimited import DelimitedSource
from ngca_cli.formats.streams import Origin, Unpacked

Sheet = Callable[[], Iterable[Sequence[Any]]]
SURVEYED_ROWS = 200
FEWEST_NUMBERS = 6  # a sheet with fewer is a cover or a note


class ExcelSource(DelimitedSource):
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        with _workbook(origin) as sheets:
            name = _choose(sheets, options.dataset, origin)
        text = Unpacked(origin, partial(_write_sheet, origin, name))
        super().__init__(text, replace(options, delimiter=",", encoding="utf-8"))
        self.description = f"Excel, sheet {quoted(name)}" + ", no header" * (not self.named)


def _choose(sheets: dict[str, Sheet], wanted: str | None, origin: Origin) -> str:
    if wanted is not None:
        if wanted in sheets:
            return wanted
        cause = f"{origin.name} has no sheet {quoted(wanted)}. It has {quoted_list(sheets)}."
        raise NgcaError(Code.NO_TABLE, cause)
    tables = [name for name, sheet in sheets.items() if _has_numbers(sheet)] or list(sheets)[:1]
    if len(tables) != 1:
        cause = f"{origin.name} holds {len(tables)} sheets of numbers: {quoted_list(tables, 20)}."
        raise NgcaError(Code.NO_TABLE, cause, "Choose with --dataset.")
    return tables[0]


def _has_numbers(sheet: Sheet) -> bool:
    cells = (cell for row in islice(sheet(), SURVEYED_ROWS) for cell in row)
    return sum(type(cell) in (int, float) for cell in cells) >= FEWEST_NUMBERS


@contextmanager
def _workbook(origin: Origin) -> Iterator[dict[str, Sheet]]:
    with origin.parsing(), origin.seekable() as file, warnings.catch_warnings(action="ignore"):
        zipped = file.read(2) == b"PK"
        file.seek(0)
        yield _xlsx(file, origin) if zipped else _xls(file)


def _xlsx(file: IO[bytes], origin: Origin) -> dict[str, Sheet]:
    from openpyxl import load_workbook

    origin.check_unpacked(sum(member.file_size for member in ZipFile(file).infolist()))
    book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _xls(file: IO[bytes]) -> dict[str, Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([*map(value, row)] for row in sheet.get_rows())

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _write_sheet(origin: Origin, name: str, target: IO[bytes]) -> None:
    """A line for each row, padded to the widest."""
    widths, cells_seen = [], 0
    with tempfile.TemporaryFile() as ragged:
        with _workbook(origin) as sheets:
            for row in sheets[name]():
                if (cells_seen := cells_seen + max(len(row), 10)) > MAX_SHEET_CELLS:
                    raise _too_many_cells(origin)
                filled = [j for j, cell in enumerate(row) if cell is not None and cell != ""]
                cells = [*map(_as_text, row[: filled[-1] + 1])] if filled else []
                csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
                ragged.write(line.getvalue().encode(errors="replace"))
                widths.append(len(cells))
        widest = max(widths, default=0)
        if widest * sum(map(bool, widths)) > MAX_SHEET_CELLS:
            raise _too_many_cells(origin)
        ragged.seek(0)
        for text, width in zip(ragged, widths, strict=True):
            target.write(text[:-1] + b"," * (widest - width if width else 0) + b"\n")


def _too_many_cells(origin: Origin) -> NgcaError:
    cause = f"{origin.name} has a sheet past the limit of {MAX_SHEET_CELLS:,} cells."
    return NgcaError(Code.PAST_LIMIT, cause, "Save it as CSV.")


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else " ".join(str(cell).splitlines())
