"""A cluster is a peak of the density: those of a mixture's components that no valley separates."""

from itertools import combinations, islice

import numpy as np

from ngca_cli.clusters.mixture import Fitted, Mixture, grown
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.whitening import inverse_square_root

MOST_COMPONENTS = 15
BLUR = 0.01  # of a component's variance: what is finer is no cluster
# Depths are in the log density. These three were chosen on real tables and on flat densities.
FITTED_DEPTH = 0.3
COUNTED_DEPTH = 0.5  # a valley is spurious if the rows show, at two errors, that it is shallower
FEWEST_ROWS = 3.5  # up to three rows apart from the others are outliers, and no peak
WINDOW = 0.05  # of the line between two clusters, over which rows are counted
STOPS = np.linspace(0, 1, 33)


def clustered(z: Array, blur: Array, count: int | None) -> tuple[Mixture, Indices]:
    """A mixture for z (n, m), whose columns have unit variance, and each component's cluster.

    A `count` above the number of peaks gets the best mixture of that many components, unjoined.
    """
    most = 1 if count == 1 else max(MOST_COMPONENTS, count or 0)
    fits = [fitted for is_tied in (False, True) for fitted in islice(grown(z, blur, is_tied), most)]
    best = max(fits, key=lambda fitted: fitted.score)
    owners = _joined(z, best, count)
    if count and owners.max() + 1 < count:
        best = max(fits, key=lambda fitted: (_nearness(fitted, count), fitted.score))
        owners = np.arange(len(best.posteriors))
    # A cluster that wins no row is none.
    kept = np.isin(owners, labels_from(best.posteriors, owners))
    weights, means, covariances = best.mixture.weights, best.mixture.means, best.mixture.covariances
    mixture = Mixture(weights[kept], means[kept], covariances[kept])
    return mixture, np.unique(owners[kept], return_inverse=True)[1]


def _nearness(fitted: Fitted, count: int) -> int:
    """How many of the components win a row, or 0 if that is more than `count`."""
    won = len(np.unique(fitted.posteriors.argmax(axis=0)))
    return won if won <= count else 0


def labels_from(posteriors: Array, owners: Indices) -> Indices:
    return np.argmax(np.eye(owners.max() + 1)[:, owners] @ posteriors, axis=0)


def _joined(z: Array, fitted: Fitted, count: int | None) -> Indices:
    """Each component's cluster, once those that no valley separates have been joined.

    They are joined from the highest saddle down, as in persistence clustering (Chazal and others
    2013).
    """
    mixture, posteriors = fitted.mixture, fitted.posteriors
    heights, owners = mixture.log_density(mixture.means), np.arange(len(posteriors))
    saddles = [
        (mixture.log_density(a + STOPS[:, None] * (b - a)).min(), i, j)
        for (i, a), (j, b) in combinations(enumerate(mixture.means), 2)
    ]

    def lower_peak(saddle: float, i: int, j: int) -> tuple[float, float]:
        """The height over the saddle and the weight of the lower of two clusters."""
        sides = (owners == owners[k] for k in (i, j))
        return min((heights[side].max() - saddle, mixture.weights[side].sum()) for side in sides)

    def is_spurious(i: int, j: int) -> bool:
        """Whether the rows show no valley between two components, or between their clusters.

        The components show the way along a bent cluster, and the clusters have more rows.
        """
        clusters = (posteriors[owners == owners[k]].sum(axis=0) for k in (i, j))
        return min(_deepest(z, *posteriors[[i, j]]), _deepest(z, *clusters)) < COUNTED_DEPTH

    def prominence(edge: tuple[float, int, int]) -> float:
        """Roughly, the share of all the rows that stand above the saddle."""
        depth, weight = lower_peak(*edge)
        return float(weight * -np.expm1(-depth))

    for saddle, i, j in sorted(saddles, reverse=True):
        if owners[i] == owners[j]:
            continue
        depth, weight = lower_peak(saddle, i, j)
        if depth < FITTED_DEPTH or weight * len(z) < FEWEST_ROWS or is_spurious(i, j):
            owners[owners == owners[i]] = owners[j]
    while count and len(np.unique(owners)) > count:
        between = [(saddle, i, j) for saddle, i, j in saddles if owners[i] != owners[j]]
        passes = {max(e for e in between if cluster in owners[[*e[1:]]]) for cluster in set(owners)}
        _, i, j = min(sorted(passes), key=prominence)
        owners[owners == owners[i]] = owners[j]
    return np.unique(owners, return_inverse=True)[1]


def _deepest(z: Array, first: Array, second: Array) -> float:
    """The most that the rows allow for the valley between two clusters, given as shares (n,).

    All rows near the line count, whatever their cluster. Then a flat or a Gaussian density shows no
    valley, since log-concavity survives such a sum (Prékopa 1973).
    """
    start, end = (shares @ z / shares.sum() for shares in (first, second))
    scatter = ((z - start).T * first) @ (z - start) + ((z - end).T * second) @ (z - end)
    to_white = inverse_square_root(scatter / np.sum(first + second) + BLUR * np.eye(z.shape[1]))
    y, line = (z - start) @ to_white, (end - start) @ to_white
    squared_length = max(line @ line, 1e-12)
    along = y @ line / squared_length
    aside = np.vecdot(y, y) - along**2 * squared_length
    weights = np.exp(-np.minimum(((along - STOPS[::2, None]) / WINDOW) ** 2 + aside, 600) / 2)
    # In units for which a count's variance is the count.
    counts = weights.sum(axis=1) * weights.sum() / max(np.sum(weights**2), 1e-300) + 1e-9
    rims = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    floor = np.argmax(np.sqrt(rims) - np.sqrt(counts))
    rim, valley = rims[floor], counts[floor]
    return float(np.log(rim / valley) + 2 * np.sqrt(1 / rim + 1 / valley))
