"""Quick looks at a whole cloud of whitened rows. Each test gives a z-score: 0 is chance."""

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.normality import bounded_powers

PAIRED_ROWS = 1000  # skewness compares every two of them
BLUR = 0.25  # deviations; across a sharp edge, a slightly tilted z would give the rest away
VALLEY_BINS = 40
VALLEY_TAIL = 0.025


def shape_score(y: Array, d: int, n_whitened: int, design_effect: float = 1) -> float:
    """Mardia's skewness and kurtosis, whichever is further from a Gaussian's.

    The rows span `d` dimensions, and are a sample of `n_whitened` that were whitened together.
    """
    radius = np.einsum("ij,ij->i", y, y).astype(float)
    expected = d * (d + 2) * (n_whitened - 1) / (n_whitened + 1)
    ratio = np.mean(radius**2) / max(radius.mean() / d, 1e-12) ** 2 / expected
    # The cube root tames the long upper tail that few rows give.
    kurtosis = (
        3 * (np.cbrt(ratio) - 1) * expected / np.sqrt(8 * d * (d + 2) / len(y) * design_effect)
    )
    paired, r = y[:PAIRED_ROWS], radius[:PAIRED_ROWS].astype(y.dtype)
    inner = paired @ paired.T
    hermite = inner * (inner * inner - 3 * (r[:, None] + r - d - 2))
    np.fill_diagonal(hermite, 0)
    terms = d * (d + 1) * (d + 2) / 6
    bias = len(paired) * (len(paired) - 1) * _mean_of_pair(d, n_whitened)
    chi_squared = terms + (hermite.sum(dtype=float) - bias) / (6 * len(paired))
    return max(abs(float(kurtosis)), _z_score(chi_squared / terms / design_effect, terms))


def _mean_of_pair(d: int, n: int) -> float:
    """The mean Hermite term of two Gaussian rows, among n that were whitened in d dimensions.

    It is 0 without whitening, and matters where d is a large share of n. It follows from the exact
    mean of the skewness (Mardia 1970), and from the beta law of a row's squared length.
    """
    skewness = d * (d + 2) * ((n + 1) * (d + 1) - 6) / ((n + 1) * (n + 3))
    squares = d * (d + 2) * (n - 1) / (n + 1)
    cubes = squares * (d + 4) * (n - 1) / (n + 3)
    return (n * skewness - cubes + 6 * squares - 3 * d * (d + 2)) / (n - 1)


def dependence_score(z: Array, rest: Array, d: int, design_effect: float = 1) -> float:
    """Whether the place and the spread of `rest` vary with z. `rest` spans `d` dimensions."""
    n = len(rest)
    z = z + BLUR * np.random.default_rng(0).standard_normal(z.shape)
    centred = np.hstack([z, bounded_powers(z.T.astype(float), 4).reshape(-1, n).T])
    features = np.linalg.qr(centred - centred.mean(axis=0))[0][:, z.shape[1] :]
    radius = np.einsum("ij,ij->i", rest, rest) / d
    winsorised = rest / np.sqrt(1 + radius[:, None] / 2)  # so that a wild row cannot decide
    scores = [0.0]
    for response, size in ((winsorised, d), ((radius / (2 + radius))[:, None], 1)):
        response = response - response.mean(axis=0)
        covariances = features.T.astype(response.dtype) @ response
        ratio = n * float(np.sum(covariances**2) / (np.vdot(response, response) + 1e-12))
        ratio /= len(covariances) * design_effect
        scores.append(_z_score(ratio, len(covariances) * size))
    return max(scores)


def _z_score(ratio: float, terms: float) -> float:
    """The z-score of a χ² over its degrees of freedom, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * terms)
    return float((np.cbrt(ratio) - 1 + variance) / np.sqrt(variance))


def valley_depth(values: Array) -> float:
    """The mass that would fill the valleys of the density. It is about 0 for one peak."""
    low, high = np.quantile(values, [VALLEY_TAIL, 1 - VALLEY_TAIL])
    counts = np.histogram(values, VALLEY_BINS, (low, high + 1e-9))[0]
    kernel = np.exp(-0.5 * (np.arange(-8, 9) / np.clip(6 * len(values) ** -0.2, 1, 3)) ** 2)
    density = np.convolve(counts, kernel / kernel.sum(), "same") / len(values)
    banks = np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    return float(np.sum(np.minimum(*banks) - density))
