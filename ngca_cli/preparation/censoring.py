"""--missing low: a missing cell lies below its column's limit of detection."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.base.choices import Transform
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.hashing import keyed_normals
from ngca_cli.core.stored import Record, Stored, require

DEEPEST = 30.0  # times e; a value further below its limit would only risk an underflow
# With these, skewed amounts are seldom taken as normal, and tests/preparation measures how seldom.
FEWEST_VALUES, CLEARLY = 30, 0.5


@dataclass(frozen=True)
class Censoring:
    """Each column is lognormal or normal below its limit. All are (d,)."""

    limits: Array  # the least value that was measured
    shares: Array  # of the rows, that lie below it
    spreads: Array
    # A model before format 5 has None. It goes by its limits' signs, and gives geometric means.
    is_lognormal: Mask | None = None

    @classmethod
    def of(cls, x: Array, least: Array, transform: Transform | None = None) -> "Censoring":
        """Fits each column by regression on order statistics (Helsel 2012, chapter 6).

        x (n, d) is a sample, and `least` (d,) is of all the rows: infinite where none was measured.
        """
        from scipy.special import ndtri

        n, ranked = len(x), np.sort(x, axis=0)
        counts = np.sum(~np.isnan(x), axis=0)
        # With under two values, any limit and spread will do that every transform can take.
        limits, spreads = np.where(np.isfinite(least), least, 1), np.isfinite(least) * 1.0
        is_lognormal, scores = limits >= 0, ndtri((np.arange(n) + 1) / (n + 1))
        may_be_negative = transform not in (Transform.LOG, Transform.COUNTS)
        for column in np.flatnonzero(counts):
            values, normal_scores = ranked[: counts[column], column], scores[n - counts[column] :]
            normal_scores = normal_scores - normal_scores.mean()
            if not np.ptp(values):
                continue
            if is_lognormal[column] and may_be_negative and _looks_normal(values, normal_scores):
                is_lognormal[column] = False
            if is_lognormal[column] and limits[column] > 0:
                values = np.log(values)
            spreads[column] = normal_scores @ (values - values[0]) / (normal_scores @ normal_scores)
        return cls(limits, (n - counts + 1) / (n + 2), spreads, is_lognormal)

    def to_dict(self) -> Record:
        fields: Record = {"limits": self.limits, "shares": self.shares, "spreads": self.spreads}
        if self.is_lognormal is not None:
            fields["is_lognormal"] = self.is_lognormal.tolist()
        return fields

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Censoring":
        limits, shares, spreads = (
            stored.numbers(key, width) for key in ("limits", "shares", "spreads")
        )
        require(0 < shares.min() <= shares.max() < 1 and spreads.min() >= 0, "censoring")
        if "is_lognormal" not in stored.fields:
            return cls(limits, shares, spreads)
        is_lognormal = np.array(stored.items("is_lognormal", bool))
        require(len(is_lognormal) == width, "is_lognormal")
        return cls(limits, shares, spreads, is_lognormal)

    def apply(self, x: Array, keys: Indices | None, is_geometric: bool = False) -> Array:
        """x (n, d) with each NaN replaced by its mean below the limit, or with keys by a draw.

        A lognormal column's mean `is_geometric` if logarithms are to be taken of it.
        """
        from scipy.special import log_ndtr, ndtr, ndtri

        rows, columns = np.nonzero(np.isnan(x))
        limits, shares = self.limits[columns], self.shares[columns]
        edge = ndtri(shares)
        if keys is None:
            scores = -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / shares
        else:
            scores = ndtri(shares * ndtr(keyed_normals(keys, x.shape[1])[rows, columns]))
        spreads = self.spreads[columns]
        is_lognormal = limits >= 0 if self.is_lognormal is None else self.is_lognormal[columns]
        below = spreads * (scores - edge)
        if keys is None and not is_geometric and self.is_lognormal is not None:
            # The logarithm of a lognormal's mean below its limit, relative to that limit.
            of_mean = spreads**2 / 2 - spreads * edge + log_ndtr(edge - spreads) - np.log(shares)
            below = np.where(is_lognormal, of_mean, below)
        x = x.copy()
        x[rows, columns] = np.where(
            is_lognormal, limits * np.exp(below.clip(-DEEPEST, 0)), limits + below
        )
        return x


def _looks_normal(values: Array, scores: Array) -> bool:
    """Whether these sorted values (n,), of 0 or more, lie on a line against their normal scores.

    Amounts are skewed, so their square roots lie straighter than they do. Only a clear verdict
    lets a hole become negative.
    """
    misfits = [1 - np.corrcoef(each, scores)[0, 1] ** 2 for each in (values, np.sqrt(values))]
    return len(values) >= FEWEST_VALUES and bool(misfits[0] < CLEARLY * misfits[1])
