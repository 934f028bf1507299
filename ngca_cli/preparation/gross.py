"""Cells so far from their group's others, as typos are, that no mean should be learnt from them."""

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.fence import CORE_QUANTILE, CORE_SHARE

GROSS = 20  # deviations; a lognormal column has one such cell in two thousand
FEWEST_ROWS = 3  # for a median that one cell cannot move


def remoteness(x: Array, groups: Array) -> Array:
    """Each cell's distance from its group's median, in the column's robust deviations.

    x (n, d) may hold NaN, and `groups` is (n,). The result is 0 where it cannot be told.
    """
    distances, order = np.full(x.shape, np.nan), np.argsort(groups, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        if len(own) >= FEWEST_ROWS:
            distances[own] = np.abs(x[own] - _quantile(x[own], 0.5))
    deviations = _quantile(distances, CORE_SHARE) / CORE_QUANTILE
    return np.nan_to_num(distances / np.where(deviations > 0, deviations, np.inf))


def _quantile(x: Array, share: float) -> Array:
    """Of each column's cells that are there. NumPy's `nanquantile` loops over the columns."""
    places = share * np.maximum(np.sum(~np.isnan(x), axis=0) - 1, 0)
    return np.sort(x, axis=0)[places.astype(int), np.arange(x.shape[1])]
