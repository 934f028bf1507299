"""Blocks of rows that may be sparse. No zero is ever stored for the sake of centring."""

from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array

Compact = Any  # (n, d): a float64 array, or SciPy's CSR array, which is imported only for one


def is_sparse(x: Compact) -> bool:
    return not isinstance(x, np.ndarray)


def dense(x: Compact) -> Array:
    return np.asarray(x.toarray(), float) if is_sparse(x) else x


def n_bytes(x: Compact) -> int:
    return int(x.data.nbytes + x.indices.nbytes if is_sparse(x) else x.nbytes)


def with_values(x: Compact, values: Array) -> Compact:
    """A sparse block with other values in the same cells."""
    return type(x)((values, x.indices, x.indptr), x.shape)


def narrowed(x: Compact) -> Compact:
    """The block in float32, if that changes no value."""
    values = x.data if is_sparse(x) else x
    with np.errstate(over="ignore"):
        for part in (values[:1], values):
            if not np.array_equal(single := part.astype(np.float32), part):
                return x
    return with_values(x, single) if is_sparse(x) else single


def widened(x: Compact) -> Compact:
    return (
        with_values(x, x.data.astype(float, copy=False)) if is_sparse(x) else np.asarray(x, float)
    )


def centred_times(x: Compact, mean: Array, matrix: Array) -> Array:
    """(x − mean) @ matrix."""
    return x @ matrix - mean @ matrix if is_sparse(x) else (x - mean) @ matrix


def centred_squares(x: Compact, mean: Array, weights: Array) -> Array:
    """(x − mean)² @ weights, for `weights` (d,)."""
    if not is_sparse(x):
        return np.square(x - mean) @ weights
    beyond_zero = x.data * (x.data - 2 * mean[x.indices])
    return with_values(x, beyond_zero) @ weights + mean**2 @ weights
