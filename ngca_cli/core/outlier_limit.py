"""The boundary between a table's rows and its outliers, drawn from a sample."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.neighbours import count_within
from ngca_cli.core.whitening import inverse_square_root

CORE_SHARE = 0.85  # a far group of under 15% of the rows is wild, and a larger one is a cluster
CONCENTRATION_STEPS = 5
WIDENING_STEPS = 4
FALSE_ALARM = 1e-3  # the chance of cutting any row of a Gaussian table
ROWS_PER_COLUMN = 5  # with fewer, each column is judged alone
TAIL_SHARE = 0.03  # of the rows, at most, lie in a heavy tail
FARTHEST = 1e30  # deviations; squares of larger ones could overflow
GROUPED_ROWS = 5_000  # as many as the clusters are found in
CORE_QUANTILE = 1.4395  # that CORE_SHARE of a standard normal's magnitudes stay under


@dataclass(frozen=True)
class OutlierLimit:
    centre: Array
    scale: Array
    whitening: Array | None  # of the scaled columns
    limit: float = np.inf  # a squared distance
    sample: Array | None = None  # whitened rows, if a far row is spared for having them around it

    def distances(self, block: Array) -> Array:
        y = self._whitened(block)
        return np.einsum("ij,ij->i", y, y)

    def beyond(self, block: Array) -> Mask:
        is_beyond = self.distances(block) > self.limit
        if self.sample is not None:
            far, group = np.flatnonzero(is_beyond), smallest_group(len(self.sample))
            company = count_within(self._whitened(block[far]), self.sample, self.limit)
            is_beyond[far[company >= group]] = False
        return is_beyond

    def sparing_groups(self, sample: Array) -> "OutlierLimit":
        """A far row is then not wild if it has a group of these rows within the limit of itself."""
        return replace(self, sample=self._whitened(sample[:GROUPED_ROWS]))

    def _whitened(self, block: Array) -> Array:
        with np.errstate(over="ignore"):
            y = np.clip((block - self.centre) / self.scale, -FARTHEST, FARTHEST)
        return y if self.whitening is None else y @ self.whitening


def smallest_group(n: int) -> float:
    """Among n rows, fewer far ones than this are a few outliers, however alike they are."""
    return max(np.sqrt(n) / 2, 4)


def core_spread(values: Array) -> tuple[Array, Array]:
    """Each column's median, and a deviation that outliers cannot move. The deviation may be 0."""
    centre = np.median(values, axis=0)
    return centre, np.quantile(np.abs(values - centre), CORE_SHARE, axis=0) / CORE_QUANTILE


def outlier_limit_of(sample: Array, n_samples: int) -> OutlierLimit:
    """Find the tightest core of the rows, then widen it to all that a Gaussian would reach."""
    centre, scale = core_spread(sample)
    flat = scale == 0
    for column in np.flatnonzero(flat):  # mostly one value, as a rare flag is: the others are usual
        others = np.abs(sample[:, column] - centre[column])
        scale[column] = np.median(others[others > 0]) if others.any() else np.inf
    boundary = OutlierLimit(centre, scale, None)
    distances = boundary.distances(sample)
    if len(sample) < ROWS_PER_COLUMN * np.isfinite(scale).sum():
        low, middle, high = np.quantile(distances, [0.25, 0.5, 0.75])
        return replace(boundary, limit=max(middle + 12 * (high - low), 4 * middle))
    for step in range(CONCENTRATION_STEPS + WIDENING_STEPS):
        inner = float(np.quantile(distances, CORE_SHARE))
        cut = inner if step < CONCENTRATION_STEPS else max(inner, boundary.limit)
        core = sample[distances <= cut]
        boundary = _around(core, scale, flat)
        distances = boundary.distances(sample)
        # Whitened rows have a mean squared length of the number of dimensions that they span.
        rank = max(round(float(boundary.distances(core).mean())), 1)
        boundary = replace(boundary, limit=_gaussian_reach(distances, len(core), rank, n_samples))
    limit = max(boundary.limit, float(np.quantile(distances, CORE_SHARE)))
    return replace(boundary, limit=_past_the_tail(distances, limit))


def _past_the_tail(distances: Array, limit: float) -> float:
    """A heavy tail goes on just beyond the limit, where outliers leave a gap."""
    beyond = distances[distances > limit]
    if len(beyond) <= TAIL_SHARE * len(distances):
        while len(beyond) and np.mean(beyond <= 3 * limit) >= 0.5:
            limit *= 3
            beyond = beyond[beyond > limit]
    return limit


def _around(core: Array, scale: Array, flat: Mask) -> OutlierLimit:
    centre = core.mean(axis=0)
    y = (core - centre) / scale
    covariance = y.T @ y / len(y) + np.diag(flat / 4)
    # What is left between collinear columns is rounding, and no row is wild for that.
    return OutlierLimit(centre, scale, inverse_square_root(covariance, floor=1e-8))


def _gaussian_reach(distances: Array, n_core: int, rank: int, n_samples: int) -> float:
    """A row outside the core has an F law, here scaled so that its median is the sample's."""
    from scipy.special import chdtri, fdtri

    freedom = max(n_core - rank, 2)
    reach = rank * n_core / freedom * fdtri(rank, freedom, 1 - FALSE_ALARM / n_samples)
    return float(reach * np.median(distances) / chdtri(rank, 0.5))
