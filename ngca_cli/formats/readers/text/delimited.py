"""Reads CSV and its kin: pyarrow parses each chunk, and Python takes over those it cannot."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy

import numpy as np
import pyarrow as pa

from ngca_cli.base.limits import MAX_LINE_BYTES
from ngca_cli.base.wording import counted, quoted, quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.readers.options import DELIMITER_NAMES, WHITESPACE, ReadOptions
from ngca_cli.formats.readers.source import Batch, Kind, Source, Strays
from ngca_cli.formats.readers.table.missing import na_words
from ngca_cli.formats.readers.text import footer, lines
from ngca_cli.formats.readers.text.cells import (
    UNCALCULATED,
    any_number,
    decimal_evidence,
    parse_number,
)
from ngca_cli.formats.readers.text.footer import (
    ColumnSums,
    computed_footer,
    cut,
    with_tail,
    worded_footer,
)
from ngca_cli.formats.readers.text.levels import Merge
from ngca_cli.formats.readers.text.lines import Chunk, Text
from ngca_cli.formats.readers.text.quick import QuickParser
from ngca_cli.formats.readers.text.records import (
    UNCLOSED_QUOTE,
    TextRow,
    split_records,
    whole_records,
)
from ngca_cli.formats.readers.text.shape import TOO_NARROW
from ngca_cli.formats.readers.text.sniff import advising_a_skip, sniff
from ngca_cli.formats.streams import Origin


class DelimitedSource(Source):
    strays: Strays | None = None
    is_shard = False

    def __init__(self, origin: Origin, options: ReadOptions, merged: Sequence[Merge] = ()) -> None:
        self.origin = origin
        self.text, self.na_words = Text(origin, options.encoding), na_words(options.na_values)
        self.layout = layout = sniff(self.text, options, merged)
        self.columns, self.named = layout.columns, layout.named
        self.footer_note, self.switched_off = "", set[int]()
        self.swallowing: dict[int, int] = {}  # lines with a stray quote, and the rows within it
        self.skip_footer = options.skip_footer  # None finds it out
        self.footer_lines = 0  # as the latest pass found
        self.n_rows, self.lacks_kinds = 0 if layout.is_empty else None, layout.is_empty
        mark = DELIMITER_NAMES.get(layout.delimiter, repr(layout.delimiter))
        self.description = "CSV" if layout.delimiter == "," else f"{mark}-separated text"
        if layout.decimal == ",":
            self.description += ", decimal comma"
        if not layout.named:
            self.description += ", no header"

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        notes = [*self.layout.notes, self.footer_note]
        if lines := self.switched_off:
            count, first = counted(len(lines), "row"), self.text.place(min(lines))
            notes.append(f"Skipped {count} that # marks as a comment, starting at {first}.")
        return [note for note in notes if note]

    @property
    def warnings(self) -> list[Message]:  # type: ignore[override]
        if not self.swallowing:
            return self.layout.warnings
        cause = (
            f"{self.origin.name}, {self.text.place(min(self.swallowing))}, opens a quote, and "
            f"{counted(sum(self.swallowing.values()), 'line')} that look like rows became text "
            "within quotes."
        )
        remedy = "If such a quote is a ditto mark, write its text out."
        return [*self.layout.warnings, Message(Code.DOUBTFUL_READING, cause, remedy)]

    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        # Python has a cost per column and chunk, so a wide file gets larger chunks.
        size = min(lines.CHUNK_BYTES * (1 + len(self.columns) // 20_000), MAX_LINE_BYTES)
        chunks = self.text.chunks(self.layout.lines_before_data, size)

        def has_paused() -> bool:
            return self.origin.has_paused and not self.skip_footer

        if self.skip_footer != 0:
            n_held = max(footer.TAIL_LINES, (self.skip_footer or 0) + 1)
            chunks = with_tail(chunks, n_held, has_paused)
        closed, tail = whole_records(chunks, self.text, self.layout.delimiter), list[Chunk]()

        def body() -> Iterator[Chunk]:
            for chunk in closed:
                yield from tail
                tail[:] = [chunk]
                if has_paused():
                    yield tail.pop()

        def parse(chunk: Chunk) -> tuple[Batch, ColumnSums]:
            batch = self._parse(features, carried, chunk)
            return batch, ColumnSums.of(batch.values)

        sums = ColumnSums.of(np.empty((0, len(features))))
        for batch, batch_sums in runtime.map(parse, body()):
            sums += batch_sums
            yield batch
        for chunk in tail:
            if (chunk := self._without_footer(chunk, features, sums)).data:
                yield self._parse(features, carried, chunk)

    def _without_footer(self, tail: Chunk, features: list[int], sums: ColumnSums) -> Chunk:
        rows, shape = self._records(tail), self.layout.shape
        if self.skip_footer == 0 or not rows:
            return tail
        end = rows[-1].line + 1 + sum(cell.count("\n") for cell in rows[-1].cells)
        if self.skip_footer:
            return cut(tail, end - self.skip_footer)[0]
        whole = self.text.span is None
        kept = len(rows) - worded_footer(rows, shape, sums.count + len(rows) if whole else None)
        if whole:
            data = cut(tail, rows[kept].line if rows[kept:] else end)[0]
            values = self._parse(features, [], data).values
            kept -= computed_footer(rows[:kept], values, sums, shape)
        if not (dropped := rows[kept:]):
            return tail
        self.footer_lines = end - dropped[0].line
        first, more = self.text.place(dropped[0].line), counted(len(dropped), "row")
        starts = quoted_list((" ".join(row.cells[:8]).strip() for row in dropped), 4)
        self.footer_note = (
            f"Left out {more} under the table, from {first}: {starts}. See --skip-footer."
        )
        return cut(tail, dropped[0].line)[0]

    def tolerating(self, strays: Strays) -> Source:
        duplicate = copy(self)
        duplicate.strays = strays
        return duplicate

    def shards(self, size: int) -> list[Source]:
        head = self.text.head(self.layout.lines_before_data)[0]
        parts = self.text.split(size, self.layout.lines_before_data)
        if any("\n" in "".join(r.cells) for r in split_records(head, self.layout.delimiter)):
            parts = [self.text]  # a line end need not end a record here
        shards = [copy(self) for _ in parts]
        for shard, part in zip(shards, parts, strict=True):
            shard.text, shard.skip_footer, shard.is_shard = part, 0, True
        shards[-1].skip_footer = (
            self.skip_footer if self.skip_footer is not None else self._find_footer()
        )
        return list(shards)

    def _find_footer(self) -> int:
        """The footer's number of lines. A worker sees only some rows, so it cannot find that
        itself.
        """
        numeric = [j for j, column in enumerate(self.columns) if column.kind == Kind.NUMBER]
        reader = copy(self)
        reader.text = self.text.ending(self.layout.lines_before_data)
        with suppress(NgcaError):  # the workers will meet it too, if it is in a feature
            last = deque(reader.batches(numeric, [], Runtime()), maxlen=1)
            if reader.text.span and last and footer.ends_oddly(last[0].values):
                reader = copy(self)
                deque(reader.batches(numeric, [], Runtime()), maxlen=0)
        self.footer_note = reader.footer_note
        return reader.footer_lines

    def _parse(self, features: list[int], carried: list[int], chunk: Chunk) -> Batch:
        def place(row: int) -> str:
            return self.text.place(self._records(chunk)[row].line)

        parsed = self._parse_clean(chunk, features, carried)
        values, texts = parsed or self._parse_by_cell(chunk, features, carried)
        return Batch(values, texts, place, chunk.share)

    def _parse_clean(
        self, chunk: Chunk, features: list[int], carried: list[int]
    ) -> tuple[Array, list[pa.Array]] | None:
        """The chunk as pyarrow reads it, or None if that fails or might differ from
        `_parse_by_cell`.
        """
        layout = self.layout
        if layout.padded or (0 not in features and _has_comment(chunk.data)):
            return None
        return QuickParser(layout, self.na_words).parse(chunk, features, carried)

    def _parse_by_cell(
        self, chunk: Chunk, features: list[int], carried: list[int]
    ) -> tuple[Array, list[pa.Array]]:
        records = self._records(chunk)
        values = np.empty((len(records), len(features)))
        for row, record in enumerate(records):
            self._check_fields(record)
            self._check_quotes(record)
            values[row] = [self._number(record, j) for j in features]
        return values, [pa.array([r.cells[j] for r in records], pa.string()) for j in carried]

    def _records(self, chunk: Chunk) -> list[TextRow]:
        shape, rows = self.layout.shape, []
        for record in split_records(chunk, self.layout.delimiter, self.layout.padded):
            if record.broken or not shape.is_comment(record.cells):
                rows.append(record)
            elif shape.is_switched_off(record.cells):
                self.switched_off.add(record.line)
        return rows

    def _check_quotes(self, record: TextRow) -> None:
        """Two stray quotes make one sound field of all the rows between them."""
        mark, shape = self.layout.delimiter, self.layout.shape
        if len(lines := mark.join(record.cells).splitlines()) < 2:
            return
        rows = (line.split(None if mark == WHITESPACE else mark) for line in lines)
        if (count := sum(map(shape.is_sound, rows))) > 1:
            self.swallowing[record.line] = count - 1
            if self.is_shard:  # a worker can warn nobody
                raise NgcaError(Code.BAD_TEXT, self.warnings[-1].cause, self.warnings[-1].remedy)

    def _error(self, line: int, problem: str, remedy: str, code: Code = Code.BAD_TEXT) -> NgcaError:
        error, start = self.text.error(line, problem, remedy, code), self.layout.later_header
        if start is None or line > start or self.is_shard:
            return error
        return advising_a_skip(error, start)

    def _check_fields(self, record: TextRow) -> None:
        width = len(self.columns)
        if record.broken:
            raise self.text.error(record.line, UNCLOSED_QUOTE)
        remarks, beyond = (
            record.cells[width:][: self.layout.spare],
            record.cells[width + self.layout.spare :],
        )
        shifted = any(cell.strip() and any_number(cell) is not None for cell in remarks)
        if len(record.cells) < width or shifted or "".join(beyond).strip():
            start = quoted(self.layout.delimiter.join(record.cells))
            raise self._error(
                record.line,
                f" has {counted(len(record.cells), 'field')} where the table has {width:,}: "
                f"{start}.",
                "Correct the line, or see --delimiter.",
            )

    def _number(self, record: TextRow, column: int) -> float:
        cell, decimal = record.cells[column], self.layout.decimal
        value = np.nan if cell.strip() in self.na_words else parse_number(cell, decimal or ".")
        if value is not None and (decimal or "," not in cell or decimal_evidence(cell) == "."):
            return value
        if cell == UNCALCULATED:
            problem = "stands for a formula that was never calculated."
            remedy = "Open the workbook in Excel or LibreOffice, recalculate, and save it."
        elif TOO_NARROW.fullmatch(cell.strip()):
            problem = "is what a spreadsheet shows for a number that is too wide for its column."
            remedy = "Widen the column, and export the table again."
        elif any_number(cell) is None:
            problem, remedy = (
                "is not a number.",
                "Correct it, name it in --na-values, or --exclude the column.",
            )
            if not self.named and record.line == self.layout.lines_before_data + 1:
                remedy = "If this line names the columns, use --header."
            elif self.strays is not None:
                self.strays[record.line, column] = cell.strip()
                return np.nan
        elif decimal:
            problem = f"does not have the decimal mark {decimal!r} of the rest."
            remedy = "See --decimal."
        else:
            problem = "may have a decimal comma."
            remedy = "Say which mark it has: --decimal , or --decimal ."
        where = f", column {column + 1} ({quoted(self.columns[column].name)})"
        raise self._error(record.line, f"{where}: {quoted(cell)} {problem}", remedy, Code.BAD_VALUE)


def _has_comment(data: bytes) -> bool:
    starts = (b"\n#", b"\r#", b" #", b'"#')
    return b"#" in data and (data.startswith(b"#") or any(start in data for start in starts))
