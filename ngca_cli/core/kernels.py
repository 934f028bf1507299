"""Gaussian kernels."""

import numpy as np

from ngca_cli.core.arrays import Array

# exp(-100) changes no result, and products of such values stay clear of slow denormals.
SMALLEST_EXPONENT = -100.0


def squared_distances(left: Array, right: Array) -> Array:
    """The squared distances (m, n) between m rows and n rows. Rounding may leave one under 0."""
    distances = left @ (-2 * right.T)
    distances += np.einsum("ij,ij->i", right, right)
    distances += np.einsum("ij,ij->i", left, left)[:, None]
    return distances


def gaussian(squared_distance: Array, sigma: float) -> Array:
    exponent = squared_distance * (-0.5 / sigma**2)
    np.maximum(exponent, SMALLEST_EXPONENT, out=exponent)
    return np.exp(exponent, out=exponent)
