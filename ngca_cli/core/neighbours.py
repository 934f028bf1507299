"""Nearest rows, by brute force: in tens of dimensions, a tree is slower than a matrix product."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices

QUERY_ROWS = 256  # their distances stay in cache


def nearest(queries: Array, points: Array, count: int) -> tuple[Indices, Array]:
    """For each query, its `count` nearest points and their distances, the nearest first."""
    count = min(count, len(points))
    doubled, lengths = -2 * points.T, np.einsum("ij,ij->i", points, points)
    found, squares = np.empty((len(queries), count), np.intp), np.empty((len(queries), count))
    for start in range(0, len(queries), QUERY_ROWS):
        own = slice(start, start + QUERY_ROWS)
        partial = queries[own] @ doubled
        partial += lengths
        found[own] = np.argpartition(partial, count - 1, axis=1)[:, :count]
        squares[own] = np.take_along_axis(partial, found[own], axis=1)
    order = np.argsort(squares, axis=1)
    squares = np.take_along_axis(squares, order, 1) + np.sum(queries**2, axis=1, keepdims=True)
    return np.take_along_axis(found, order, 1), np.sqrt(squares.clip(0))


def neighbours(points: Array, count: int) -> tuple[Indices, Array]:
    """The same among the points themselves, each without itself."""
    found, distances = nearest(points, points, count + 1)
    return found[:, 1:], distances[:, 1:]
