"""How many rows it takes to tell as much as one independent row: 1, unless they repeat or drift."""

import numpy as np

from ngca_cli.core.arrays import Array, Mask

FEWEST_ROWS = 40
FEWEST_REPEATS = 4
WHOLE_ROW_SHARE = 0.8
KEPT_STEPS = 0.8  # the largest steps are the joins between classes, in a sorted table


def copies_per_row(sample: Array, n_samples: int) -> float:
    """From a random sample. Rows of discrete columns coincide by chance, and that is no repeat."""
    size, width = sample.shape
    if _equal_pairs(sample[:, :: -(-width // 16)].sum(axis=1)) < FEWEST_REPEATS:
        return 1.0
    mix = np.random.default_rng(0).random(width) / np.maximum(np.ptp(sample, axis=0), 1e-150)
    mixed = (sample - sample[0]) * mix
    whole = _equal_pairs(mixed.sum(axis=1))
    if whole < FEWEST_REPEATS or width < 2:
        return 1.0
    in_part = min(_equal_pairs(mixed[:, start::2].sum(axis=1)) for start in (0, 1))
    if whole < WHOLE_ROW_SHARE * in_part:
        return 1.0
    return 1 + 2 * whole * (n_samples - 1) / (size * (size - 1))


def _equal_pairs(values: Array) -> int:
    counts = np.unique(values, return_counts=True)[1]
    return int(counts @ (counts - 1) // 2)


def drifts(series: Array) -> Mask:
    """Per column: whether it moves further in several steps than in one.

    A table that is sorted by class does not, apart from its few jumps.
    """
    n = len(series)
    if n < FEWEST_ROWS:
        return np.zeros(series.shape[1], bool)
    near, far = (_usual_step(series, lag) for lag in (1, max(4, n // 400)))
    return far > (1.2 + 9 / np.sqrt(n)) * near


def _usual_step(series: Array, lag: int) -> Array:
    squares = np.ascontiguousarray((series[lag:] - series[:-lag]).T) ** 2
    kept = int(KEPT_STEPS * squares.shape[1])
    return np.partition(squares, kept, axis=1)[:, :kept].mean(axis=1)


def serial_redundancy(series: Array) -> Array:
    """Per column: 1 + 2Σρ³ up to the first zero of ρ, or 1 if it does not drift.

    Departures from normality are of third order or more, and for a Gaussian series the
    autocorrelation of those is at most ρ³.
    """
    result, own = np.ones(series.shape[1]), drifts(series)
    if own.any():
        centred = series[:, own] - series[:, own].mean(axis=0)
        power = np.abs(np.fft.rfft(centred, 2 * len(series), axis=0)) ** 2
        covariance = np.fft.irfft(power, axis=0)[: len(series)]
        positive = np.logical_and.accumulate(covariance > 0, axis=0)
        result[own] = 2 * np.sum((covariance / covariance[0]) ** 3 * positive, axis=0) - 1
    return result
