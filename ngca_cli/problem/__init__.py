"""What every method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import unit_columns
from ngca_cli.core.whitening import Whitening
from ngca_cli.engine.rows import Rows
from ngca_cli.engine.runtime import Runtime

Record = dict[str, Any]

SAMPLE_CELLS = 1 << 24
FEWEST_ROWS_PER_COLUMN = 10


class Stream(IntEnum):
    """Separate random streams, so that one use of the seed does not shift another."""

    SAMPLE = 10
    SEARCH = 11
    HOLDOUT = 12


def random_stream(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, stream])


def sample_indices(n_samples: int, size: int, seed: int) -> Indices:
    """Row numbers in random order, which depend on nothing but these three figures."""
    return random_stream(seed, Stream.SAMPLE).choice(n_samples, min(size, n_samples), replace=False)


@dataclass(frozen=True)
class Problem:
    rows: Rows
    settings: Settings
    moments: Moments
    whitening: Whitening
    raw_sample: Array  # a few thousand rows in random order

    @property
    def runtime(self) -> Runtime:
        return self.rows.runtime

    @property
    def dim(self) -> int:
        assert self.settings.dim is not None, "only the adaptive method chooses its own"
        return self.settings.dim

    @property
    def largest_sample(self) -> int:
        """The rows that bound a sample's memory, unless the table is very wide."""
        rank = self.whitening.rank
        return max(SAMPLE_CELLS // rank, FEWEST_ROWS_PER_COLUMN * rank)

    @cached_property
    def whitened(self) -> Rows:
        return self.rows.mapped(self.whitening)

    @cached_property
    def column_axes(self) -> Array:
        """For each column in use, the unit direction in y along which y is that column."""
        columns = self.whitening.columns
        scaled = self.whitening.matrix[columns] * self.moments.deviation[columns, None]
        return unit_columns(np.linalg.inv(scaled))

    def with_symmetric_whitening(self) -> "Problem":
        return replace(self, whitening=self.whitening.symmetric())

    def raw_rows(self, size: int, transform: Callable[[Array], Array] = np.asarray) -> Array:
        """`transform` of at most `size` rows, in random order."""
        if min(size, self.rows.n_samples) <= len(self.raw_sample):
            return transform(self.raw_sample[:size])
        indices = sample_indices(self.rows.n_samples, size, self.settings.seed)
        return self.rows.take(indices, transform)

    def sample(self, size: int, dtype: DTypeLike = float) -> Array:
        """The same rows, whitened."""
        whitening = self.whitening
        return self.raw_rows(size, lambda block: whitening(block).astype(dtype, copy=False))

    def sample_notes(self, size: int) -> list[str]:
        """What a method that cannot stream has to admit."""
        if size == self.rows.n_samples:
            return []
        return [
            f"--method {self.settings.method} worked on a seeded sample of {size:,} of the "
            f"{self.rows.n_samples:,} rows."
        ]

    def rng(self, stream: Stream) -> np.random.Generator:
        return random_stream(self.settings.seed, stream)


@dataclass(frozen=True)
class Uncertainty:
    """Row j of the basis has covariance row_variance[j] · covariance."""

    row_variance: Array
    covariance: Array  # dim × dim
    expected_error: float

    def after(self, transform: Array) -> "Uncertainty":
        """For the basis `basis @ transform`."""
        return replace(self, covariance=transform.T @ self.covariance @ transform)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.outer(self.row_variance, np.diag(self.covariance)))


@dataclass(frozen=True)
class Fit:
    basis: Array  # features × dim
    eigenvalues: Array  # the whole spectrum, the components' first
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cv_curves: list[Record] = field(default_factory=list)
    dimension_steps: list[Record] = field(default_factory=list)
    uncertainty: Uncertainty | None = None
    selected_columns: Indices | None = None

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])
