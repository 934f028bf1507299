"""Sparse matrices, read some rows at a time."""

from functools import cache
from typing import Any

import numpy as np

from ngca_cli.errors import Code, NgcaError
from ngca_cli.formats.readers.arrays.variable import Variable
from ngca_cli.formats.streams import Origin


def compressed_variable(
    path: str, shape: tuple[int, ...], parts: tuple[Any, Any, Any], major: int, origin: Origin
) -> Variable:
    """A sparse variable from its data, indices and pointers. `major` is 0 for CSR and 1 for CSC.

    Along that axis the parts are read as they are needed. The other takes all of them at once.
    """
    from scipy.sparse import csr_array

    data, indices, pointers = parts

    def lines(span: slice) -> Any:
        starts = np.asarray(pointers[span.start : span.stop + 1], np.int64)
        try:
            entries, size = slice(starts[0], starts[-1]), (span.stop - span.start, shape[1 - major])
            values = np.asarray(data[entries], np.result_type(data.dtype, np.float32))
            starts = (starts - starts[0]).astype(np.int32 if len(values) < 1 << 31 else np.int64)
            matrix = csr_array((values, np.asarray(indices[entries]), starts), size)
            matrix.check_format()
            if not matrix.has_canonical_format:  # a cell's entries are to be transformed as one
                matrix = matrix.copy()
                matrix.sum_duplicates()
        except (IndexError, ValueError):
            cause = f"{origin.name} has a damaged sparse matrix at {path or '/'}."
            raise NgcaError(Code.DAMAGED_FILE, cause) from None
        return matrix

    @cache
    def crosswise() -> Any:
        origin.check_unpacked(12 * len(data) + 8 * sum(shape))
        return lines(slice(0, shape[major])).T.tocsr()

    def slab(axis: int, span: slice) -> Any:
        part = lines(span) if axis == major else crosswise()[span]
        return part.T if axis else part

    return Variable(path, shape, data.dtype, slab, is_sparse=True)


def held_variable(path: str, matrix: Any, origin: Origin) -> Variable:
    """A variable for a dense array in memory, or for one of SciPy's sparse ones."""
    if isinstance(matrix, np.ndarray):
        return Variable.of(path, matrix)
    origin.check_unpacked(8 * sum(matrix.shape))
    matrix = matrix if matrix.format in ("csr", "csc") else matrix.tocsr()
    parts = matrix.data, matrix.indices, matrix.indptr
    return compressed_variable(path, matrix.shape, parts, int(matrix.format == "csc"), origin)
