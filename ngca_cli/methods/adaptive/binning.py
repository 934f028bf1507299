"""One component's values, spread over the two nearest points of a fine grid.

A sum of φ(z) over any number of rows then needs φ at only a few hundred points.
"""

import numpy as np

from ngca_cli.core.arrays import Array, Indices, by_rows

POINTS_PER_UNIT = 64  # of asinh z, so that the grid coarsens in the tails
FEW_TERMS = 1 << 16  # up to which the import of SciPy would cost more than it saves


def spread(z: Array, reach: int) -> tuple[Indices, Array]:
    """For each value, the grid point below it, and the share that goes to the next."""
    position = _position(z, reach)
    below = np.floor(position)
    return below.astype(np.int32), position - below


def cells(z: Array, reach: int) -> Indices:
    """The grid cell of each value of z (m, n), as its place in a table (m, 2·reach)."""
    position = _position(z, reach)
    position += 2 * reach * np.arange(len(z), dtype=np.float32)[:, None]
    return position.astype(np.intp)


def asinh(z: Array) -> Array:
    """The inverse hyperbolic sine. On most processors, NumPy's is ten times slower."""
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


class Spreading:
    """A sparse matrix, (components × grid points, rows): sums over rows become sums over points."""

    def __init__(self, z: Array, reach: int) -> None:
        (m, n), size = z.shape, 2 * reach + 1
        below, share = spread(z, reach)
        below += size * np.arange(m, dtype=np.int32)[:, None]
        self.n_points = m * size
        self.points, self.weights = np.empty((n, 2 * m), np.int32), np.empty((n, 2 * m), z.dtype)
        for j in range(m):  # a column at a time: NumPy is slow along a short last axis
            self.points[:, j], self.points[:, m + j] = below[j], below[j] + 1
            self.weights[:, j], self.weights[:, m + j] = 1 - share[j], share[j]

    def __matmul__(self, rows: Array) -> Array:
        if rows.ndim == 1:
            terms = (self.weights * rows[:, None]).ravel()
            return np.asarray(np.bincount(self.points.ravel(), terms, self.n_points), float)
        if self.points.size * rows.shape[1] < FEW_TERMS:
            return np.column_stack([self @ column for column in rows.T])
        from scipy.sparse import csc_array

        starts = np.arange(0, self.points.size + 1, self.points.shape[1], dtype=np.int32)
        shape = self.n_points, len(rows)
        return csc_array((self.weights.ravel(), self.points.ravel(), starts), shape) @ by_rows(rows)
