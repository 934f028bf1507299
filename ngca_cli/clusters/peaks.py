"""A cluster is a peak of the density: those of a mixture's components that no valley separates."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.clusters.density import Heights, heights
from ngca_cli.clusters.mixture import Fitted, best_mixture
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.kernels import squared_distances

LEAST_DEPTH = 0.25  # of a valley, in the log density; tuned with the constants of `density`
FEWEST_ROWS = 4  # up to three rows apart from the others are outliers, and no peak
# No Gaussian is finer than the rows can show. Its least variance is this times their squared
# spacing, and a constant that keeps a thin curve from taking hundreds of Gaussians.
BLUR, LEAST_BLUR = 0.1, 2e-4


@dataclass(frozen=True)
class Peaks:
    fitted: Fitted
    heights: Heights
    owners: Indices  # for each of the mixture's components, one that stands for its peak

    @classmethod
    def of(cls, z: Array, rounding: Array) -> "Peaks":
        """For the whitened z (n, m), whose rounding errors have this covariance (m, m).

        Components are joined from the highest saddle down, as in persistence clustering (Chazal and
        others 2013).
        """
        n, m = z.shape
        blur = rounding + (BLUR * n ** (-2 / m) + LEAST_BLUR) * np.eye(m)
        fitted = best_mixture(z, blur).without_idle_components()
        found, owners = heights(z, fitted, blur), np.arange(len(fitted.posteriors))
        pairs = np.argwhere(np.triu(np.isfinite(found.saddles)))
        for i, j in pairs[np.argsort(-found.saddles[*pairs.T], kind="stable")]:
            lower_peak = min(found.peaks[owners == owners[k]].max() for k in (i, j))
            if lower_peak - found.saddles[i, j] < LEAST_DEPTH:
                owners[owners == owners[i]] = owners[j]
        peaks = cls(fitted, found, owners)
        while len(sizes := peaks.sizes) > 1 and sizes.min() < FEWEST_ROWS:
            peaks = peaks._without(np.unique(peaks.owners)[sizes.argmin()])
        return peaks

    @property
    def clusters(self) -> Indices:
        """Each component's cluster, counted from 0."""
        return np.unique(self.owners, return_inverse=True)[1]

    @property
    def sizes(self) -> Indices:
        """How many rows each cluster wins."""
        labels = labels_from(self.fitted.posteriors, self.clusters)
        return np.bincount(labels, minlength=self.clusters.max() + 1)

    def at_most(self, count: int) -> "Peaks":
        """Joins the least prominent peaks to others, until `count` are left."""
        peaks = self
        while len(names := np.unique(peaks.owners)) > count:
            peaks = peaks._without(min(names, key=peaks._prominence))
        return peaks

    def _prominence(self, owner: int) -> float:
        """Roughly, the share of all the rows that stand above the peak's saddle."""
        inside, (peaks, saddles) = self.owners == owner, self.heights
        depth = max(peaks[inside].max() - saddles[np.ix_(inside, ~inside)].max(), 0)
        return float(self.fitted.mixture.weights[inside].sum() * -np.expm1(-depth))

    def _without(self, owner: int) -> "Peaks":
        """Joins a peak to the one beyond its highest saddle, or else to the nearest."""
        inside, means = self.owners == owner, self.fitted.mixture.means
        nearness = self.heights.saddles[np.ix_(inside, ~inside)].max(axis=0)
        if not np.isfinite(nearness).any():
            nearness = -squared_distances(means[inside], means[~inside]).min(axis=0)
        heir = self.owners[~inside][nearness.argmax()]
        return replace(self, owners=np.where(inside, heir, self.owners))


def labels_from(posteriors: Array, owners: Indices) -> Indices:
    return np.argmax(np.eye(owners.max() + 1)[:, owners] @ posteriors, axis=0)
