"""The one way to get some of a table's rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.redundancy import distinct_rows
from ngca_cli.engine.rows import NO_ROWS, Rows, Sum
from ngca_cli.problem.size import is_wide

# Each kept sample has at most so many rows, and cells.
FEW = 5_000, 1 << 25  # for work that grows faster than the rows
MANY = 32_000, 1 << 22  # as many as are quick to fit again and again
STRETCH = 4_000, 1 << 21
# A wide table is kept whole if its rows × rows matrix takes at most so many products. Of a larger
# one only the cautions see the cells, since methods work on its scores.
EXACT_WORK, GLIMPSED_CELLS = 1 << 34, 1 << 22
GOLDEN = 1e7 * (5**0.5 - 1) / 2  # its multiples of 10⁻⁷ fall evenly between whole numbers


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

    def distinct(self) -> "Drawn":
        """Without repeats. A copy is made only if need be."""
        kept = distinct_rows(self.rows)
        return self if len(kept) == len(self.rows) else Drawn(self.rows[kept], self.numbers[kept])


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
        cls, task: Callable[[Array], Sum], rows: Rows, width: int, settings: Settings
    ) -> tuple["Samples", Sum]:
        """One pass, which also sums the task."""
        n, seed = rows.n_samples, settings.seed
        n_few, n_many, length = (
            min(n, most, cells // width) for most, cells in (FEW, MANY, STRETCH)
        )
        if is_wide(n, width, settings.pca_dim) and (n_few < n or n * n * width > EXACT_WORK):
            n_few = n_many = length = min(n_few, GLIMPSED_CELLS // width, n - 1)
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
    def widest(self) -> Drawn:
        """All the rows if they were kept, and else the few."""
        return self.many if len(self.many.rows) == self.rows.n_samples else self.few

    def in_canonical_order(self, marks: Callable[[Array], Array]) -> "Samples":
        """If all the rows were kept: shuffled from the order of their `marks` (n, 2)."""
        (rows, numbers), n = self.many, self.rows.n_samples
        if len(rows) < n:
            return self
        order = np.lexsort(marks(rows).round(9).T[::-1])[sample_indices(n, n, self.seed)]
        many, size = Drawn(rows[order], numbers[order]), len(self.few.rows)
        return replace(self, few=Drawn(many.rows[:size], many.numbers[:size]), many=many)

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

    def by_value(self, mark: Callable[[Array], Array]) -> Drawn:
        """About as many rows as `many`, chosen by their marks and not by their places in the table.

        That takes a pass over a long table.
        """
        n, wanted = self.rows.n_samples, len(self.many.rows)
        if wanted == n:
            return self.many

        def lots(x: Array) -> Array:
            return np.modf(np.round(mark(x), 7) * GOLDEN)[0]

        def choose(x: Array, first_row: int) -> tuple[list[Array], list[Indices], list[Array]]:
            drawn, own = np.unique(lots(x), return_index=True)  # a row's copies would crowd it
            own, drawn = own[drawn < wanted / n], drawn[drawn < wanted / n]
            return [x[own]], [first_row + own], [drawn]

        blocks, places, drawn = self.rows.total_numbered(choose)
        rows, numbers = np.concatenate(blocks), np.concatenate(places)
        order = np.unique(np.concatenate(drawn), return_index=True)[1]
        # A table of few distinct rows has too few lots, but then any sample holds nearly all.
        return Drawn(rows[order], numbers[order]) if 2 * len(order) > wanted else self.many
