"""Writes Parquet."""

import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from ngca_cli.formats.arrow import FLOAT, PANDAS, from_floats
from ngca_cli.formats.writers.heading import Block, Heading
from ngca_cli.formats.writers.typed import typed_blocks

ROW_GROUP_BYTES = 32 << 20  # each is held in memory, and is one Dask task


def write(file: IO[bytes], heading: Heading, blocks: Iterable[Block]) -> None:
    def arranged(block: Block) -> pa.RecordBatch:
        arrays = [*block.carried, *map(from_floats, block.values.T)]
        batch = pa.RecordBatch.from_arrays(arrays, schema=schema)
        return batch.select(heading.order) if heading.order else batch

    typed = typed_blocks(heading, blocks)
    schema = _schema(heading, first_block := next(typed))
    batches, first = map(arranged, typed), arranged(first_block)
    # Measured numbers rarely repeat, so a dictionary of them would only cost time.
    coded = [name for j, name in enumerate(heading.carried_names) if j not in heading.restored]
    writer = parquet.ParquetWriter(file, first.schema, use_dictionary=coded)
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


def _schema(heading: Heading, block: Block) -> pa.Schema:
    """A column that has kept its type also keeps what pandas and polars had added to that."""
    fields, described = [], []
    for name, column, cells in zip(
        heading.carried_names, heading.carried, block.carried, strict=True
    ):
        metadata = dict(column.field_metadata if cells.type == column.dtype else ())
        if entry := metadata.pop(PANDAS, None):
            described.append(json.loads(entry) | {"name": name, "field_name": name})
        fields.append(pa.field(name, cells.type, metadata=metadata or None))
    fields += [pa.field(name, FLOAT) for name in heading.value_names]
    stated = {"index_columns": [], "column_indexes": [], "columns": described}
    return pa.schema(fields, {PANDAS: json.dumps(stated)} if described else None)
