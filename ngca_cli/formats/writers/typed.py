"""Gives each carried column the one type that Parquet and HDF5 need for all of its rows."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted
from ngca_cli.engine.spill import spilling
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.arrow import as_matrix, from_floats
from ngca_cli.formats.readers.source import Kind
from ngca_cli.formats.readers.text.cells import MISSING_WORDS
from ngca_cli.formats.writers.heading import Block, Heading

# Narrowest first: the text that a type holds without loss. It holds neither 007 nor a 20-digit key.
LOSSLESS = {
    pa.int64(): r"^[+-]?(?:0|[1-9]\d{0,17})$",
    pa.float64(): r"^[+-]?(?:0|[1-9]\d{0,14}|(?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?|\d[eE][+-]?\d+)$",
}


def typed_blocks(heading: Heading, blocks: Iterable[Block]) -> Iterator[Block]:
    """Numbers that were read as text become numbers, if all of their column allows it.

    There is always a block, if only an empty one.
    """
    blocks = _with_first_types(heading, blocks)
    if (first := next(blocks, None)) is None:
        carried = [pa.nulls(0, column.dtype or pa.string()) for column in heading.carried]
        yield Block(np.empty((0, len(heading.value_names))), carried)
        return
    candidates = {
        j: list(LOSSLESS)
        for j, (column, array) in enumerate(zip(heading.carried, first.carried, strict=True))
        if column.kind in (Kind.NUMBER, Kind.LABEL) and array.type == pa.string()
    }
    if not candidates:
        yield from chain([first], blocks)
        return

    # The last row may change a type, so the rows wait on disk.
    with tempfile.TemporaryFile() as scratch:
        schema = record_batch(heading, first).schema
        with spilling(), pa.ipc.new_stream(scratch, schema) as waiting:
            for block in chain([first], blocks):
                waiting.write(record_batch(heading, block))
                for j, types in candidates.items():
                    types[:] = [dtype for dtype in types if _holds(dtype, block.carried[j])]
        scratch.seek(0)
        for batch in pa.ipc.open_stream(scratch):
            carried = batch.columns[: len(first.carried)]
            values = batch.columns[len(carried) :]
            for j, types in candidates.items():
                carried[j] = _as_numbers(carried[j], types[0]) if types else carried[j]
            yield Block(as_matrix(values) if values else np.empty((len(batch), 0)), carried)


def record_batch(heading: Heading, block: Block) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays(
        [*block.carried, *map(from_floats, block.values.T)], names=heading.names
    )


def _with_first_types(heading: Heading, blocks: Iterable[Block]) -> Iterator[Block]:
    types: list[pa.DataType] = []
    for block in blocks:
        types = types or [
            (column.dtype or pa.string()) if pa.types.is_null(array.type) else array.type
            for column, array in zip(heading.carried, block.carried, strict=True)
        ]
        carried = []
        for column, array, dtype in zip(heading.carried, block.carried, types, strict=True):
            try:
                carried.append(array if array.type == dtype else array.cast(dtype))
            except pa.ArrowException:
                raise NgcaError(
                    Code.COLUMN_MISMATCH,
                    f"Column {quoted(column.name)} is {dtype} in one input and {array.type} in "
                    "another.",
                    "Write CSV, or --exclude it.",
                ) from None
        yield Block(block.values, carried)


def _present(text: pa.Array) -> pa.Array:
    from pyarrow import compute

    text = compute.utf8_trim_whitespace(text)
    words = pa.array([word.lower() for word in MISSING_WORDS])
    return compute.if_else(compute.is_in(compute.utf8_lower(text), words), None, text)


def _holds(dtype: pa.DataType, text: pa.Array) -> bool:
    from pyarrow import compute

    return not compute.match_substring_regex(_present(text), LOSSLESS[dtype]).false_count


def _as_numbers(text: pa.Array, dtype: pa.DataType) -> pa.Array:
    from pyarrow import compute

    return compute.utf8_ltrim(_present(text), "+").cast(dtype)
