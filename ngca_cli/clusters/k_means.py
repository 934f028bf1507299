"""A number of clusters that the valleys do not decide is found by k-means."""

from contextlib import suppress

import numpy as np

from ngca_cli.clusters.mixture import Mixture
from ngca_cli.core.arrays import Array
from ngca_cli.core.kernels import squared_distances
from ngca_cli.core.whitening import sphere

STARTS = 10
STEPS = 30
THINNEST = 1e-6  # of the metric's largest eigenvalue


def k_means(z: Array, columns: Array, count: int) -> Mixture:
    """The `count` segments of the whitened z (n, m) that tell most about the `columns` (n, d).

    Distance is that between the columns' least-squares estimates from z. Equal Gaussians at the
    centres then give each row to the nearest centre. Too few distinct rows give fewer segments.
    """
    from scipy.cluster.vq import ClusterError, kmeans2

    slopes = (z - z.mean(axis=0)).T @ columns / len(z)
    metric = slopes @ slopes.T
    lengths, axes = sphere(metric, THINNEST * np.linalg.norm(metric, 2))
    points, rng = z @ (axes * lengths), np.random.default_rng(0)
    candidates = [points[np.unique(z.round(6), axis=0, return_index=True)[1]]]
    if len(candidates[0]) > count:
        candidates = [candidates[0][:count]]
        for _ in range(STARTS):
            with suppress(ClusterError):  # a start that loses a segment is of no use
                candidates.append(
                    kmeans2(points, count, STEPS, minit="++", missing="raise", rng=rng)[0]
                )
    centres = min(candidates, key=lambda each: squared_distances(points, each).min(axis=1).sum())
    k, to_z = len(centres), (axes / lengths).T
    covariance = to_z.T @ to_z * lengths[-1] ** 2
    return Mixture(np.full(k, 1 / k), centres @ to_z, np.tile(covariance, (k, 1, 1)))
