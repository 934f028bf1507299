"""How many rows it takes to tell as much as one independent row: 1, unless they repeat or drift."""

from collections.abc import Iterable

import numpy as np

from ngca_cli.core.arrays import Array, Indices, Mask, slabs

FEWEST_ROWS = 40
FEWEST_REPEATS = 4
WHOLE_ROW_SHARE = 0.8
KEPT_STEPS = 0.8  # the largest steps are the joins between classes, in a sorted table
SHORT_SPAN = 1 / 400  # to tell a series from a table of up to 80 sorted classes


def distinct_rows(x: Iterable[Array]) -> Indices:
    """The first of each set of equal rows of x (n, d), in rising order."""
    keys = [hash((row + 0.0).tobytes()) for row in x]  # + 0.0 clears -0.0
    return np.sort(np.unique(keys, return_index=True)[1])


def copies_per_row(sample: Array, n_samples: int) -> float:
    """How often the average row appears in a table, estimated from a random sample (n, d).

    Rows of discrete columns coincide by chance, and those do not count as copies.
    """
    if _equal_pairs(sample.sum(axis=1)) < FEWEST_REPEATS:
        return 1.0
    spread, size = np.ptp(sample, axis=0), len(sample)
    varying = np.flatnonzero(spread)
    mix = np.random.default_rng(0).random(len(varying)) / np.maximum(spread[varying], 1e-150)

    def equal_in(part: slice) -> int:
        columns, weights = varying[part], mix[part]
        mixed = ((x[:, columns] - sample[0, columns]) * weights for x in slabs(sample))
        return _equal_pairs(np.concatenate([x.sum(axis=1) for x in mixed]))

    whole = equal_in(slice(None))
    if whole < FEWEST_REPEATS or len(varying) < 2:
        return 1.0
    in_part = min(equal_in(slice(start, None, 2)) for start in (0, 1))
    if whole < WHOLE_ROW_SHARE * in_part:
        return 1.0
    copies = 1 + 2 * whole * (n_samples - 1) / (size * (size - 1))
    # Where each row has more copies than there are kinds of row, the law itself is discrete.
    return copies if copies**2 <= n_samples else 1.0


def _equal_pairs(values: Array) -> int:
    counts = np.unique(values, return_counts=True)[1]
    return int(counts @ (counts - 1) // 2)


def drifts(series: Array) -> Mask:
    """Whether each column both rises and falls further over a short span than in one step.

    A sorted table only rises, or only falls, but for the joins between its classes. Those do not
    count, unless the classes are shorter than five spans.
    """
    n = len(series)
    if n < FEWEST_ROWS:
        return np.zeros(series.shape[1], bool)
    near, far = (_usual_step(series, lag) for lag in (1, max(4, int(SHORT_SPAN * n))))
    return far > (1.2 + 9 / np.sqrt(n)) * near


def _usual_step(series: Array, lag: int) -> Array:
    """The mean square of the rises or of the falls, whichever is less, without the largest."""
    steps = np.sort(np.ascontiguousarray((series[lag:] - series[:-lag]).T), axis=1)
    cut = int((1 - KEPT_STEPS) / 2 * steps.shape[1])
    steps = steps[:, cut : steps.shape[1] - cut]
    return np.minimum(
        np.mean(steps.clip(min=0) ** 2, axis=1), np.mean(steps.clip(max=0) ** 2, axis=1)
    )


def serial_design_effect(series: Array, power: int = 3) -> Array:
    """For each column of the series (n, k): 1 + 2Σρ³, up to the first zero of its autocorrelation.

    Departures from normality are of third order or more, and for a Gaussian series the
    autocorrelation of those is at most ρ³. A mean has the `power` 1.
    """
    centred = series - series.mean(axis=0)
    spectrum = np.abs(np.fft.rfft(centred, 2 * len(series), axis=0)) ** 2
    covariance = np.fft.irfft(spectrum, axis=0)[: len(series)]
    positive = np.logical_and.accumulate(covariance > 0, axis=0)
    correlation = covariance / np.maximum(covariance[0], 1e-300)
    return np.maximum(2 * np.sum(correlation**power * positive, axis=0) - 1, 1)
