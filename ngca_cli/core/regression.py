"""The way back from components to columns."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array


@dataclass(frozen=True)
class Regression:
    """Least squares of the centred columns on the components."""

    mixing: Array  # features × dim
    covariance: Array  # of the components
    shares: Array  # of the columns' total variance: what each component adds to those before it
    standardised_shares: Array  # the same, if each column had a variance of 1
    correlations: Array  # features × dim; 0 for a constant column

    @classmethod
    def of(cls, basis: Array, covariances: Array, deviations: Array) -> "Regression":
        """`covariances` (d, dim) are those of each column with each component."""
        covariance = basis.T @ covariances
        to_white = np.linalg.inv(np.linalg.cholesky(covariance))
        explained = covariances @ to_white.T
        scale = np.where(deviations > 0, deviations, np.inf)[:, None]
        return cls(
            explained @ to_white,
            covariance,
            np.sum(explained**2, axis=0) / (deviations @ deviations),
            np.sum((explained / scale) ** 2, axis=0) / np.count_nonzero(deviations),
            (covariances / scale / np.sqrt(np.diag(covariance))).clip(-1, 1) + 0.0,
        )

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def whitening(self) -> Array:
        """Makes the components uncorrelated, with unit variance."""
        return np.linalg.inv(np.linalg.cholesky(self.covariance)).T


def leading(correlations: Array, count: int) -> list[int]:
    """The columns that go most with a component, down to half of the strongest correlation."""
    sizes = np.abs(correlations)
    order = np.argsort(-sizes.round(9), kind="stable")[:count]
    return [j for j in order.tolist() if sizes[j] >= sizes.max() / 2]
