"""The binary workbooks of Excel 97 to 2003, through xlrd."""

import io
from collections.abc import Iterator
from typing import IO, Any

from ngca_cli.formats.readers.text.excel.sheet import Cell, Sheet, date_text
from ngca_cli.formats.readers.text.levels import Merge


def sheets(file: IO[bytes]) -> dict[str, Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    return {sheet.name: XlsSheet(sheet) for sheet in book.sheets()}


class XlsSheet(Sheet):
    def __init__(self, sheet: Any) -> None:
        super().__init__(bool(sheet.visibility))
        self.sheet = sheet
        self.merged = [
            Merge(top, left, end - 1, stop - 1) for top, end, left, stop in sheet.merged_cells
        ]
        self.n_hidden = sum(
            own.hidden for own in [*sheet.rowinfo_map.values(), *sheet.colinfo_map.values()]
        )

    def rows(self) -> Iterator[tuple[int, dict[int, Cell]]]:
        import xlrd

        def value(cell: Any) -> Cell:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return date_text(cell.value, bool(self.sheet.book.datemode))
            return (
                xlrd.error_text_from_code[cell.value]
                if cell.ctype == xlrd.XL_CELL_ERROR
                else cell.value
            )

        for number, row in enumerate(self.sheet.get_rows()):
            if filled := {j: value(cell) for j, cell in enumerate(row) if cell.value != ""}:
                yield number, filled
