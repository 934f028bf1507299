"""Spreads discrete values over their steps, so that the stripes of a score pass for no groups."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ngca_cli.core.arrays import Array

STREAMS = 1 << 16


def steps_of(x: Array) -> Array:
    """Per column of x (n, d), how far the median row is from the nearest other value."""
    steps = np.zeros(x.shape[1])
    for column, values in enumerate(x.T):
        levels, counts = np.unique(values, return_counts=True)
        if len(levels) > 1:
            gaps = np.r_[np.inf, np.diff(levels), np.inf]
            nearest = np.repeat(np.minimum(gaps[:-1], gaps[1:]), counts)
            steps[column] = np.median(nearest)
    return steps


def dithered(x: Array, steps: Array) -> Array:
    """x (n, d) plus uniform noise of one step, where a column's step is that at its median.

    The noise never exceeds the column's own spread. It is chosen by the column's pattern, and so
    depends on neither the order of the columns nor their units.
    """
    n, rng = len(x), np.random.default_rng(0)
    offsets = x - np.partition(x, n // 2, axis=0)[n // 2]
    keys = np.einsum("i,ij->j", rng.integers(STREAMS, size=n), offsets > 0) % STREAMS
    noise = sliding_window_view(rng.uniform(-0.5, 0.5, STREAMS + n), n)[keys].T
    noise *= np.minimum(steps, np.sqrt(12) * x.std(axis=0))
    return x + noise
