"""The change of coordinates that gives the data zero mean and unit covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array, Indices, slabs
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import descending_eigh, nearest_orthonormal, unit_columns

NEGLIGIBLE = 1e-14  # of the largest variance: an eigenvalue's own rounding is a tenth of this
NOTHING_NEW = 1e-9  # of a unit variance, that other columns leave unexplained
FLOAT32_CONDITION = 30  # the most by which whitening in float32 may magnify a rounding error


def sphere(covariance: Array, floor: float = 0) -> tuple[Array, Array]:
    """The deviations (d,) along the principal axes (d, d), falling. `floor` is a variance."""
    variances, axes = descending_eigh(covariance)
    return np.sqrt(np.maximum(variances, max(floor, NEGLIGIBLE * variances[0], 1e-300))), axes


def inverse_square_root(covariance: Array, floor: float = 0) -> Array:
    deviations, axes = sphere(covariance, floor)
    return (axes / deviations) @ axes.T


def whitening_of_rank(covariance: Array) -> Array:
    """(d, rank), for columns whose variances are at most 1 and which may be collinear."""
    variances, axes = np.linalg.eigh(covariance)
    return axes[:, variances > NOTHING_NEW] / np.sqrt(variances[variances > NOTHING_NEW])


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

    def in_float32(self, deviations: Array) -> Callable[[Array], Array]:
        """A function that gives y in float32, which is ample for a search.

        It also computes in float32, where the columns' `deviations` (d,) show that to be safe.
        """
        mean, matrix = self.mean, self.matrix
        are_in_range = np.all((deviations == 0) | ((deviations > 1e-20) & (deviations < 1e20)))
        if are_in_range and np.abs(matrix * deviations[:, None]).max() < FLOAT32_CONDITION:
            matrix = matrix.astype(np.float32)

        def whiten(block: Array) -> Array:
            centred = np.subtract(block, mean, out=np.empty_like(block, matrix.dtype))
            return (centred @ matrix).astype(np.float32, copy=False)

        return whiten

    def correlations(self, deviations: Array) -> Array:
        """(rank, columns): of y with each column in use, from the columns' `deviations` (d,)."""
        scaled = self.matrix[self.columns] * deviations[self.columns, None]
        return np.linalg.pinv(scaled) if self.is_reduced else np.linalg.inv(scaled)

    def column_axes(self, deviations: Array) -> Array:
        """(rank, columns): the unit directions along which y is each of the columns in use."""
        return unit_columns(self.correlations(deviations))

    def followed_by(self, transform: Array) -> "Whitening":
        return replace(self, matrix=self.matrix @ transform)

    def symmetric(self) -> "Whitening":
        """The paper's Σ^(-1/2). Reached by a rotation, it whitens however badly Σ is scaled."""
        if self.is_reduced:
            return self
        return self.followed_by(nearest_orthonormal(self.matrix[self.columns]).T)

    def pull_back(self, directions: Array) -> Array:
        """The basis (d, k) for x that gives the components of these directions (rank, k) in y."""
        return self.matrix @ directions
