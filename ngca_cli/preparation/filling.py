"""Fits the Gaussian that fills missing cells, by stochastic EM (Celeux and Diebolt 1985)."""

from functools import partial

import numpy as np

from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.gaussian import LEAST_VARIANCE, Gaussian, row_keys
from ngca_cli.engine.rows import block_rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.problem.principal import sample_axes
from ngca_cli.problem.whiten import reduced_size

FULL_COLUMNS = 500  # past this, a full covariance is too slow to solve with
ROWS_PER_COLUMN = 5  # for a full covariance, unless enough rows are complete
COMPLETE_PER_COLUMN = 2
STORED_CELLS = 1 << 21  # of the axes, in a model file
MOST_ROUNDS = 100
SETTLED = 0.01  # the usual relative change of a variance
PATIENCE = 4


def fit_gaussian(x: Array, seed: int, runtime: Runtime) -> Gaussian:
    """To a sample x (n, d) with NaN for missing cells. It is overwritten.

    Each round draws afresh: axes that had been fitted to the same noise would amplify it.
    The rounds end when the variances have settled, or move only by the noise of the draws.
    """
    (n, d), holes = x.shape, np.isnan(x)
    complete = ~holes.any(axis=1)
    anchored = complete.sum() > COMPLETE_PER_COLUMN * d
    is_full = d <= FULL_COLUMNS and (anchored or n >= ROWS_PER_COLUMN * d)
    scale = _fill_with_means(x, holes)
    # Complete rows show at once where a column is a sum of others, which EM would only approach.
    gaussian = _gaussian(x[complete] if is_full and anchored else x, scale, is_full)
    step = min(block_rows(d), -(-n // 2))

    def redraw(seed: int, start: int) -> None:
        own = slice(start, start + step)
        blank = np.where(holes[own], np.nan, x[own])
        x[own] = gaussian.completed(blank, row_keys(np.arange(n)[own], seed))

    changes = list[float]()
    for number in range(MOST_ROUNDS * (not complete.all())):
        list(runtime.map(partial(redraw, seed + number), range(0, n, step)))
        before, gaussian = gaussian, _gaussian(x, scale, is_full)
        changes.append(_change(before, gaussian))
        if changes[-1] < SETTLED or number - np.argmin(changes) >= PATIENCE:
            break
    return gaussian


def _fill_with_means(x: Array, holes: Mask) -> Array:
    """In place. Gives the deviations of the cells that are there, 0 for a constant column."""
    counts, first = np.maximum(len(x) - holes.sum(axis=0), 1), np.nan_to_num(np.fmin.reduce(x))
    np.copyto(x, first, where=holes)
    np.copyto(x, first + np.sum(x - first, axis=0) / counts, where=holes)
    return np.std(x - first, axis=0) * np.sqrt(len(x) / counts)


def _gaussian(x: Array, scale: Array, is_full: bool) -> Gaussian:
    (n, d), mean = x.shape, np.where(scale > 0, x.mean(axis=0), x[0])
    most = d if is_full else reduced_size(n, None)
    variances, axes = sample_axes(x, mean, 1 / np.where(scale > 0, scale, np.inf), most)
    variances = np.where(variances > LEAST_VARIANCE, variances, 0)
    if is_full:
        return Gaussian(mean, scale, axes, variances, float(variances[-1]))
    count, rest = _above_noise(variances, n, int(np.count_nonzero(scale)) or 1)
    return Gaussian(mean, scale, axes[:, :count], variances[:count], rest)


def _above_noise(variances: Array, n: int, d: int) -> tuple[int, float]:
    """How many principal components predict anything, and the mean variance of the others.

    Noise alone reaches (1 + √(d/n))² times its variance (Marchenko and Pastur 1967).
    """
    most = min(reduced_size(n, None), STORED_CELLS // d, len(variances) - 1, d - 1)
    taken = np.arange(most + 1)  # each axis takes a degree of freedom from both rows and columns
    rests = np.cumsum(variances[::-1])[::-1][taken] / ((d - taken) * (1 - taken / n))
    above = variances[:most] > (1 + np.sqrt(d / n)) ** 2 * rests[:most]
    count = int(np.argmin(np.r_[above, False]))
    return count, float(min(rests[count], variances[:count].min(initial=np.inf)))


def _change(before: Gaussian, after: Gaussian) -> float:
    shared = min(len(before.variances), len(after.variances))
    old, new = (np.r_[own.variances[:shared], own.rest] for own in (before, after))
    return float(np.sqrt(np.mean(np.log((new + LEAST_VARIANCE) / (old + LEAST_VARIANCE)) ** 2)))
