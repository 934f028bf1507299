"""The density at the Gaussians of a mixture, and on the ways between them.

A mixture is the better estimate where rows are few for their dimensions, and a count of the rows
where they are many. So the mixture's density is multiplied by the ratio of the rows that a small
window holds to those that the mixture expects there (Hjort and Glad 1995).
"""

from typing import NamedTuple

import numpy as np

from ngca_cli.clusters.mixture import Fitted, Mixture
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.kernels import gaussian, squared_distances
from ngca_cli.core.neighbours import neighbours
from ngca_cli.core.whitening import inverse_square_root

# These were tuned on simulated shapes and on real tables, with `benchmarks.segments`.
WINDOW = 0.35  # deviations of the component that it lies in
PRIOR_ROWS = 1  # are added to both counts, so that an empty window leaves the mixture as it is
NEIGHBOURS = 6  # of each row, to which it is linked
STOPS = np.linspace(0, 1, 7)[1:, None]


class Heights(NamedTuple):
    """Log densities. Each errs by a standard error on the side that makes a valley shallower."""

    peaks: Array  # (k,): at each component's mean
    saddles: Array  # (k, k): the lowest on the way between two components, or −∞ if there is none


def heights(z: Array, fitted: Fitted, blur: Array) -> Heights:
    """For a mixture of z (n, m), whose covariances have had `blur` (m, m) added.

    The way between two means leads through the rows that they share, and so follows a bend.
    """
    mixture, posteriors = fitted.mixture, fitted.posteriors
    k = len(posteriors)
    shared = posteriors @ posteriors.T
    is_linked = _links(z, posteriors.argmax(axis=0), k, blur) & (shared > 0)
    peaks, legs = np.empty(k), np.full((k, k), -np.inf)
    for i, mean in enumerate(mixture.means):
        others = np.flatnonzero(is_linked[i])
        joints = (posteriors[others] * posteriors[i]) @ z / shared[i, others, None]
        stops = mean + STOPS * (joints - mean)[:, None]
        window = WINDOW**2 * mixture.covariances[i]
        height, error = _log_density(np.vstack([mean, *stops]), window, blur, z, mixture)
        peaks[i] = height[0] - error[0]
        legs[i, others] = (height + error)[1:].reshape(len(others), len(STOPS)).min(axis=1)
    return Heights(peaks, np.minimum(legs, legs.T) + _elongations(mixture))


def _links(z: Array, homes: Indices, k: int, blur: Array) -> Mask:
    """(k, k): whether a row of one component is among the nearest to a row of another.

    An empty gap parts two clusters however narrow it is, unless it is only a step between whole
    numbers. A step's rounding has a twelfth of its square as variance.
    """
    step = float(np.sqrt(12 * np.linalg.norm(blur, 2)))
    near = neighbours(z.astype(np.float32), NEIGHBOURS, tied_within=step)[0]
    links = np.zeros((k, k), bool)
    links[homes[:, None], homes[near]] = True
    np.fill_diagonal(links, False)
    return links | links.T


def _log_density(
    points: Array, window: Array, blur: Array, z: Array, mixture: Mixture
) -> tuple[Array, Array]:
    """At points (p, m), with its standard errors. `window` (m, m) is the kernel's covariance."""
    # The rows are blurred as the mixture is, so that the steps of whole numbers are no valleys.
    to_window, centre = inverse_square_root(window + blur), points[0]
    squares = squared_distances((points - centre) @ to_window, (z - centre) @ to_window)
    seen = gaussian(squares, 1).sum(axis=1) * np.sqrt(np.linalg.det(to_window @ window @ to_window))
    smoothed = Mixture(mixture.weights, mixture.means, mixture.covariances + window)
    volume = np.linalg.slogdet(2 * np.pi * window)[1] / 2
    expected = len(z) * np.exp(smoothed.log_density(points) + volume)
    correction = np.log((seen + PRIOR_ROWS) / (expected + PRIOR_ROWS))
    variance = expected / 2 ** (len(window) / 2)  # of a sum of the kernel over Poisson rows
    return mixture.log_density(points) + correction, np.sqrt(variance) / (expected + PRIOR_ROWS)


def _elongations(mixture: Mixture) -> Array:
    """(k, k): the log of two components' length, along the line between them, over their size.

    Long Gaussians that lie end to end are pieces of a curve far more often than they are two
    clusters, and a mixture has a dip at every such joint. So their valley must be that much deeper.
    """
    lines = mixture.means[:, None] - mixture.means
    along = np.einsum("ija,iab,ijb->ij", lines, mixture.covariances, lines)
    along = (along + 1e-300) / (np.vecdot(lines, lines) + 1e-300)
    sizes = np.linalg.slogdet(mixture.covariances)[1] / lines.shape[-1]
    each = (np.log(along) - sizes[:, None]) / 2
    return np.maximum((each + each.T) / 2, 0)
