"""The change of coordinates that gives the data zero mean and unit covariance."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array, Indices, slabs
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import nearest_orthonormal


def inverse_square_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.sqrt(np.maximum(values, np.finfo(float).eps * values[-1]))) @ vectors.T


@dataclass(frozen=True)
class Whitening:
    """y = (x − mean) @ matrix. The matrix is features × rank, zero outside `columns`."""

    mean: Array
    matrix: Array
    columns: Indices

    @classmethod
    def standardised(cls, moments: Moments, columns: Indices) -> "Whitening":
        """Whitening through the correlation matrix, so that y does not depend on the units."""
        deviation, correlation = moments.deviation[columns], moments.correlation(columns)
        matrix = np.zeros((len(moments.mean), len(columns)))
        matrix[columns] = inverse_square_root(correlation) / deviation[:, None]
        return cls(moments.mean, matrix, columns)

    @property
    def rank(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def is_reduced(self) -> bool:
        """Whether y holds only some directions of the columns in use."""
        return self.rank < len(self.columns)

    def __call__(self, block: Array) -> Array:
        parts = [(part - self.mean) @ self.matrix for part in slabs(block)]
        return np.vstack(parts) if parts[1:] else parts[0]

    def followed_by(self, transform: Array) -> "Whitening":
        return replace(self, matrix=self.matrix @ transform)

    def symmetric(self) -> "Whitening":
        """The paper's Σ^(-1/2). Reached by a rotation, it whitens however badly Σ is scaled."""
        if self.is_reduced:
            return self
        return self.followed_by(nearest_orthonormal(self.matrix[self.columns]).T)

    def pull_back(self, directions: Array) -> Array:
        """From directions in y to a basis for x."""
        return self.matrix @ directions
