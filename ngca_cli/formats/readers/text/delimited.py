"""Reads CSV and its kin: pyarrow parses each chunk, and Python takes over those it cannot."""

from collections.abc import Iterator
from copy import copy
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ngca_cli.base.limits import MAX_LINE_BYTES
from ngca_cli.base.wording import counted, quoted
from ngca_cli.core.arrays import Array
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code
from ngca_cli.formats.arrow import as_matrix
from ngca_cli.formats.readers.missing import na_words
from ngca_cli.formats.readers.options import DELIMITER_NAMES, WHITESPACE, ReadOptions
from ngca_cli.formats.readers.source import Batch, Source
from ngca_cli.formats.readers.text import lines
from ngca_cli.formats.readers.text.cells import (
    MISSING_WORDS,
    any_number,
    decimal_evidence,
    parse_number,
)
from ngca_cli.formats.readers.text.lines import Chunk, Text
from ngca_cli.formats.readers.text.records import (
    UNCLOSED_QUOTE,
    TextRow,
    split_records,
    whole_records,
)
from ngca_cli.formats.readers.text.sniff import sniff
from ngca_cli.formats.streams import Origin

# pyarrow is fastest on blocks that stay in cache, but it pays for each column of each block.
CACHED_BYTES = 512 << 10
BLOCK_LINES = 256


class DelimitedSource(Source):
    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin = origin
        self.text, self.na_words = Text(origin, options.encoding), na_words(options.na_values)
        self.layout = layout = sniff(self.text, options)
        self.columns, self.named, self.notes = layout.columns, layout.named, layout.notes
        self.n_rows = 0 if layout.is_empty else None
        mark = DELIMITER_NAMES.get(layout.delimiter, repr(layout.delimiter))
        self.description = "CSV" if layout.delimiter == "," else f"{mark}-separated text"
        self.description += ", decimal comma" * (layout.decimal == ",")
        self.description += ", no header" * (not layout.named)

    def batches(self, features: list[int], carried: list[int], runtime: Runtime) -> Iterator[Batch]:
        # pyarrow has a cost per column and chunk, so a wide file gets larger chunks.
        size = min(lines.CHUNK_BYTES * (1 + len(self.columns) // 500), MAX_LINE_BYTES)
        chunks = self.text.chunks(self.layout.lines_before_data, size)
        closed = whole_records(chunks, self.text, self.layout.delimiter)
        return runtime.map(partial(self._parse, features, carried), closed)

    def shards(self, size: int) -> list[Source]:
        head = self.text.head(self.layout.lines_before_data)[0]
        if any("\n" in "".join(r.cells) for r in split_records(head, self.layout.delimiter)):
            return [self]  # a line end need not end a record here
        shards: list[Source] = []
        for part in self.text.split(size, self.layout.lines_before_data):
            shards.append(shard := copy(self))
            shard.text = part
        return shards

    def _parse(self, features: list[int], carried: list[int], chunk: Chunk) -> Batch:
        def place(row: int) -> str:
            return self.text.place(self._records(chunk)[row].line)

        parsed = self._parse_clean(chunk, features, carried)
        values, texts = parsed or self._parse_by_cell(chunk, features, carried)
        return Batch(values, texts, place, chunk.share)

    def _parse_clean(
        self, chunk: Chunk, features: list[int], carried: list[int]
    ) -> tuple[Array, list[pa.Array]] | None:
        """None wherever pyarrow fails, or might read the chunk otherwise than `_parse_by_cell`."""
        layout, data = self.layout, chunk.data
        quotes = b'"' in data
        if layout.padded or (0 not in features and b"#" in data and _has_comment(data)):
            return None
        if layout.delimiter == WHITESPACE:
            if quotes:
                return None
            data = b"\n".join([b"", *(b" ".join(line.split()) for line in data.splitlines()), b""])

        names = [str(j) for j in range(len(self.columns) + layout.trailing)]
        block = max(CACHED_BYTES, BLOCK_LINES * len(data) // chunk.n_lines)

        def read(types: dict[str, pa.DataType]) -> pa.Table:
            return csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(use_threads=False, block_size=block, column_names=names),
                csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=quotes),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[*MISSING_WORDS, *self.na_words],
                    decimal_point=layout.decimal or ".",
                ),
            )

        numbers = {names[j]: pa.float64() for j in features}
        strings = {names[j]: pa.string() for j in carried}
        try:
            table = read(strings | numbers | dict.fromkeys(names[len(self.columns) :], pa.null()))
            texts = read(strings) if strings.keys() & numbers.keys() else table
        except pa.ArrowInvalid:
            return None
        values = as_matrix([table[name] for name in numbers])
        blank_rows = (
            all(table[name].null_count for name in numbers) and np.isnan(values).all(1).any()
        )
        if blank_rows or (quotes and table.num_rows != chunk.n_lines):
            return None
        return values, [texts[name].combine_chunks() for name in strings]

    def _parse_by_cell(
        self, chunk: Chunk, features: list[int], carried: list[int]
    ) -> tuple[Array, list[pa.Array]]:
        records = self._records(chunk)
        values = np.empty((len(records), len(features)))
        for row, record in enumerate(records):
            self._check_fields(record)
            values[row] = [self._number(record, j) for j in features]
        return values, [pa.array([r.cells[j] for r in records], pa.string()) for j in carried]

    def _records(self, chunk: Chunk) -> list[TextRow]:
        records = split_records(chunk, self.layout.delimiter, self.layout.padded)
        return [r for r in records if r.broken or not self.layout.shape.is_comment(r.cells)]

    def _check_fields(self, record: TextRow) -> None:
        width = len(self.columns)
        if record.broken:
            raise self.text.error(record.line, UNCLOSED_QUOTE)
        if len(record.cells) < width or "".join(record.cells[width:]).strip():
            start = quoted(self.layout.delimiter.join(record.cells))
            raise self.text.error(
                record.line,
                f" has {counted(len(record.cells), 'field')} where the table has {width:,}: "
                f"{start}.",
                "Mend the line, or see --delimiter.",
            )

    def _number(self, record: TextRow, column: int) -> float:
        cell, decimal = record.cells[column], self.layout.decimal
        value = np.nan if cell.strip() in self.na_words else parse_number(cell, decimal or ".")
        if value is not None and (decimal or "," not in cell or decimal_evidence(cell) == "."):
            return value
        if any_number(cell) is None:
            problem, remedy = (
                "is not a number.",
                "Mend it, name it in --na-values, or --exclude the column.",
            )
            if not self.named and record.line == self.layout.lines_before_data + 1:
                remedy = "If this line names the columns, use --header."
        elif decimal:
            problem = f"does not have the decimal mark {decimal!r} of the rest."
            remedy = "See --decimal."
        else:
            problem = "may have a decimal comma."
            remedy = "Say which mark it has: --decimal , or --decimal ."
        where = f", column {column + 1} ({quoted(self.columns[column].name)})"
        raise self.text.error(
            record.line, f"{where}: {quoted(cell)} {problem}", remedy, Code.BAD_VALUE
        )


def _has_comment(data: bytes) -> bool:
    return data.lstrip(b" ").startswith(b"#") or any(
        start in data for start in (b"\n#", b"\r#", b" #", b'"#')
    )
