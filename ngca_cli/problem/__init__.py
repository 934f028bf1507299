"""What every method is given. The modules beside this hold what the methods share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.moments import Moments
from ngca_cli.core.subspace import unit_columns
from ngca_cli.core.whitening import Whitening
from ngca_cli.engine.rows import Rows
from ngca_cli.engine.runtime import Runtime
from ngca_cli.errors import Code, Message

SAMPLE_CELLS = 1 << 24
FEWEST_ROWS_PER_COLUMN = 10


class RandomStream(IntEnum):
    """Separate random streams, so that one use of the seed does not shift another."""

    SAMPLE = 10
    SEARCH = 11
    HOLDOUT = 12


def random_stream(seed: int, stream: RandomStream) -> np.random.Generator:
    return np.random.default_rng([seed, stream])


def sample_indices(n_samples: int, size: int, seed: int) -> Indices:
    """Row numbers in random order, which depend on nothing but these three figures."""
    return random_stream(seed, RandomStream.SAMPLE).choice(
        n_samples, min(size, n_samples), replace=False
    )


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

    def sample_notes(self, size: int) -> list[Message]:
        """What a method that cannot stream has to admit."""
        method, n = self.settings.method.about.title, self.rows.n_samples
        cause = f"{method} worked on a seeded sample of {size:,} of the {n:,} rows."
        return [Message(Code.SAMPLED, cause)] if size < n else []

    def rng(self, stream: RandomStream) -> np.random.Generator:
        return random_stream(self.settings.seed, stream)
