"""--missing low: a missing cell lies below its column's limit of detection."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.hashing import keyed_normals
from ngca_cli.core.stored import Record, Stored, require

DEEPEST = 30.0  # times e; a value further below its limit would only risk an underflow


@dataclass(frozen=True)
class Censoring:
    """Each column is normal below its limit, or lognormal if that is positive. All are (d,)."""

    limits: Array  # the least value that was measured
    shares: Array  # of the rows, that lie below it
    spreads: Array

    @classmethod
    def of(cls, x: Array, least: Array) -> "Censoring":
        """Fits each column by regression on order statistics (Helsel 2012, chapter 6).

        x (n, d) is a sample, and `least` (d,) is of all the rows: infinite where none was measured.
        """
        from scipy.special import ndtri

        n, ranked = len(x), np.sort(x, axis=0)
        counts = np.sum(~np.isnan(x), axis=0)
        # With under two values, any limit and spread will do that every transform can take.
        limits, spreads = np.where(np.isfinite(least), least, 1), np.isfinite(least) * 1.0
        scores = ndtri((np.arange(n) + 1) / (n + 1))
        for column in np.flatnonzero(counts):
            values, normal_scores = ranked[: counts[column], column], scores[n - counts[column] :]
            values, normal_scores = (
                np.log(values) if limits[column] > 0 else values,
                normal_scores - normal_scores.mean(),
            )
            if np.ptp(values):
                spreads[column] = (
                    normal_scores @ (values - values[0]) / (normal_scores @ normal_scores)
                )
        return cls(limits, (n - counts + 1) / (n + 2), spreads)

    def to_dict(self) -> Record:
        return {"limits": self.limits, "shares": self.shares, "spreads": self.spreads}

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Censoring":
        shares, spreads = stored.numbers("shares", width), stored.numbers("spreads", width)
        require(0 < shares.min() <= shares.max() < 1 and spreads.min() >= 0, "censoring")
        return cls(stored.numbers("limits", width), shares, spreads)

    def apply(self, x: Array, keys: Indices | None) -> Array:
        """x (n, d) with each NaN replaced by its mean below the limit, or with keys by a draw."""
        from scipy.special import ndtr, ndtri

        rows, columns = np.nonzero(np.isnan(x))
        limits, shares = self.limits[columns], self.shares[columns]
        edge = ndtri(shares)
        if keys is None:
            scores = -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / shares
        else:
            scores = ndtri(shares * ndtr(keyed_normals(keys, x.shape[1])[rows, columns]))
        below = self.spreads[columns] * (scores - edge)
        x = x.copy()
        x[rows, columns] = np.where(
            limits >= 0, limits * np.exp(below.clip(-DEEPEST)), limits + below
        )
        return x
