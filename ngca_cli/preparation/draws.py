"""The keys that seed the draws for missing cells. No order of the rows changes them."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.hashing import copy_numbers, row_hashes, salted
from ngca_cli.preparation.survey import RawTable


@dataclass(frozen=True)
class DrawKeys:
    """A row's key is a hash of its values.

    Equal rows would get equal draws, and so make a spike of density. So their keys also hold how
    many of them have come before.
    """

    weights: Indices  # for `row_hashes`
    seed: int
    places: Indices  # of the incomplete rows that repeat an earlier one, rising
    copies: Indices  # for each of those, the number of earlier ones

    @classmethod
    def of(cls, table: RawTable, weights: Indices, seed: int) -> "DrawKeys":
        """One pass."""
        is_grouped = table.is_grouped

        def incomplete(raw: Array, first_row: int) -> tuple[list[Indices], ...]:
            rows = np.flatnonzero(np.isnan(raw).any(axis=1))
            groups = raw[rows, -1].astype(np.int64) if is_grouped else rows[:0]
            return [first_row + rows], [row_hashes(raw[rows], weights)], [groups]

        places, hashes, groups = map(np.concatenate, table.rows.total_numbered(incomplete))
        if is_grouped:
            # Groups are numbered as the rows bring them, so only their names give a fixed order.
            ranks = np.argsort(sorted(range(len(table.groups)), key=table.groups.__getitem__))
            order = np.argsort(ranks[groups], kind="stable")
            copies = copy_numbers(hashes[order])[np.argsort(order)]
        else:
            copies = copy_numbers(hashes)
        return cls(weights, seed, places[copies > 0], copies[copies > 0])

    def of_block(self, raw: Array, first_row: int) -> Indices:
        keys = salted(row_hashes(raw, self.weights), self.seed)
        start, stop = np.searchsorted(self.places, [first_row, first_row + len(raw)])
        keys[self.places[start:stop] - first_row] += self.copies[start:stop]
        return keys
