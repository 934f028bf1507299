"""--metadata: a second table, whose columns ride along with the rows of the data."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from ngca_cli.base.wording import counted
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message, NgcaError
from ngca_cli.formats.readers.added_columns import WithColumns
from ngca_cli.formats.readers.joining import Cells, Join, find_join
from ngca_cli.formats.readers.source import (
    Batch,
    Column,
    Kind,
    Source,
    default_name,
    distinct_names,
)
from ngca_cli.formats.streams import Origin


def cells_of(source: Source, runtime: Runtime) -> Cells:
    kept = [j for j, column in enumerate(source.columns) if column.kind != Kind.OTHER]
    batches = [batch.carried for batch in source.batches([], kept, runtime)]
    arrays = map(pa.concat_arrays, zip(*batches, strict=True))
    return [(source.columns[j], array) for j, array in zip(kept, arrays, strict=False)]


def cells_of_text(origin: Origin) -> Cells:
    """The first line is names, and every other a row: words cannot show a title or a comment."""
    from ngca_cli.formats.readers.text.lines import CHUNK_BYTES, Text
    from ngca_cli.formats.readers.text.records import next_cells

    text = b"".join(chunk.data for chunk in Text(origin, None).chunks(0, CHUNK_BYTES)).decode(
        errors="replace"
    )
    delimiter = max(",\t;|", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), delimiter=delimiter)
    try:
        names, *rows = iter(lambda: next_cells(reader), None)
    except (csv.Error, ValueError) as error:
        raise NgcaError(
            Code.BAD_TEXT, f"--metadata {origin.name} is not a table: {error}."
        ) from None
    for number, row in enumerate(rows, 1):
        if row and len(row) != len(names):
            cause = f"{origin.name} has {counted(len(row), 'field')} in row {number:,}"
            raise NgcaError(Code.BAD_TEXT, f"{cause}, and {counted(len(names), 'name')}.")
    return [
        (
            Column(name or default_name(j)),
            pa.array([row[j] if row else "" for row in rows], pa.string()),
        )
        for j, name in enumerate(names)
    ]


@dataclass
class Metadata:
    """The table of --metadata, held whole.

    With no `join`, it goes row for row, and learns where each of the data's files ends as they are
    read, in their order.
    """

    name: str
    columns: list[Column]
    cells: list[pa.Array]
    n_rows: int
    counts: list[int | None]
    join: Join | None
    doubts: list[Message]  # on going row for row

    @classmethod
    def of(cls, name: str, table: Cells, data: Sequence[Source], join_by: str | None) -> "Metadata":
        taken = [column.name for column in data[0].columns]
        names = distinct_names([*taken, *(column.name for column, _ in table)])[len(taken) :]
        columns = [
            replace(column, name=name, kind=Kind.METADATA)
            for name, (column, _) in zip(names, table, strict=True)
        ]
        cells, counts = [array for _, array in table], [source.n_rows for source in data]
        join, doubts = find_join(name, table, data[0], join_by)
        metadata = cls(name, columns, cells, len(cells[0]) if cells else 0, counts, join, doubts)
        metadata.check_counts()
        return metadata

    @property
    def notes(self) -> list[str]:
        return [self.join.note] if self.join else []

    @property
    def warnings(self) -> list[Message]:
        return self.join.warnings if self.join else self.doubts

    def check_counts(self) -> None:
        if None not in self.counts:
            self.check(sum(filter(None, self.counts)))

    def check(self, n_rows: int) -> None:
        if n_rows != self.n_rows and not self.join:
            raise NgcaError(
                Code.COLUMN_MISMATCH,
                f"--metadata {self.name} has {counted(self.n_rows, 'row')}, and the data has "
                f"{n_rows:,}.",
                "It needs a row of names, and then either a column of ids that the data has too, "
                "or one row for each row of the data, in order.",
            )

    def rows(self, column: int, first: int, count: int) -> pa.Array:
        """Null past its end, where the data has yet to be counted."""
        cells = self.cells[column][first : first + count]
        if len(cells) == count:
            return cells
        return pa.concat_arrays([cells, pa.nulls(count - len(cells), cells.type)])


class WithMetadata(WithColumns):
    def __init__(self, source: Source, metadata: Metadata, number: int) -> None:
        super().__init__(source, metadata.columns)
        self.metadata, self.number = metadata, number

    def compact_batches(
        self, features: list[int], carried: list[int], runtime: Runtime
    ) -> Iterator[Batch]:
        metadata, join, width = self.metadata, self.metadata.join, len(self.source.columns)
        wanted = [j for j in carried if j >= width]
        # One whole reading is enough to find the ids that the metadata lacks.
        is_joined = join and (wanted or self.number not in join.lacking)
        keys = join.places_in(self.source) if is_joined else []
        stored = list(dict.fromkeys([*(j for j in carried if j < width), *keys]))
        first = row = sum(filter(None, metadata.counts[: self.number]))
        n_lacking = 0
        for batch in self.source.compact_batches(features, stored, runtime):
            columns = dict(zip(stored, batch.carried, strict=True))
            if is_joined:
                places = join.rows([(self.source.columns[j], columns[j]) for j in keys])
                columns |= {j: metadata.cells[j - width].take(places) for j in wanted}
                n_lacking += places.null_count
            else:
                columns |= {j: metadata.rows(j - width, row, len(batch)) for j in wanted}
            row += len(batch)
            yield replace(batch, carried=[columns[j] for j in carried])
        if is_joined:
            join.lacking[self.number] = n_lacking
        metadata.counts[self.number] = row - first
        metadata.check_counts()
