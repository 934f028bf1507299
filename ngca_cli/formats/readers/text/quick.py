"""Parses a well-formed chunk of a text table with pyarrow."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ngca_cli.core.arrays import Array
from ngca_cli.formats.arrow import as_matrix
from ngca_cli.formats.readers.options import WHITESPACE
from ngca_cli.formats.readers.text.cells import MISSING_WORDS
from ngca_cli.formats.readers.text.lines import Chunk
from ngca_cli.formats.readers.text.sniff import Layout

# pyarrow is fastest on blocks that stay in cache, but it pays for each column of each block.
CACHED_BYTES = 512 << 10
BLOCK_LINES = 256
WIDE = 500


@dataclass(frozen=True)
class QuickParser:
    layout: Layout
    na_words: Collection[str]

    @property
    def n_fields(self) -> int:
        return len(self.layout.columns) + self.layout.trailing

    def parse(
        self, chunk: Chunk, features: list[int], carried: list[int]
    ) -> tuple[Array, list[pa.Array]] | None:
        """The chunk's values and carried columns.

        It gives None if the chunk has a fault, a row of empty cells, or a line end within quotes.
        """
        data, quotes = chunk.data, b'"' in chunk.data
        if self.layout.delimiter == WHITESPACE:
            if quotes:
                return None
            data = b"\n".join([b" ".join(line.split()) for line in data.splitlines()]) + b"\n"
        block = max(CACHED_BYTES, BLOCK_LINES * len(data) // chunk.n_lines)
        stacked = self._stacked(data, features) if len(features) > WIDE else None
        numbers = dict.fromkeys(features if stacked is None else [], pa.float64())
        strings = dict.fromkeys(carried, pa.string())
        trailing = dict.fromkeys(range(len(self.layout.columns), self.n_fields), pa.null())
        try:
            wanted = strings | numbers | trailing
            table = self._read(data, wanted, self.n_fields, block) if wanted else {}
            both = strings.keys() & numbers.keys()
            texts = self._read(data, strings, self.n_fields, block) if both else table
        except pa.ArrowInvalid:
            return None
        if not features:  # only the carried cells could show a blank row
            columns = [texts[j].combine_chunks() for j in carried]
            is_plain = (
                columns
                and len(columns[0]) == chunk.n_lines
                and "" not in columns[0].unique().to_pylist()
            )
            return (np.empty((chunk.n_lines, 0)), columns) if is_plain else None
        values = as_matrix([table[j] for j in features]) if stacked is None else stacked
        blank_rows = np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).any()
        if blank_rows or (quotes and len(values) != chunk.n_lines):
            return None
        return values, [texts[j].combine_chunks() for j in carried]

    def _stacked(self, data: bytes, features: list[int]) -> Array | None:
        """The span of the features as one long column, which spares pyarrow's cost for each."""
        mark, lines = self.layout.delimiter.encode(), data.splitlines()
        first, last = min(features), max(features)
        if any(line.count(mark) != self.n_fields - 1 for line in lines):
            return None
        spans = [
            line.split(mark, first)[-1].rsplit(mark, self.n_fields - 1 - last)[0] for line in lines
        ]
        cells = b"\n".join([*spans, b""]).replace(mark, b"\n")
        try:
            column = self._read(cells, {0: pa.float64()}, 1, CACHED_BYTES, blank_is_cell=True)[0]
        except pa.ArrowInvalid:
            return None
        if len(column) != len(lines) * (last + 1 - first):
            return None
        return (
            as_matrix([column]).reshape(len(lines), -1).take(np.subtract(features, first), axis=1)
        )

    def _read(
        self,
        data: bytes,
        types: dict[int, pa.DataType],
        width: int,
        block: int,
        blank_is_cell: bool = False,
    ) -> dict[int, pa.ChunkedArray]:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False, block_size=block, column_names=[*map(str, range(width))]
            ),
            csv.ParseOptions(
                delimiter=self.layout.delimiter,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=not blank_is_cell,
            ),
            csv.ConvertOptions(
                column_types={str(j): kind for j, kind in types.items()},
                include_columns=[*map(str, types)],
                null_values=[*MISSING_WORDS, *self.na_words],
                decimal_point=self.layout.decimal or ".",
            ),
        )
        return dict(zip(types, table.columns, strict=True))


def one_per_line(tokens: bytes) -> Array:
    """The numbers; none at all if any is malformed."""
    try:
        table = csv.read_csv(
            pa.BufferReader(tokens),
            csv.ReadOptions(use_threads=False, block_size=len(tokens) + 1, column_names=["n"]),
            csv.ParseOptions(quote_char=False),
            csv.ConvertOptions(column_types={"n": pa.float64()}, null_values=[]),
        )
    except pa.ArrowInvalid:
        return np.empty(0)
    return as_matrix(table.columns)[:, 0]
