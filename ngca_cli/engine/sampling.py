"""Random samples that depend on the set of a table's rows, and not on their order.

Each row has a priority, which is a hash of its values, and a sample is the rows of lowest priority
(bottom-k sampling: Cohen and Kaplan 2007). The copies of a row are numbered, and each has a
priority of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.compact import Compact
from ngca_cli.core.effective_size import distinct_rows
from ngca_cli.core.hashing import copy_numbers, row_hashes, salted, scrambled
from ngca_cli.engine.rows import Rows, Sum, dense_blocks, gathered

RARE_COPIES = 0.05  # of the rows; a sample may do without so few


class Drawn(NamedTuple):
    rows: Array
    numbers: Indices  # their places in the table

    def head(self, size: int) -> "Drawn":
        return Drawn(self.rows[:size], self.numbers[:size])

    def distinct(self) -> "Drawn":
        """The sample without its repeated rows. It is copied only if it has any."""
        kept = distinct_rows(self.rows)
        return self if len(kept) == len(self.rows) else Drawn(self.rows[kept], self.numbers[kept])


def draw(
    rows: Rows,
    size: int,
    weights: Indices,
    seed: int,
    task: Callable[[Compact, int], Sum] = lambda *_: None,  # type: ignore[assignment]
    transform: Callable[[Array], Array] = np.asarray,
) -> tuple[Drawn, Sum]:
    """`transform` of at most `size` rows, in random order, and the sum of the task over all rows.

    `weights` are those of `row_hashes`. It takes one pass, and two more for a long table in which
    many rows are copies.
    """
    n = rows.n_samples
    # The number of rows under the limit is binomial, and all but never five deviations too small.
    share = (size + 5 * np.sqrt(size) + 10) / (1 - RARE_COPIES) / n
    takes_all, limit = share >= 1, share * 2.0**64

    def pick(
        block: Compact, first_row: int
    ) -> tuple[list[Array], list[Indices], list[Indices], Sum]:
        hashes = row_hashes(block, weights)
        chosen: Indices = np.arange(len(hashes))
        picked = block
        if not takes_all:
            chosen = np.flatnonzero(_priorities(hashes, seed) < limit)
            chosen = chosen[np.unique(hashes[chosen], return_index=True)[1]]
            picked = block[chosen]
        pieces = [*map(transform, dense_blocks(picked))]
        return pieces, [first_row + chosen], [hashes[chosen]], task(block, first_row)

    pieces, numbers, parts, total = rows.compact.total_numbered(pick)
    hashes = np.concatenate(parts)
    if takes_all:
        order = np.argsort(_priorities(hashes + copy_numbers(hashes), seed))[:size]
    else:
        order = np.unique(_priorities(hashes, seed), return_index=True)[1][:size]
    if len(order) == min(size, n):
        return Drawn(gathered(pieces, order), np.concatenate(numbers)[order]), total
    del pieces
    places = _lowest_of_all(rows, size, weights, seed)
    return Drawn(rows.take(places, transform), places), total


def _priorities(keys: Indices, seed: int) -> Indices:
    return scrambled(salted(keys, seed))


def _lowest_of_all(rows: Rows, size: int, weights: Indices, seed: int) -> Indices:
    """One pass: the sample's places. Numbering the copies takes every row's hash in memory."""
    keys = np.concatenate(rows.compact.total(lambda block: [row_hashes(block, weights)]))
    keys += copy_numbers(keys)
    keys = _priorities(keys, seed)
    lowest = np.argpartition(keys, size)[:size]
    return lowest[np.argsort(keys[lowest])]
