"""Reads Parquet files, a batch of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

import pyarrow as pa
from pyarrow import parquet

from ngca_cli.formats.readers.binary.arrow_source import ArrowSource
from ngca_cli.formats.readers.options import ReadOptions
from ngca_cli.formats.readers.source import Source
from ngca_cli.formats.streams import Origin

READ_BUFFER = 64 << 10  # per column; without one, pyarrow reads a row group's columns whole


class ParquetSource(ArrowSource):
    description = "Parquet"
    is_columnar = True
    n_rows: int

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin = origin
        with self._open() as file:
            metadata = file.metadata
            self.groups = {
                i: metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)
            }
            self.n_rows = self.total_rows = sum(self.groups.values())
            self.set_columns(file.schema_arrow)

    def record_batches(
        self, fields: list[int], size: int, threads: int
    ) -> Iterator[list[pa.Array]]:
        # Fields cannot be asked for if they share a name, or if `p.x` could mean a part of `p`.
        known = set(self.fields)
        dotted = (name[:at] for name in known for at, mark in enumerate(name) if mark == ".")
        every = (
            len(fields) == len(self.fields)
            or len(known) < len(self.fields)
            or not known.isdisjoint(dotted)
        )
        names = None if every else [self.fields[field] for field in fields]
        if pooled := threads > 2:  # with two, the other thread is busy with the sums
            pa.set_cpu_count(threads)
        with self._open() as file:
            # Batches keep their size across row groups, but pyarrow cannot join nested columns.
            nested = any(pa.types.is_nested(field.type) for field in file.schema_arrow)
            for groups in [[group] for group in self.groups] if nested else [[*self.groups]]:
                for batch in file.iter_batches(size, groups, names, pooled):
                    yield [batch.column(field) for field in fields] if every else batch.columns

    def shards(self, size: int) -> list[Source]:
        shards: list[ParquetSource] = []
        row = 0
        for group, count in self.groups.items():
            if not shards or 8 * len(self.columns) * (shards[-1].n_rows + count) > size:
                shards.append(shard := copy(self))
                shard.groups, shard.first_row, shard.n_rows = {}, row, 0
            shard.groups[group] = count
            shard.n_rows += count
            row += count
        return list(shards)

    @contextmanager
    def _open(self) -> Iterator[parquet.ParquetFile]:
        with self.origin.reading(), self.origin.seekable() as stream:
            # By path, pyarrow's threads read without the GIL.
            where = pa.OSFile(self.origin.path) if self.origin.is_plain_file else stream
            try:
                with parquet.ParquetFile(where, pre_buffer=False, buffer_size=READ_BUFFER) as file:
                    yield file
            except UnicodeDecodeError as error:
                raise OSError("a name is not UTF-8") from error
