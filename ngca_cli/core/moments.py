"""Mean and covariance, merged from centred blocks so that a large offset costs no digits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact, dense, is_sparse


@dataclass(frozen=True)
class Moments:
    count: int
    origin: Array  # the first row; the mean is kept relative to it
    offset: Array
    scatter: Array  # a matrix, or for a wide table only its diagonal

    @classmethod
    def of(cls, block: Compact, diagonal: bool = False) -> "Moments":
        """A sparse block gives only the diagonal."""
        if is_sparse(block):
            return cls._of_sparse(block)
        # Subtracting a row first makes a constant column's scatter exactly zero.
        centred = block - block[0]
        offset = np.ones(len(block)) @ centred / len(block)
        centred -= offset
        scatter = np.einsum("ij,ij->j", centred, centred) if diagonal else centred.T @ centred
        return cls(len(block), block[0].copy(), offset, scatter)

    @classmethod
    def _of_sparse(cls, block: Compact) -> "Moments":
        (n, d), origin, columns = block.shape, dense(block[:1])[0], block.indices.astype(np.intp)
        values, zeros = block.data - origin[columns], n - np.bincount(columns, minlength=d)
        offset = (np.bincount(columns, values, d) - zeros * origin) / n
        values -= offset[columns]
        scatter = np.bincount(columns, values * values, d) + zeros * (origin + offset) ** 2
        return cls(n, origin, offset, scatter)

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        gap = (other.origin - self.origin) + (other.offset - self.offset)
        product: Any = np.multiply if self.is_diagonal else np.outer
        scatter = product(gap, gap * (self.count * other.count / count))
        scatter += self.scatter
        scatter += other.scatter
        offset = self.offset + gap * (other.count / count)
        return Moments(count, self.origin, offset, scatter)

    def held_constant(self, columns: Indices) -> "Moments":
        """The moments that the rows would have if these columns did not vary."""
        varies = ~np.isin(np.arange(len(self.origin)), columns)
        mask = varies if self.is_diagonal else np.outer(varies, varies)
        return replace(self, scatter=self.scatter * mask)

    @property
    def is_diagonal(self) -> bool:
        return self.scatter.ndim == 1

    @property
    def mean(self) -> Array:
        return self.origin + self.offset

    @property
    def covariance(self) -> Array:
        """Divided by n, as in the paper."""
        return self.scatter / self.count

    @property
    def deviation(self) -> Array:
        return np.sqrt((self.scatter if self.is_diagonal else np.diag(self.scatter)) / self.count)

    def correlation(self, columns: Indices) -> Array:
        deviation = self.deviation[columns]
        return self.covariance[np.ix_(columns, columns)] / np.outer(deviation, deviation)
