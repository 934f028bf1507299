"""Between Arrow's arrays and NumPy's.

pyarrow's own conversions import pandas where it is installed, which takes longer than most fits.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ngca_cli.core.arrays import Array, Indices

FLOAT = pa.float64()


def as_matrix(columns: Sequence[pa.Array] | Sequence[pa.ChunkedArray]) -> Array:
    """Columns of any numeric type as a float64 matrix, with NaN for nulls. It is their one copy."""
    table = pa.Table.from_arrays([*map(_floats, columns)], [""] * len(columns))
    parts = [
        batch.to_tensor(null_to_nan=True).to_numpy() for batch in table.to_batches() if len(batch)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, len(columns))), *parts])


def _floats(array: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if array.type == FLOAT:
        return array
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


def as_text(array: pa.Array, null: str = "") -> pa.Array:
    """Any column as strings. Floats get the fewest digits that read back exactly."""
    try:
        text = array.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        text = pa.array([None if v is None else str(v) for v in array.to_pylist()], pa.string())
    return text.fill_null(null) if text.null_count else text
