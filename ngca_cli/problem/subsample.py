"""The rows for work that cannot be done on a whole long table."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.redundancy import distinct_rows
from ngca_cli.problem import Problem

FAR_SHARE = 0.01  # of the pool


def long_sample(problem: Problem) -> Array:
    """Distinct raw rows, in the table's order: as many as are quick to fit again."""
    if not problem.is_sampled:
        return _whole(problem)
    return _distinct_in_order(*problem.pool)


def subsample(problem: Problem) -> Array:
    """Distinct raw rows, in the table's order: all of a short table, and a sample of a long one.

    A rare group would have a handful of rows in a sample, so the pool's farthest rows are added.
    """
    if not problem.is_sampled:
        return _whole(problem)
    drawn, pool = problem.drawn, problem.pool
    radius = np.linalg.norm(problem.whitening(pool.rows), axis=1)
    far = np.argsort(-radius, kind="stable")[: int(FAR_SHARE * len(radius))]
    return _distinct_in_order(
        np.vstack([drawn.rows, pool.rows[far]]), np.r_[drawn.numbers, pool.numbers[far]]
    )


def _whole(problem: Problem) -> Array:
    """A wide table is large, so it is copied only if rows repeat."""
    x = problem.order.stretch
    return x if len(distinct := distinct_rows(x)) == len(x) else x[distinct]


def _distinct_in_order(x: Array, numbers: Indices) -> Array:
    order = np.argsort(numbers)
    return x[order[distinct_rows(x[row] for row in order)]]
