"""Nearest rows, by brute force: in tens of dimensions, a tree is slower than a matrix product."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.kernels import squared_distances

QUERY_ROWS = 128  # their distances stay in cache


def nearest(queries: Array, points: Array, count: int) -> tuple[Indices, Array]:
    """For each query, its `count` nearest points and their distances, the nearest first."""
    return _least(_squared_distances(queries, points), min(count, len(points)))


def neighbours(points: Array, count: int, tied_within: float = 0) -> tuple[Indices, Array]:
    """Each point's `count` nearest among the other points (n, m), and their distances.

    Distances under `tied_within` count as that, and a fixed lottery chooses among such ties.
    """
    n = len(points)
    lots = tied_within**2 * np.random.default_rng(0).uniform(0.99, 1, 2 * n).astype(points.dtype)

    # With two more columns, one product gives ‖a‖² − 2a·b + ‖b‖².
    lengths, ones = np.einsum("ij,ij->i", points, points), np.ones(n, points.dtype)
    left, right = (
        np.column_stack([points, lengths, ones]),
        np.vstack([-2 * points.T, ones, lengths]),
    )

    def blocks() -> Iterator[Array]:
        for start in range(0, n, QUERY_ROWS):
            squares = left[start : start + QUERY_ROWS] @ right
            if tied_within:
                np.maximum(
                    squares, sliding_window_view(lots, n)[start:][: len(squares)], out=squares
                )
            np.fill_diagonal(squares[:, start:], np.inf)
            yield squares

    return _least(blocks(), min(count, n - 1))


def count_within(queries: Array, points: Array, squared_radius: float) -> Indices:
    """For each query, how many of the points lie so near it."""
    blocks = _squared_distances(queries, points)
    counts = [np.sum(squares <= squared_radius, axis=1) for squares in blocks]
    return np.concatenate([np.empty(0, np.int64), *counts])


def _squared_distances(queries: Array, points: Array) -> Iterator[Array]:
    for start in range(0, len(queries), QUERY_ROWS):
        yield squared_distances(queries[start : start + QUERY_ROWS], points)


def _least(blocks: Iterable[Array], count: int) -> tuple[Indices, Array]:
    """The places of the least squared distances in each row, and the distances themselves."""
    found, least = [np.empty((0, count), np.intp)], [np.empty((0, count))]
    for squares in blocks:
        rows = np.arange(len(squares))
        places, values = np.empty((len(rows), count), np.intp), np.empty((len(rows), count))
        for rank in range(count):  # for a few, argmin's vector code is far quicker than a partition
            places[:, rank] = nearest_places = squares.argmin(axis=1)
            values[:, rank], squares[rows, nearest_places] = squares[rows, nearest_places], np.inf
        found.append(places)
        least.append(values)
    return np.vstack(found), np.sqrt(np.vstack(least).clip(0))
