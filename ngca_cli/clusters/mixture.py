"""Gaussian mixtures in a few dimensions, grown by splitting components, with nothing random.

scikit-learn's start from random centres, and its thirty fits would take longer than all the rest.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from ngca_cli.core.arrays import Array, Indices

POOLED_ROWS = 2  # for each dimension; a covariance leans on the pooled one as on so many rows
SETTLED = 1e-3  # the gain in the mean log density at which EM stops
MOST_STEPS = 60
FEWEST_SPLIT = 4  # rows
GROWTH = 8  # each step splits one component in so many, and at least one
ALWAYS_TRIED = 12  # components; many blobs look like one Gaussian until most have their own
PATIENCE = 6  # steps without a better BIC, after which the growing stops
MOST_COMPONENTS = 128
# For each row. Gaussians of one shape follow a curve as round beads, which look like clusters.
TIED_HANDICAP = 0.05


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
    posteriors: Array  # (k, n)

    def without_idle_components(self) -> "Fitted":
        """Keeps those that are the most probable for some row."""
        kept = np.unique(self.posteriors.argmax(axis=0))
        posteriors = self.posteriors[kept] / self.posteriors[kept].sum(axis=0)
        weights, means, covariances = (part[kept] for part in astuple(self.mixture))
        return Fitted(Mixture(weights, means, covariances), self.score, posteriors)


def best_mixture(z: Array, blur: Array) -> Fitted:
    """The best by BIC for z (n, m). `blur` (m, m) is added to every covariance."""

    def best_of(fits: Iterator[Fitted]) -> Fitted:
        best, best_step = next(fits), 0
        for step, fitted in enumerate(fits, 1):
            if fitted.score > best.score:
                best, best_step = fitted, step
            is_stalled = step >= max(ALWAYS_TRIED, best_step + PATIENCE)
            if is_stalled or len(fitted.posteriors) >= MOST_COMPONENTS:
                break
        return best

    own, tied = best_of(grown(z, blur, is_tied=False)), best_of(grown(z, blur, is_tied=True))
    return tied if tied.score - TIED_HANDICAP * len(z) > own.score else own


def grown(z: Array, blur: Array, is_tied: bool) -> Iterator[Fitted]:
    """Mixtures of ever more components for z (n, m). Each splits components of the one before.

    If `is_tied`, the components share their covariance.
    """
    terms = _monomials(z)
    shares: Array | None = np.ones((1, len(z)))
    while shares is not None:
        yield (fitted := _em(terms, shares, blur, is_tied))
        shares = _split(z, fitted)


def _em(terms: Array, shares: Array, blur: Array, is_tied: bool) -> Fitted:
    """Dempster, Laird and Rubin (1977), from each row's `shares` (k, n) in the components."""
    last, n, m = -np.inf, len(terms), len(blur)
    for _ in range(MOST_STEPS):
        mixture = _from_sums(shares @ terms, blur, is_tied)
        shares, log_density = _normalised(mixture.coefficients() @ terms.T)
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
    separate = (scatters + POOLED_ROWS * m * pooled) / (sizes + POOLED_ROWS * m)[:, None, None]
    covariances = np.broadcast_to(pooled, separate.shape) if is_tied else separate
    return Mixture(sizes / sizes.sum(), means, covariances + blur)


def _split(z: Array, fitted: Fitted) -> Array | None:
    """The shares (k, n) after the cuts that k-means would like best, or None if there is no cut.

    The cuts that are tried lie across each axis, and across a component's longest direction.
    """
    shares, homes = fitted.posteriors, fitted.posteriors.argmax(axis=0)
    longest = np.linalg.eigh(fitted.mixture.covariances)[1][:, :, -1]
    along = np.column_stack([z, np.vecdot(z, longest[homes])])
    gains, thresholds = _cuts(along, homes)
    # Each component's rows stand together, so this finds the best cut of each.
    places, axes = np.argsort(-gains.max(axis=1), kind="stable"), gains.argmax(axis=1)
    places = places[np.sort(np.unique(np.sort(homes)[places], return_index=True)[1])]
    places = places[gains[places, axes[places]] > 1e-9][: max(len(shares) // GROWTH, 1)]
    if not len(places):
        return None
    chosen, halves = np.sort(homes)[places], list[Array]()
    for component, place in zip(chosen, places, strict=True):
        values = np.column_stack([z, z @ longest[component]])[:, axes[place]]
        above = values > thresholds[place, axes[place]]
        halves += [shares[component] * above, shares[component] * ~above]
    return np.vstack([np.delete(shares, chosen, axis=0), *halves])


def _cuts(values: Array, groups: Indices) -> tuple[Array, Array]:
    """What each cut of a group takes from its sum of squares, and where it lies.

    Both are (n, p), like `values`. Row i is for the cut after the i-th value, once each column has
    been sorted by group and then by value.
    """
    order = np.argsort(values + groups[:, None] * (np.ptp(values) + 1), axis=0)
    ranked, sizes = np.take_along_axis(values, order, axis=0), np.bincount(groups)
    starts, groups = np.cumsum(sizes) - sizes, np.sort(groups)
    sums = np.column_stack([np.bincount(groups, column) for column in ranked.T])
    means = sums[groups] / sizes[groups, None]
    n, below = sizes[groups], np.arange(len(groups)) - starts[groups] + 1
    weights = np.where((below < n) & (n >= FEWEST_SPLIT), n / (below * (n - below).clip(1)), 0)
    gains = np.cumsum(ranked - means, axis=0) ** 2 * weights[:, None]
    return gains, (ranked + np.roll(ranked, -1, axis=0)) / 2


def _monomials(z: Array) -> Array:
    """(n, 1 + m + m²): the terms of a quadratic in z (n, m)."""
    products = (z[:, :, None] * z[:, None, :]).reshape(len(z), z.shape[1] ** 2)
    return np.column_stack([np.ones(len(z)), z, products])


def _normalised(logs: Array) -> tuple[Array, Array]:
    """exp(logs) with each column summing to 1, and the logarithm of each column's sum."""
    top = logs.max(axis=0)
    shares = np.exp(np.maximum(logs - top, -300))  # denormal numbers are slow
    total = shares.sum(axis=0)
    return shares / total, top + np.log(total)
