"""Gives each column the one type that Parquet and HDF5 need for all of its rows."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain

import numpy as np
import pyarrow as pa

from ngca_cli.base.wording import quoted
from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.arrow import FLOAT, as_matrix, from_floats, plain
from ngca_cli.formats.readers.source import Column, Kind
from ngca_cli.formats.readers.text.cells import MISSING_WORDS
from ngca_cli.formats.spool import Spool
from ngca_cli.formats.writers.heading import Block, Heading

# Narrowest first: the text that a type holds without loss. It holds neither 007 nor a 20-digit key.
LOSSLESS = {
    pa.int64(): r"^[+-]?(?:0|[1-9]\d{0,17})$",
    FLOAT: r"^[+-]?(?:0|[1-9]\d{0,14}|(?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?|\d[eE][+-]?\d+)$",
}
MOST_SPELLINGS = 1_000  # a column with more holds measurements, and no codes


def typed_blocks(heading: Heading, blocks: Iterable[Block]) -> Iterator[Block]:
    """Blocks whose types are settled. There is always one, if only an empty one."""
    blocks = _with_first_types(heading, blocks)
    if (first := next(blocks, None)) is None:
        carried = [pa.nulls(0, column.dtype or pa.string()) for column in heading.carried]
        yield Block(np.empty((0, len(heading.value_names))), carried)
        return
    unsettled: dict[int, _Text | _Restored] = {}
    for j, (column, array) in enumerate(zip(heading.carried, first.carried, strict=True)):
        if j in heading.restored and not pa.types.is_floating(column.dtype):
            unsettled[j] = _Restored()
        elif _may_be_numbers(column) and array.type == pa.string():
            unsettled[j] = _Text()
    if not unsettled:
        yield from chain([first], blocks)
        return

    # The last row may change a type, so the rows wait on disk.
    with closing(Spool()) as waiting:
        for block in chain([first], blocks):
            waiting.append([*block.carried, *map(from_floats, block.values.T)])
            for j, settling in unsettled.items():
                settling.see(block.carried[j])
        for arrays in waiting:
            carried, values = arrays[: len(first.carried)], arrays[len(first.carried) :]
            for j, settling in unsettled.items():
                carried[j] = settling.settled(carried[j])
            yield Block(as_matrix(values) if values else np.empty((len(arrays[0]), 0)), carried)


def _may_be_numbers(column: Column) -> bool:
    return column.kind in (Kind.NUMBER, Kind.LABEL) and not column.is_verbatim


class _Text:
    """Numbers that were read as text become numbers, if all of their column allows it."""

    def __init__(self) -> None:
        self.types, self.spellings = list(LOSSLESS), set[str]()

    def see(self, text: pa.Array) -> None:
        from pyarrow import compute

        text = _present(text)
        self.types = [
            dtype
            for dtype in self.types
            if not compute.match_substring_regex(text, LOSSLESS[dtype]).false_count
        ]
        if self.types and len(self.spellings) <= MOST_SPELLINGS:
            self.spellings.update(text.drop_null().unique()[: MOST_SPELLINGS + 1].to_pylist())

    def settled(self, text: pa.Array) -> pa.Array:
        from pyarrow import compute

        if not self.types or self._would_merge_codes():
            return text
        return compute.utf8_ltrim(_present(text), "+").cast(self.types[0])

    def _would_merge_codes(self) -> bool:
        """Whether it has both 3.1 and 3.10, as a column of versions may."""
        if len(self.spellings) > MOST_SPELLINGS:
            return False
        fractions = [value for value in map(float, self.spellings) if value % 1]
        return len(set(fractions)) < len(fractions)


class _Restored:
    """A feature of whole numbers, flags or decimals becomes floats if any of its cells changes."""

    def __init__(self) -> None:
        self.has_changed = False

    def see(self, cells: pa.Array) -> None:
        self.has_changed |= cells.type == FLOAT

    def settled(self, cells: pa.Array) -> pa.Array:
        return from_floats(as_matrix([cells])[:, 0]) if self.has_changed else cells


def _with_first_types(heading: Heading, blocks: Iterable[Block]) -> Iterator[Block]:
    types: list[pa.DataType] = []
    for block in blocks:
        types = types or [
            _first_type(column, array, j in heading.restored)
            for j, (column, array) in enumerate(zip(heading.carried, block.carried, strict=True))
        ]
        carried = []
        for j, (array, dtype) in enumerate(zip(block.carried, types, strict=True)):
            if j in heading.restored and array.type != dtype:
                array = from_floats(as_matrix([array])[:, 0])
                carried.append(array.cast(dtype) if pa.types.is_floating(dtype) else array)
                continue
            try:
                carried.append(_cast(array, dtype))
            except pa.ArrowException:
                raise _mismatch(heading.carried[j], dtype, array.type) from None
        yield Block(block.values, carried)


def _first_type(column: Column, array: pa.Array, is_restored: bool) -> pa.DataType:
    if is_restored or pa.types.is_null(array.type):
        return column.dtype or pa.string()
    return array.type


def _cast(array: pa.Array, dtype: pa.DataType) -> pa.Array:
    if array.type == dtype:
        return array
    if pa.types.is_dictionary(dtype):  # as when one input has categories, and another strings
        encoded = plain(array).cast(dtype.value_type).dictionary_encode()
        places = encoded.indices.cast(dtype.index_type)
        return pa.DictionaryArray.from_arrays(places, encoded.dictionary, ordered=dtype.ordered)
    return plain(array).cast(dtype)


def _mismatch(column: Column, first: pa.DataType, later: pa.DataType) -> NgcaError:
    cause = f"Column {quoted(column.name)} is {first} in one input and {later} in another."
    return NgcaError(Code.COLUMN_MISMATCH, cause, "Write CSV, or --exclude it.")


def _present(text: pa.Array) -> pa.Array:
    from pyarrow import compute

    text = compute.utf8_trim_whitespace(text)
    words = pa.array([word.lower() for word in MISSING_WORDS])
    return compute.if_else(compute.is_in(compute.utf8_lower(text), words), None, text)
