"""Between Arrow's arrays and NumPy's.

pyarrow's own conversions import pandas where it is installed, which takes longer than most fits.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ngca_cli.core.arrays import Array


def as_matrix(columns: Sequence[pa.Array | pa.ChunkedArray]) -> Array:
    """Columns of any numeric type as a float64 matrix, with NaN for nulls."""
    transposed = np.empty((len(columns), len(columns[0])))
    for target, column in zip(transposed, columns, strict=True):
        for part in column.chunks if isinstance(column, pa.ChunkedArray) else [column]:
            if len(part):
                _copy_floats(part, target[: len(part)])
                target = target[len(part) :]
    return transposed.T


def _copy_floats(array: pa.Array, target: Array) -> None:
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string())  # the direct cast does not round correctly
    if array.type != pa.float64():
        array = array.cast(pa.float64(), safe=False)
    validity, data = array.buffers()
    span = slice(array.offset, array.offset + len(array))
    target[:] = np.frombuffer(data, np.float64, span.stop)[span]
    if array.null_count:
        valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[span]
        target[valid == 0] = np.nan


def from_floats(values: Array) -> pa.Array:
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
