"""The binary workbooks of Excel 97 to 2003, through xlrd."""

import io
from collections.abc import Iterator
from typing import IO, Any

from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.text.excel.sheet import Cell, Sheet, date_text, is_duration
from ngca_cli.formats.readers.text.levels import Merge

# A locked .xlsx is wrapped in the older container, in a stream of this name (MS-OFFCRYPTO 2.3.4.4).
ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")


def sheets(file: IO[bytes], name: str) -> dict[str, Sheet]:
    import xlrd

    contents = file.read()
    locked = NgcaError(
        Code.CANNOT_READ, f"{name} is protected by a password.", "Save a copy without one."
    )
    if ENCRYPTED_XLSX in contents:
        raise locked
    try:
        book = xlrd.open_workbook(
            file_contents=contents, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise locked from error
        raise
    return {sheet.name: XlsSheet(sheet) for sheet in book.sheets()}


class XlsSheet(Sheet):
    def __init__(self, sheet: Any) -> None:
        super().__init__(bool(sheet.visibility))
        self.sheet = sheet
        self.merged = [
            Merge(top, left, end - 1, stop - 1) for top, end, left, stop in sheet.merged_cells
        ]
        self.n_hidden = sum(
            info.hidden for info in [*sheet.rowinfo_map.values(), *sheet.colinfo_map.values()]
        )

    def rows(self) -> Iterator[tuple[int, dict[int, Cell]]]:
        import xlrd

        book = self.sheet.book

        def value(column: int, cell: Any) -> Cell:
            if cell.ctype == xlrd.XL_CELL_DATE:
                if is_duration(book.format_map[book.xf_list[cell.xf_index].format_key].format_str):
                    self.durations.add(column)
                    return cell.value
                return date_text(cell.value, bool(book.datemode))
            return (
                xlrd.error_text_from_code[cell.value]
                if cell.ctype == xlrd.XL_CELL_ERROR
                else cell.value
            )

        for number, row in enumerate(self.sheet.get_rows()):
            if filled := {j: value(j, cell) for j, cell in enumerate(row) if cell.value != ""}:
                yield number, filled
