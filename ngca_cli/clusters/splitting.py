"""From rows and directions to a partition: by the density's peaks, or else by k-means."""

import numpy as np

from ngca_cli.clusters.k_means import k_means
from ngca_cli.clusters.mixture import Mixture
from ngca_cli.clusters.partition import Partition
from ngca_cli.clusters.peaks import Peaks
from ngca_cli.core.arrays import Array
from ngca_cli.core.moments import Moments
from ngca_cli.core.outlier_limit import smallest_group
from ngca_cli.core.rank import varying_deviations
from ngca_cli.core.whitening import inverse_square_root
from ngca_cli.problem import Problem, categories
from ngca_cli.problem.principal import principal_axes

UNSEEN = 1e-12  # a variance along which the rows at hand do not vary
LEAST_SHARE = 1e-4  # so that a table of unrelated categories can still be cut
SPECK = 0.25  # of an even share of the rows


def partition_of(
    problem: Problem, x: Array, basis: Array, count: int | None
) -> tuple[Partition, bool]:
    """The clusters of rows x (n, d) along directions (d, m), and whether they are peaks.

    A `count` is met by peaks if there are enough that are more than specks. But the levels of
    categories make valleys everywhere, so there a valley does not tell which splits matter.
    """
    if count == 1 or not basis.size:
        whole = Mixture(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1)))
        return Partition(problem.principal.matrix[:, :1], whole, np.zeros(1, np.int64)), True
    centred, shares = x - problem.moments.mean, problem.cells.shares
    frame = basis / np.maximum(np.std(centred @ basis, axis=0), 1e-150)
    frame = frame @ inverse_square_root(Moments.of(centred @ frame).covariance, UNSEEN)
    z = centred @ frame
    if count is None or shares is None:
        rounding = categories.resolution(problem)[:, None] * frame
        peaks = Peaks.of(z, rounding.T @ rounding)
        if count is None:
            return Partition(frame, peaks.fitted.mixture, peaks.clusters), True
        if np.sum(peaks.sizes >= min(smallest_group(len(z)), SPECK * len(z) / count)) >= count:
            return Partition(frame, peaks.fitted.mixture, peaks.at_most(count).clusters), True
    mixture = k_means(z, centred * _weights(problem), count)
    return Partition(frame, mixture, np.arange(len(mixture.weights))), False


def principal_basis(problem: Problem, most: int) -> Array:
    """(d, at most `most`): the directions that hold most of what k-means measures."""
    weights, count = _weights(problem), min(most, problem.whitening.rank)
    rows, sample = problem.samples.all_rows, problem.samples.few.rows
    return weights[:, None] * principal_axes(rows, problem.moments, sample, weights, count)[1]


def _weights(problem: Problem) -> Array:
    """(d,): a number is standardised, and a level counts as far as other columns predict it."""
    cells, deviations = problem.cells, varying_deviations(problem.moments)
    if cells.shares is None:
        return problem.scales(standardised=True)
    weights = np.divide(1, deviations, out=np.zeros(len(deviations)), where=deviations > 0)
    if cells.scales is not None:
        weights = np.where(np.isnan(cells.scales), weights, deviations > 0)
    return weights * np.sqrt(cells.shares.clip(LEAST_SHARE))
