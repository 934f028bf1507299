"""Between Arrow's arrays and NumPy's.

pyarrow's own conversions import pandas where it is installed, which takes longer than most fits.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from ngca_cli.core.arrays import Array, Indices, Mask

FLOAT = pa.float64()
PANDAS = b"pandas"  # the key under which pandas describes a table in its metadata


def as_matrix(
    columns: Sequence[pa.Array] | Sequence[pa.ChunkedArray], by_columns: bool = False
) -> Array:
    """Columns of any numeric type as a float64 matrix, with NaN for nulls. It is their one copy."""
    arrays, schema = [*map(_floats, columns)], _schema_of_floats(len(columns))
    if all(isinstance(array, pa.Array) for array in arrays):
        batches = [pa.RecordBatch.from_arrays(arrays, schema=schema)]  # a table costs much more
    else:
        batches = pa.Table.from_arrays(arrays, schema=schema).to_batches()
    layout = {"null_to_nan": True, "row_major": not by_columns}
    parts = [batch.to_tensor(**layout).to_numpy() for batch in batches if len(batch)]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, len(columns))), *parts])


@lru_cache(8)
def _schema_of_floats(width: int) -> pa.Schema:
    return pa.schema([("", FLOAT)] * width)


def _floats(array: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if array.type == FLOAT:
        return array
    array = plain(array)
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string())  # the direct cast does not round correctly
    return array.cast(FLOAT, safe=False)


def from_floats(values: Array | Indices) -> pa.Array:
    """A vector as an Arrow array, with nulls for NaN."""
    values = np.ascontiguousarray(values, np.float64)
    missing = np.isnan(values)
    validity = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    return pa.Array.from_buffers(pa.float64(), len(values), [validity, pa.py_buffer(values)])


def from_strings(strings: Sequence[str]) -> pa.Array:
    encoded = [string.encode(errors="backslashreplace") for string in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def plain(array: pa.Array) -> pa.Array:
    """The array without the encodings that many of Arrow's functions do not take."""
    if pa.types.is_dictionary(array.type):
        return plain(array.dictionary).take(array.indices)
    if isinstance(array, pa.ExtensionArray) and pa.types.is_integer(array.storage.type):
        return array.storage
    return array


def is_string(dtype: pa.DataType) -> bool:
    if pa.types.is_dictionary(dtype):
        return is_string(dtype.value_type)
    return dtype in (pa.string(), pa.large_string(), pa.string_view())


def as_strings(array: pa.Array) -> pa.Array:
    """Any column as strings and nulls. Floats get the fewest digits that read back exactly."""
    array = plain(array)
    try:
        return array.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array([None if v is None else str(v) for v in array.to_pylist()], pa.string())


def as_text(array: pa.Array, null: str = "") -> pa.Array:
    """Any column as strings, with no nulls."""
    text = as_strings(array)
    return text.fill_null(null) if text.null_count else text


def in_type_of(given: pa.Array, texts: Sequence[str | None], stays: Mask) -> pa.Array:
    """The `given` cells where they stay, and `texts` elsewhere, in their type if it holds those."""
    from pyarrow import compute

    cells, new = plain(given), pa.array(texts, pa.string(), mask=stays)
    try:
        cells = compute.if_else(stays, cells, new.cast(cells.type))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return compute.if_else(stays, as_strings(cells), new)
    if not pa.types.is_dictionary(given.type):
        return cells
    levels = pa.concat_arrays([given.dictionary, cells.drop_null()]).unique()
    places = compute.index_in(cells, levels).cast(given.type.index_type)
    return pa.DictionaryArray.from_arrays(places, levels, ordered=given.type.ordered)
