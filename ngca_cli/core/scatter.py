"""A covariance that the far rows do not sway."""

import numpy as np

from ngca_cli.core.arrays import Array

CENTRAL_SHARE = 0.75
RIDGE = 0.01  # of the whole variance: the central rows of a sparse column may have none


def central_scatter(y: Array) -> Array:
    """The covariance (m, m) of those of the whitened rows y (n, m) that are nearest the middle."""
    radius = np.sum((y - np.median(y, axis=0)) ** 2, axis=1)
    central = y[radius <= np.quantile(radius, CENTRAL_SHARE)]
    central = central - central.mean(axis=0)
    return central.T @ central / len(central) + RIDGE * np.eye(y.shape[1])
