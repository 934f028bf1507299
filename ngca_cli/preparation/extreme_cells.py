"""Cells so far from their group's others, as typos are, that no mean should be learnt from them."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.outlier_limit import CORE_QUANTILE, CORE_SHARE

EXTREME = 20  # deviations; a lognormal column has one such cell in two thousand
FEWEST_ROWS = 3  # for a median that one cell cannot move


def remoteness(x: Array, groups: Array) -> Array:
    """Each cell's distance from its group's median, in the column's robust deviations.

    x (n, d) may hold NaN, and `groups` is (n,). The result is 0 where it cannot be told.
    """
    return GroupMedians.of(x, groups).remoteness(x, groups)


@dataclass(frozen=True)
class GroupMedians:
    groups: Array  # (g,), rising: those that have rows enough
    medians: Array  # (g, d)
    deviations: Array  # (d,), around those

    @classmethod
    def of(cls, x: Array, groups: Array) -> "GroupMedians":
        distances, order = np.full(x.shape, np.nan), np.argsort(groups, kind="stable")
        known, medians = [], []
        for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            if len(members) >= FEWEST_ROWS:
                known.append(groups[members[0]])
                medians.append(_quantile(x[members], 0.5))
                distances[members] = np.abs(x[members] - medians[-1])
        deviations = _quantile(distances, CORE_SHARE) / CORE_QUANTILE
        return cls(np.array(known), np.reshape(medians, (-1, x.shape[1])), deviations)

    def remoteness(self, x: Array, groups: Array) -> Array:
        distances, is_known = np.zeros(x.shape), np.isin(groups, self.groups)
        medians = self.medians[np.searchsorted(self.groups, groups[is_known])]
        distances[is_known] = np.abs(x[is_known] - medians)
        return np.nan_to_num(distances / np.where(self.deviations > 0, self.deviations, np.inf))


def _quantile(x: Array, share: float) -> Array:
    """A quantile of each column's present cells. NumPy's `nanquantile` loops over the columns."""
    places = share * np.maximum(np.sum(~np.isnan(x), axis=0) - 1, 0)
    return np.sort(x, axis=0)[places.astype(int), np.arange(x.shape[1])]
