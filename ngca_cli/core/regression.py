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

    @classmethod
    def of(cls, basis: Array, covariances: Array, total_variance: float) -> "Regression":
        """`covariances` are those of each column with each component."""
        covariance = basis.T @ covariances
        to_white = np.linalg.inv(np.linalg.cholesky(covariance))
        explained = covariances @ to_white.T
        return cls(explained @ to_white, covariance, np.sum(explained**2, axis=0) / total_variance)

    @property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def whitening(self) -> Array:
        """Makes the components uncorrelated, with unit variance."""
        return np.linalg.inv(np.linalg.cholesky(self.covariance)).T
