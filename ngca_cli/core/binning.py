"""One component's values, spread over the two nearest points of a fine grid.

A sum of φ(z) over any number of rows then needs φ at only a few hundred points.
"""

from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array, Indices

POINTS_PER_UNIT = 64  # of asinh z, so that the grid coarsens in the tails


def spread(z: Array, reach: int) -> tuple[Indices, Array]:
    """For each value, the grid point below it, and the share that goes to the next."""
    position = _position(z, reach)
    below = np.floor(position)
    return below.astype(np.int32), position - below


def cells(z: Array, reach: int) -> Indices:
    """For z (m, n), each value's place in a table (m, 2·reach) of the cells between grid points."""
    position = _position(z, reach)
    position += 2 * reach * np.arange(len(z), dtype=np.float32)[:, None]
    return position.astype(np.intp)


def asinh(z: Array) -> Array:
    """Written out, since NumPy's own is vectorised on few processors, and ten times slower."""
    size = np.abs(z)
    result: Array = np.square(size)
    result += 1
    np.sqrt(result, out=result)
    result += size
    return np.copysign(np.log(result, out=result), z, out=result)


def _position(z: Array, reach: int) -> Array:
    position = asinh(z.astype(np.float32, copy=False))
    position *= POINTS_PER_UNIT
    position += reach
    return np.clip(position, 0, 2 * reach - 0.5, out=position)


def grid(reach: int) -> Array:
    return np.sinh(np.arange(-reach, reach + 1) / POINTS_PER_UNIT)


def reach_for(largest: float) -> int:
    """The points on each side of 0 that it takes to hold values up to `largest`."""
    return int(np.arcsinh(largest) * POINTS_PER_UNIT) + 2


def binned(z: Array, folds: list[slice]) -> tuple[Array, Array]:
    """The grid points that a vector's values touch, and each fold's weight on each."""
    reach = reach_for(np.abs(z).max())
    below, share = spread(z, reach)
    size = 2 * reach + 1
    weights = np.array(
        [
            np.bincount(below[fold], 1 - share[fold], size)
            + np.bincount(below[fold] + 1, share[fold], size)
            for fold in folds
        ]
    )
    touched = weights.any(axis=0)
    return grid(reach)[touched], weights[:, touched]


def spreading_matrix(z: Array, reach: int) -> Any:
    """Sparse, (components × grid points, rows): sums over rows become sums over grid points."""
    from scipy.sparse import csc_array

    (m, n), size = z.shape, 2 * reach + 1
    below, share = spread(z, reach)
    below += size * np.arange(m, dtype=np.int32)[:, None]
    points, weights = np.empty((n, 2, m), np.int32), np.empty((n, 2, m), z.dtype)
    points[:, 0], points[:, 1] = below.T, below.T + 1
    weights[:, 0], weights[:, 1] = 1 - share.T, share.T
    starts = np.arange(0, 2 * m * n + 1, 2 * m, dtype=np.int32)
    return csc_array((weights.ravel(), points.ravel(), starts), shape=(m * size, n))
