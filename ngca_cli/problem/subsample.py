"""The rows for work that cannot be done on a whole long table."""

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.redundancy import distinct_rows
from ngca_cli.problem import Problem, sample_indices

POOL_ROWS = 32_000
POOL_CELLS = 1 << 22
FAR_SHARE = 0.01  # of the pool


def long_sample(problem: Problem) -> Array:
    """Distinct raw rows, in the table's order: as many as are quick to fit again."""
    n, x = problem.rows.n_samples, problem.raw_sample
    if len(x) == n:
        return _whole(problem)
    size = max(min(n, POOL_ROWS, POOL_CELLS // x.shape[1]), len(x))
    return _distinct_in_order(
        problem.raw_rows(size), sample_indices(n, size, problem.settings.seed)
    )


def subsample(problem: Problem) -> Array:
    """Distinct raw rows, in the table's order: all of a short table, and a sample of a long one.

    A rare group would have a handful of rows in a sample, so the farthest rows of a larger pool
    are added. That takes one pass.
    """
    n, x, numbers = problem.rows.n_samples, problem.raw_sample, problem.sample_numbers
    if len(x) == n:
        return _whole(problem)
    size = min(n, POOL_ROWS, POOL_CELLS // x.shape[1])
    if size > len(x):
        pool, drawn = problem.raw_rows(size), sample_indices(n, size, problem.settings.seed)
        radius = np.linalg.norm(problem.whitening(pool), axis=1)
        far = np.argsort(-radius, kind="stable")[: int(FAR_SHARE * size)]
        x, numbers = np.vstack([x, pool[far]]), np.r_[numbers, drawn[far]]
    return _distinct_in_order(x, numbers)


def _whole(problem: Problem) -> Array:
    """A wide table is large, so it is copied only if rows repeat."""
    x = problem.order.stretch
    return x if len(distinct := distinct_rows(x)) == len(x) else x[distinct]


def _distinct_in_order(x: Array, numbers: Indices) -> Array:
    order = np.argsort(numbers)
    return x[order[distinct_rows(x[row] for row in order)]]
