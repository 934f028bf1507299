"""The few columns that predict some components best, by forward selection and then exchanges.

See Miller (2002), Subset Selection in Regression, chapter 3.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.whitening import NOTHING_NEW, whitening_of_rank

MOST_EXCHANGED = 30  # among more columns, one matters little and a round takes long
MOST_ROUNDS = 5
WORTH_AN_EXCHANGE = 0.01  # of the components' variance; a smaller gain seldom holds for new rows


@dataclass
class Covariances:
    """Of d columns, each of variance 1 or 0, and k uncorrelated components of variance 1."""

    n_rows: int
    varies: Array  # (d,): 1 or 0
    with_components: Array  # (d, k)
    compute: Callable[[Indices], Array]  # (d, any): of every column with these
    _known: dict[bytes, Array] = field(default_factory=dict)

    @classmethod
    def of_rows(cls, x: Array, basis: Array) -> "Covariances":
        """From rows x (n, d), and a basis (d, k). It makes no d × d matrix."""
        x = x - x[0]  # which makes a constant column exactly 0
        x -= x.mean(axis=0)
        z, deviations = x @ basis, np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
        x /= np.where(deviations > 0, deviations, np.inf)
        white = np.linalg.qr(z)[0] * np.sqrt(len(x))
        return cls(
            len(x), np.sign(deviations), x.T @ white / len(x), lambda j: x.T @ x[:, j] / len(x)
        )

    @classmethod
    def of_matrix(cls, n_rows: int, covariance: Array, basis: Array) -> "Covariances":
        deviations = np.sqrt(np.diag(covariance))
        scale = 1 / np.where(deviations > 0, deviations, np.inf)
        white = basis @ np.linalg.inv(np.linalg.cholesky(basis.T @ covariance @ basis)).T
        return cls(
            n_rows,
            np.sign(deviations),
            scale[:, None] * (covariance @ white),
            lambda j: scale[:, None] * covariance[:, j] * scale[j],
        )

    def with_columns(self, columns: Indices) -> Array:
        if (key := columns.tobytes()) not in self._known:
            self._known[key] = self.compute(columns)
        return self._known[key]


def best_groups(covariances: Covariances, groups: Sequence[Indices], most: int) -> list[int]:
    """Up to `most` of the groups of columns, the most useful first. A group is taken whole."""
    chosen: list[int] = []
    residuals = _Residuals(covariances, groups, [])
    while len(chosen) < most and (best := residuals.best()) is not None:
        chosen.append(best)
        residuals.take(best)
    for _ in range(MOST_ROUNDS if 1 < len(chosen) <= MOST_EXCHANGED else 0):
        before = chosen.copy()
        for place in range(len(chosen)):
            others = chosen[:place] + chosen[place + 1 :]
            best = _Residuals(covariances, groups, others).best(chosen[place])
            chosen[place] = chosen[place] if best is None else best
        if chosen == before:
            break
    return chosen


class _Residuals:
    """What is left of the columns and the components once some groups have been regressed out."""

    def __init__(
        self, covariances: Covariances, groups: Sequence[Indices], taken: list[int]
    ) -> None:
        self.covariances, self.groups = covariances, groups
        self.factor = np.empty((len(covariances.varies), 0))  # the covariances that are explained
        self.cross, self.variances = covariances.with_components.copy(), covariances.varies.copy()
        self.left = float(self.cross.shape[1])  # of the components' variance
        for group in taken:
            self.take(group)

    def take(self, group: int) -> None:
        columns = self.groups[group]
        block = self.covariances.with_columns(columns) - self.factor @ self.factor[columns].T
        to_white = whitening_of_rank(block[columns])
        new, explained = block @ to_white, to_white.T @ self.cross[columns]
        self.factor = np.hstack([self.factor, new])
        self.cross -= new @ explained
        self.variances -= np.sum(new**2, axis=1)
        self.left -= float(np.sum(explained**2))

    def best(self, incumbent: int | None = None) -> int | None:
        """The group that explains most. A near tie goes to the `incumbent`."""
        adds = self.variances > NOTHING_NEW
        singly = adds * np.sum(self.cross**2, axis=1) / np.maximum(self.variances, NOTHING_NEW)
        gains = singly[[columns[0] for columns in self.groups]]
        for group in (group for group, columns in enumerate(self.groups) if len(columns) > 1):
            gains[group] = self._gain_of_several(self.groups[group])
        if incumbent is not None:
            gains[incumbent] += WORTH_AN_EXCHANGE * self.cross.shape[1]
        return int(gains.argmax()) if gains.max() > NOTHING_NEW else None

    def _gain_of_several(self, columns: Indices) -> float:
        """Less what chance gives the further columns, or a category of many levels would win."""
        block = self.covariances.with_columns(columns)[columns]
        to_white = whitening_of_rank(block - self.factor[columns] @ self.factor[columns].T)
        gain = float(np.sum((to_white.T @ self.cross[columns]) ** 2))
        freedom = max(self.covariances.n_rows - 1 - self.factor.shape[1] - to_white.shape[1], 1)
        return gain - max(to_white.shape[1] - 1, 0) * (self.left - gain) / freedom
