"""Fits the Gaussian that fills missing cells, by stochastic EM (Celeux and Diebolt 1985)."""

from functools import partial

import numpy as np

from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.hashing import salted
from ngca_cli.core.rank import noise_edge
from ngca_cli.engine.rows import block_rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.preparation.gaussian import LEAST_VARIANCE, Gaussian
from ngca_cli.problem.principal import sample_axes
from ngca_cli.problem.size import reduced_size

FULL_COLUMNS = 500  # past this, a full covariance is too slow to solve with
ROWS_PER_COLUMN = 5  # for a full covariance, unless enough rows are complete
COMPLETE_PER_COLUMN = 2
STORED_CELLS = 1 << 21  # of the axes, in a model file
MOST_ROUNDS = 100
SETTLED = 0.01  # the usual relative change of a variance
PATIENCE = 4


def fit_gaussian(x: Array, seed: int, runtime: Runtime) -> Gaussian:
    """Fits a Gaussian to a sample x (n, d) that has NaN for missing cells. It overwrites x.

    Each round draws afresh: axes that had been fitted to the same noise would amplify it. The
    rounds end when the variances have settled, or move only by the noise of the draws.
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
        span = slice(start, start + step)
        blank = np.where(holes[span], np.nan, x[span])
        x[span] = gaussian.completed(blank, salted(np.arange(n)[span], seed))

    changes = list[float]()
    for number in range(0 if complete.all() else MOST_ROUNDS):
        list(runtime.map(partial(redraw, seed + number), range(0, n, step)))
        before, gaussian = gaussian, _gaussian(x, scale, is_full)
        changes.append(_change(before, gaussian))
        if changes[-1] < SETTLED or number - np.argmin(changes) >= PATIENCE:
            break
    return gaussian


def with_unknown_totals(x: Array) -> Array:
    """Logarithms (n, d) of rows of one total, each shifted as far as that total is uncertain.

    A row with holes has its total judged from the usual shares. A model that took the total for
    exact would fill every hole with just its usual share, and so make a spike of density.
    """
    deviations = _fill_with_means(x.copy(), np.isnan(x))
    shifts = np.random.default_rng(0).normal(size=(len(x), 1)) / np.sqrt(x.shape[1])
    return x + shifts * np.minimum(deviations, np.median(deviations))


def _fill_with_means(x: Array, holes: Mask) -> Array:
    """Fills the holes in place, and gives each column's deviation, which is 0 if it is constant."""
    counts, first = np.maximum(len(x) - holes.sum(axis=0), 1), np.nan_to_num(np.fmin.reduce(x))
    np.copyto(x, first, where=holes)
    np.copyto(x, first + np.sum(x - first, axis=0) / counts, where=holes)
    return np.std(x - first, axis=0) * np.sqrt(len(x) / counts)


def _gaussian(x: Array, scale: Array, is_full: bool) -> Gaussian:
    (n, d), mean = x.shape, np.where(scale > 0, x.mean(axis=0), x[0])
    most = d if is_full else reduced_size(n)
    variances, axes = sample_axes(x, mean, 1 / np.where(scale > 0, scale, np.inf), most)
    variances = np.where(variances > LEAST_VARIANCE, variances, 0)
    if is_full:
        return Gaussian(mean, scale, axes, variances, float(variances[-1]))
    varying = int(np.count_nonzero(scale)) or 1
    standard = variances * varying / (variances.sum() or 1)  # EM lets their sum drift a little
    count, rest = noise_edge(standard[: min(most, STORED_CELLS // d)], n, varying)
    rest = min(rest * variances.sum() / varying, variances[:count].min(initial=np.inf))
    return Gaussian(mean, scale, axes[:, :count], variances[:count], float(rest))


def _change(before: Gaussian, after: Gaussian) -> float:
    shared = min(len(before.variances), len(after.variances))
    old, new = (np.r_[gaussian.variances[:shared], gaussian.rest] for gaussian in (before, after))
    return float(np.sqrt(np.mean(np.log((new + LEAST_VARIANCE) / (old + LEAST_VARIANCE)) ** 2)))
