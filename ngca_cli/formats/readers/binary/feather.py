"""Reads Arrow's IPC files and streams. Feather is another name for the files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa

from ngca_cli.formats.readers.binary.arrow_source import ArrowSource
from ngca_cli.formats.readers.binary.ipc_sizes import batch_sizes
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Source, check_width
from ngca_cli.formats.streams import Origin


class FeatherSource(ArrowSource):
    description = "Arrow"

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin, self.mark = origin, origin.head(4)
        with self._open() as (schema, _):
            check_width(len(schema), origin)
        if self.mark != b"FEA1":
            self._count_rows(len(schema))
        self.set_columns(schema)

    def _count_rows(self, width: int) -> None:
        """Counts the rows from the metadata, so that an oversized batch is refused before
        unpacking.
        """
        with self.origin.parsing(), self.origin.seekable() as file:
            for n_rows, size in batch_sizes(file):
                self.origin.check_unpacked(max(size, n_rows * width // 8))
                self.total_rows += n_rows

    def record_batches(
        self, fields: list[int], size: int, threads: int
    ) -> Iterator[list[pa.Array]]:
        with self._open() as (_, batches):
            for batch in batches:
                batch.validate(full=True)  # the bytes are used as they are, so damage could crash
                for start in range(0, batch.num_rows, size):
                    yield [batch.column(field).slice(start, size) for field in fields]

    def shards(self, size: int) -> list[Source]:
        return [self]

    @contextmanager
    def _open(self) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
        with self.origin.parsing(), self.origin.seekable() as file:
            yield self._reader(file)

    def _reader(self, file: IO[bytes]) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        if self.mark == b"FEA1":
            from pyarrow import feather

            table = feather.read_table(file, use_threads=False)
            return table.schema, iter(table.to_batches())
        options = pa.ipc.IpcReadOptions(use_threads=False)
        if self.mark == b"ARRO":
            whole = pa.ipc.open_file(file, options=options)
            return whole.schema, map(whole.get_batch, range(whole.num_record_batches))
        stream = pa.ipc.open_stream(file, options=options)
        return stream.schema, iter(stream)
