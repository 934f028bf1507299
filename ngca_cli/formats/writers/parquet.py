"""Writes Parquet."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.typed import record_batch, typed_blocks

ROW_GROUP_BYTES = 32 << 20  # each is held in memory, and is one Dask task


def write(file: IO[bytes], heading: Heading, blocks: Iterable[Block]) -> None:
    def arranged(block: Block) -> pa.RecordBatch:
        batch = record_batch(heading, block)
        return batch.select(heading.order) if heading.order else batch

    batches = map(arranged, typed_blocks(heading, blocks))
    first = next(batches)
    # Measured numbers rarely repeat, so a dictionary of them would only cost time.
    writer = parquet.ParquetWriter(file, first.schema, use_dictionary=heading.carried_names)
    try:
        group, size = list[pa.RecordBatch](), 0
        for batch in chain([first], batches):
            if size >= ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group))
                group, size = [], 0
            group.append(batch)
            size += batch.nbytes
        writer.write_table(pa.Table.from_batches(group))
    except BaseException:
        with suppress(Exception):  # its own complaint would hide the cause
            writer.close()
        raise
    writer.close()
