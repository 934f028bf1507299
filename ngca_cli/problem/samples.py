"""The one way to get some of a table's rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.redundancy import distinct_rows
from ngca_cli.engine.rows import NO_ROWS, Rows, Sum

# Each kept sample has at most so many rows, and cells.
FEW = 5_000, 1 << 25  # for work that grows faster than the rows
MANY = 32_000, 1 << 22  # as many as are quick to fit again and again
STRETCH = 4_000, 1 << 21


class RandomStream(IntEnum):
    """Separate random streams, so that one use of the seed does not shift another."""

    SAMPLE = 10
    SEARCH = 11
    HOLDOUT = 12

    def of(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self])


def sample_indices(n_samples: int, size: int, seed: int) -> Indices:
    """Row numbers in random order, which depend on nothing but these three figures."""
    return RandomStream.SAMPLE.of(seed).choice(n_samples, min(size, n_samples), replace=False)


class Drawn(NamedTuple):
    rows: Array
    numbers: Indices

    def distinct_in_order(self) -> Array:
        order = np.argsort(self.numbers)
        return self.rows[order[distinct_rows(self.rows[row] for row in order)]]


@dataclass(frozen=True)
class Samples:
    """The first pass keeps some rows. Asking for more than `many` takes a pass of its own."""

    rows: Rows
    seed: int
    few: Drawn
    many: Drawn
    stretch: Array  # consecutive rows from the middle; all of a short table

    @classmethod
    def beside(
        cls, task: Callable[[Array], Sum], rows: Rows, width: int, seed: int
    ) -> tuple["Samples", Sum]:
        """One pass, which also sums the task."""
        n = rows.n_samples
        n_few, n_many, length = (
            min(n, most, cells // width) for most, cells in (FEW, MANY, STRETCH)
        )
        first = sample_indices(n, n_few, seed)
        second = sample_indices(n, n_many, seed) if n_many > n_few else NO_ROWS
        middle = np.arange(length) + (n - length) // 2 if n_few < n else NO_ROWS
        taken, total = rows.take_and_total(np.r_[first, second, middle], task)
        few, many, stretch = np.split(taken, [len(first), len(first) + len(second)])
        kept = Drawn(few, first), Drawn(many, second) if len(second) else Drawn(few, first)
        return cls(rows, seed, *kept, stretch if len(middle) else few[np.argsort(first)]), total

    def mapped(self, transform: Callable[[Array], Array]) -> "Samples":
        """For a look at the few and the stretch, and no more."""
        few = Drawn(transform(self.few.rows), self.few.numbers)
        stretch = few.rows[np.argsort(few.numbers)] if self.is_whole else transform(self.stretch)
        return replace(self, few=few, many=few, stretch=stretch)

    @property
    def is_whole(self) -> bool:
        """Whether the few are all the rows."""
        return len(self.few.rows) == self.rows.n_samples

    def random(self, size: int, transform: Callable[[Array], Array] = np.asarray) -> Drawn:
        """`transform` of at most `size` rows, in random order."""
        for kept in (self.few, self.many):
            if min(size, self.rows.n_samples) <= len(kept.rows):
                return Drawn(transform(kept.rows[:size]), kept.numbers[:size])
        numbers = sample_indices(self.rows.n_samples, size, self.seed)
        return Drawn(self.rows.take(numbers, transform), numbers)

    def numbers(self, size: int) -> Indices:
        """Those of `random`, without its pass."""
        if size <= len(self.many.rows):
            return self.random(size).numbers
        return sample_indices(self.rows.n_samples, size, self.seed)

    def distinct(self, drawn: Drawn) -> Array:
        """These rows without repeats, in the table's order. All of a table is seldom copied."""
        if self.is_whole and len(distinct_rows(self.stretch)) == len(self.stretch):
            return self.stretch
        return drawn.distinct_in_order()
