"""The one way to get some of a table's rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ngca_cli.base.settings import Settings
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact
from ngca_cli.core.hashing import row_hashes
from ngca_cli.engine.rows import LocalRows, Rows, Sum, dense_blocks
from ngca_cli.engine.sampling import Drawn, draw
from ngca_cli.problem.size import is_wide

# Each kept sample has at most so many rows, and cells.
FEW = 5_000, 1 << 25  # for work that grows faster than the rows
MANY = 32_000, 1 << 22  # as many as are quick to fit again and again
CONSECUTIVE = 4_000, 1 << 21
# A wide table is kept whole if its rows × rows matrix takes at most so many products. Of a larger
# one only the cautions see the cells, since methods work on its scores.
EXACT_WORK, PREVIEW_CELLS = 1 << 34, 1 << 22
GOLDEN = 1e7 * (5**0.5 - 1) / 2  # its multiples of 10⁻⁷ fall evenly between whole numbers


class RandomStream(IntEnum):
    """Separate random streams, so that one use of the seed does not shift another."""

    SAMPLE = 10
    SEARCH = 11
    HOLDOUT = 12

    def of(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self])


def kept_sizes(width: int) -> tuple[int, int]:
    """The most rows in `Samples.few` and in `Samples.many`."""
    return min(FEW[0], FEW[1] // width), min(MANY[0], MANY[1] // width)


@dataclass(frozen=True)
class Samples:
    """The first pass keeps some rows. Asking for more than `many` takes a pass of its own.

    Apart from the consecutive, they depend on the set of the table's rows, and not on their order.
    """

    rows: Rows
    weights: Indices  # for hashing the rows
    seed: int
    few: Drawn  # the first of the many
    many: Drawn
    consecutive: Array  # consecutive rows from the middle; all of a short table
    _larger: dict[int, Indices] = field(default_factory=dict)  # later samples' numbers, by size

    @classmethod
    def beside(
        cls,
        task: Callable[[Array], Sum],
        rows: Rows,
        width: int,
        weights: Indices,
        settings: Settings,
    ) -> tuple["Samples", Sum]:
        """One pass, which also sums the task."""
        n, seed = rows.n_samples, settings.seed
        n_few, n_many = (min(n, size) for size in kept_sizes(width))
        length = min(n, CONSECUTIVE[0], CONSECUTIVE[1] // width)
        if is_wide(n, width, settings) and (n_few < n or n * n * width > EXACT_WORK):
            n_few = n_many = length = min(n_few, PREVIEW_CELLS // width, n - 1)
        size, start = max(n_few, n_many), (n - length) // 2

        def consecutive_and_sum(block: Compact, first_row: int) -> tuple[list[Array], Sum]:
            inside = block[max(start - first_row, 0) : max(start + length - first_row, 0)]
            return [part.copy() for part in dense_blocks(inside)], task(block)

        if size < n:
            many, (parts, total) = draw(rows, size, weights, seed, consecutive_and_sum)
            return cls(rows, weights, seed, many.head(n_few), many, np.vstack(parts)), total
        many = draw(rows, n, weights, seed)[0]
        in_order = np.argsort(many.numbers)
        consecutive = many.rows[in_order if n_few == n else in_order[start : start + length]]
        # Summed in the sample's order, a total has the same last digits for any order of the file.
        total = LocalRows.of(many.rows, rows.runtime).total(task)
        return cls(rows, weights, seed, many.head(n_few), many, consecutive), total

    def mapped(self, transform: Callable[[Array], Array]) -> "Samples":
        """The few and the consecutive rows, transformed. They are only to be looked at."""
        few = Drawn(transform(self.few.rows), self.few.numbers)
        consecutive = (
            few.rows[np.argsort(few.numbers)] if self.few_are_all else transform(self.consecutive)
        )
        return replace(self, few=few, many=few, consecutive=consecutive)

    @property
    def widest(self) -> Drawn:
        """All the rows if they were kept, and else the few."""
        return self.many if self.many_are_all else self.few

    @property
    def many_are_all(self) -> bool:
        """Whether the many are all the rows."""
        return len(self.many.rows) == self.rows.n_samples

    @property
    def all_rows(self) -> Rows:
        """All the rows, in an order that leaves even a sum's last digits the same for any file
        order.
        """
        if not self.many_are_all:
            return self.rows
        rows = LocalRows.of(self.many.rows, self.rows.runtime)
        rows.counter = self.rows.counter
        return rows

    def shuffled_from(self, sort_keys: Callable[[Array], Array]) -> "Samples":
        """If all the rows were kept: the same, sorted by their keys (n, 2) and then shuffled."""
        if not self.many_are_all:
            return self
        (rows, numbers), n = self.many, self.rows.n_samples
        shuffle = RandomStream.SAMPLE.of(self.seed).choice(n, n, replace=False)
        order = np.lexsort(sort_keys(rows).round(9).T[::-1])[shuffle]
        many = Drawn(rows[order], numbers[order])
        return replace(self, few=many.head(len(self.few.rows)), many=many)

    @property
    def few_are_all(self) -> bool:
        """Whether the few are all the rows."""
        return len(self.few.rows) == self.rows.n_samples

    def random(self, size: int, transform: Callable[[Array], Array] = np.asarray) -> Drawn:
        """`transform` of at most `size` rows, in random order."""
        if size <= len(self.many.rows) or self.many_are_all:
            return Drawn(transform(self.many.rows[:size]), self.many.numbers[:size])
        drawn = draw(self.rows, size, self.weights, self.seed, transform=transform)[0]
        self._larger[len(drawn.rows)] = drawn.numbers
        return drawn

    def numbers(self, size: int) -> Indices:
        """The row numbers of the sample that `random` has given. It takes no pass."""
        return self.many.numbers[:size] if size <= len(self.many.rows) else self._larger[size]

    def by_value(self, mark: Callable[[Array], Array]) -> Drawn:
        """About as many rows as `many`, chosen by marks that are blind to the columns' units.

        That takes a pass over a long table.
        """
        n, wanted = self.rows.n_samples, len(self.many.rows)
        if wanted == n:
            return self.many
        weights = self.weights  # a function that is sent to a worker must not hold self

        def winners(x: Array) -> Indices:
            """The places of the rows whose lots are drawn, with one row for each lot."""
            marks = mark(x)
            lots = np.modf(np.round(marks, 7) * GOLDEN)[0]
            drawn = np.flatnonzero(lots < wanted / n)
            # A row's copies would crowd the sample. Unlike rows can share a lot too, and their
            # values must decide between them, since their places may not.
            ties = row_hashes(x[drawn], weights), np.round(marks[drawn], 11)
            drawn = drawn[np.lexsort([*ties, lots[drawn]])]
            return drawn[np.unique(lots[drawn], return_index=True)[1]]

        def choose(x: Array, first_row: int) -> tuple[list[Array], list[Indices]]:
            places = winners(x)
            return [x[places]], [first_row + places]

        blocks, places = self.rows.total_numbered(choose)
        rows, numbers = np.concatenate(blocks), np.concatenate(places)
        order = winners(rows)
        # A table of few distinct rows has too few lots, but then any sample holds nearly all.
        return Drawn(rows[order], numbers[order]) if 2 * len(order) > wanted else self.many
