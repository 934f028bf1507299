"""Gaussian mixtures in a few dimensions, grown one component at a time, with nothing random.

scikit-learn's start from random centres, and its thirty fits would take longer than all the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ngca_cli.core.arrays import Array

POOLED_ROWS = 3  # each component's covariance leans on the pooled one as on so many rows
SETTLED = 1e-3  # the gain in the mean log density at which EM stops
MOST_STEPS = 60
FEWEST_SPLIT = 4  # rows


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Array  # (k,)
    means: Array  # (k, m)
    covariances: Array  # (k, m, m)

    def weighted_log_densities(self, z: Array) -> Array:
        """(k, n): each component's weighted log density at z (n, m)."""
        return self.coefficients() @ _monomials(z).T

    def coefficients(self) -> Array:
        """(k, 1 + m + m²): of those log densities, which are quadratics."""
        precisions = np.linalg.inv(self.covariances)
        slopes = np.einsum("kij,kj->ki", precisions, self.means)
        spreads = np.linalg.slogdet(2 * np.pi * self.covariances)[1]
        spreads += np.vecdot(slopes, self.means)
        curvatures = -precisions.reshape(len(slopes), -1) / 2
        return np.column_stack([np.log(self.weights) - spreads / 2, slopes, curvatures])

    def log_density(self, z: Array) -> Array:
        return _normalised(self.weighted_log_densities(z))[1]

    def posteriors(self, z: Array) -> Array:
        """(k, n)."""
        return _normalised(self.weighted_log_densities(z))[0]


class Fitted(NamedTuple):
    mixture: Mixture
    score: float  # the log likelihood less Schwarz's (1978) penalty: −BIC / 2
    posteriors: Array


def grown(z: Array, blur: Array, is_tied: bool) -> Iterator[Fitted]:
    """Mixtures of ever more components for z (n, m). Each splits a component of the one before.

    `blur` (m, m) is added to every covariance. If `is_tied`, the components share theirs.
    """
    monomials = _monomials(z)
    shares: Array | None = np.ones((1, len(z)))
    while shares is not None:
        yield (fitted := _em(monomials, shares, blur, is_tied))
        shares = _best_split(z, fitted)


def _em(monomials: Array, shares: Array, blur: Array, is_tied: bool) -> Fitted:
    """Dempster, Laird and Rubin (1977), from each row's `shares` (k, n) in the components."""
    last, n, m = -np.inf, len(monomials), len(blur)
    for _ in range(MOST_STEPS):
        mixture = _from_sums(shares @ monomials, blur, is_tied)
        shares, log_density = _normalised(mixture.coefficients() @ monomials.T)
        gain, last = log_density.mean() - last, log_density.mean()
        if gain < SETTLED:
            break
    k = len(shares)
    n_parameters = k * (m + 1) - 1 + (1 if is_tied else k) * m * (m + 1) / 2
    return Fitted(mixture, float(n * last - n_parameters * np.log(n) / 2), shares)


def _from_sums(sums: Array, blur: Array, is_tied: bool) -> Mixture:
    """A component that has lost its last row is dropped."""
    sums, m = sums[sums[:, 0] > 0.5], len(blur)
    sizes, means = sums[:, 0], sums[:, 1 : m + 1] / sums[:, :1]
    scatters = sums[:, m + 1 :].reshape(-1, m, m) - np.einsum("k,ki,kj->kij", sizes, means, means)
    pooled = scatters.sum(axis=0) / sizes.sum()
    separate = (scatters + POOLED_ROWS * pooled) / (sizes + POOLED_ROWS)[:, None, None]
    covariances = np.broadcast_to(pooled, separate.shape) if is_tied else separate
    return Mixture(sizes / sizes.sum(), means, covariances + blur)


def _best_split(z: Array, fitted: Fitted) -> Array | None:
    """The shares after the cut that takes most from a component's sum of squares, as in k-means.

    The cuts that are tried lie across each axis, and across the component's longest direction.
    """
    shares, best, result = fitted.posteriors, 1e-9, None
    homes = shares.argmax(axis=0)
    for component, covariance in enumerate(fitted.mixture.covariances):
        if (n := int(np.sum(is_member := homes == component))) < FEWEST_SPLIT:
            continue
        directions = np.c_[np.eye(z.shape[1]), np.linalg.eigh(covariance)[1][:, -1]]
        along = (z - z[is_member].mean(axis=0)) @ directions
        ranked, below = np.sort(along[is_member], axis=0), np.arange(1, n)[:, None]
        gains = np.cumsum(ranked, axis=0)[:-1] ** 2 * n / (below * (n - below))
        place, j = np.unravel_index(gains.argmax(), gains.shape)
        if gains[place, j] > best:
            best, above = gains[place, j], along[:, j] > ranked[place : place + 2, j].mean()
            halves = shares[component] * above, shares[component] * ~above
            result = np.vstack([np.delete(shares, component, axis=0), *halves])
    return result


def _monomials(z: Array) -> Array:
    products = (z[:, :, None] * z[:, None, :]).reshape(len(z), z.shape[1] ** 2)
    return np.column_stack([np.ones(len(z)), z, products])


def _normalised(logs: Array) -> tuple[Array, Array]:
    """exp(logs) with each column summing to 1, and the logarithm of each column's sum."""
    top = logs.max(axis=0)
    shares = np.exp(np.maximum(logs - top, -300))  # denormal numbers are slow
    total = shares.sum(axis=0)
    return shares / total, top + np.log(total)
