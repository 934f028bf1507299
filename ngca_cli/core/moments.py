"""Mean and covariance, merged from centred blocks so that a large offset costs no digits."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array


@dataclass(frozen=True)
class Moments:
    count: int
    origin: Array  # the first row; the mean is kept relative to it
    offset: Array
    scatter: Array

    @classmethod
    def of(cls, block: Array) -> "Moments":
        # Subtracting a row first makes a constant column's scatter exactly zero.
        centred = block - block[0]
        offset = centred.mean(axis=0)
        centred -= offset
        return cls(len(block), block[0].copy(), offset, centred.T @ centred)

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        gap = (other.origin - self.origin) + (other.offset - self.offset)
        between = np.outer(gap, gap * (self.count * other.count / count))
        offset = self.offset + gap * (other.count / count)
        return Moments(count, self.origin, offset, self.scatter + other.scatter + between)

    @property
    def mean(self) -> Array:
        return self.origin + self.offset

    @property
    def covariance(self) -> Array:
        """Divided by n, as in the paper."""
        return self.scatter / self.count

    def variances_along(self, basis: Array) -> Array:
        return np.sum(basis * (self.covariance @ basis), axis=0)

    @property
    def deviation(self) -> Array:
        return np.sqrt(np.diag(self.scatter) / self.count)
