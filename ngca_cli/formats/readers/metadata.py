"""--metadata: a second table, whose columns ride along with the rows of the data."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ngca_cli.base.wording import counted
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.added_columns import WithColumns
from ngca_cli.formats.readers.source import (
    Batch,
    Column,
    Kind,
    Source,
    default_name,
    distinct_names,
)
from ngca_cli.formats.streams import Origin

Cells = list[tuple[Column, pa.ChunkedArray]]


def cells_of(source: Source, runtime: Runtime) -> Cells:
    kept = [j for j, column in enumerate(source.columns) if column.kind != Kind.OTHER]
    batches = [batch.carried for batch in source.batches([], kept, runtime)]
    arrays = map(pa.chunked_array, zip(*batches, strict=True))
    return [(source.columns[j], array) for j, array in zip(kept, arrays, strict=False)]


def cells_of_text(origin: Origin) -> Cells:
    """The first line is names, and every other a row: words cannot show a title or a comment."""
    from ngca_cli.formats.readers.text.lines import CHUNK_BYTES, Text

    text = b"".join(chunk.data for chunk in Text(origin, None).chunks(0, CHUNK_BYTES)).decode(
        errors="replace"
    )
    delimiter = max(",\t;|", key=text.partition("\n")[0].count)
    try:
        names, *rows = csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), delimiter=delimiter)
    except (csv.Error, ValueError) as error:
        raise NgcaError(Code.BAD_TEXT, f"--metadata {origin.name} is no table: {error}.") from None
    for number, row in enumerate(rows, 1):
        if row and len(row) != len(names):
            cause = f"{origin.name} has {counted(len(row), 'field')} in row {number:,}"
            raise NgcaError(Code.BAD_TEXT, f"{cause}, and {counted(len(names), 'name')}.")
    return [
        (
            Column(name or default_name(j)),
            pa.chunked_array([[row[j] if row else "" for row in rows]], pa.string()),
        )
        for j, name in enumerate(names)
    ]


@dataclass
class Metadata:
    """The table of --metadata, held whole.

    It learns where each of the data's files ends as they are read, in their order.
    """

    name: str
    columns: list[Column]
    cells: list[pa.ChunkedArray]
    n_rows: int
    counts: list[int | None]

    @classmethod
    def of(cls, name: str, table: Cells, data: Sequence[Source]) -> "Metadata":
        taken = [column.name for column in data[0].columns]
        names = distinct_names([*taken, *(column.name for column, _ in table)])[len(taken) :]
        columns = [
            Column(name, Kind.METADATA, column.dtype)
            for name, (column, _) in zip(names, table, strict=True)
        ]
        cells, counts = [array for _, array in table], [source.n_rows for source in data]
        metadata = cls(name, columns, cells, len(cells[0]) if cells else 0, counts)
        metadata.check_counts()
        return metadata

    def check_counts(self) -> None:
        if None not in self.counts:
            self.check(sum(filter(None, self.counts)))

    def check(self, n_rows: int) -> None:
        if n_rows != self.n_rows:
            raise NgcaError(
                Code.COLUMN_MISMATCH,
                f"--metadata {self.name} has {counted(self.n_rows, 'row')}, and the data has "
                f"{n_rows:,}.",
                "It needs a row of names, and then one for each row of the data, in order.",
            )

    def rows(self, column: int, first: int, count: int) -> pa.Array:
        """Null past its end, where the data has yet to be counted."""
        cells = self.cells[column][first : first + count]
        return pa.concat_arrays([*cells.chunks, pa.nulls(count - len(cells), cells.type)])


class WithMetadata(WithColumns):
    def __init__(self, source: Source, metadata: Metadata, number: int) -> None:
        super().__init__(source, metadata.columns)
        self.metadata, self.number = metadata, number

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        metadata, width = self.metadata, len(self.source.columns)
        stored = [j for j in carried if j < width]
        first = row = sum(filter(None, metadata.counts[: self.number]))
        for batch in self.source.compact_batches(features, stored, runtime):
            columns = dict(zip(stored, batch.carried, strict=True))
            columns |= {j: metadata.rows(j - width, row, len(batch)) for j in carried if j >= width}
            row += len(batch)
            yield replace(batch, carried=[columns[j] for j in carried])
        metadata.counts[self.number] = row - first
        metadata.check_counts()

    def shards(self, size: int) -> Sequence[Source]:
        """Workers are given only the data."""
        return [WithColumns(shard, self.added) for shard in self.source.shards(size)]
