"""Columns that only count the rows."""

import re
from collections.abc import Sequence

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import NO_ROWS, Rows

FEWEST_ROWS = 20  # in a shorter table, 1, 2, 3 may as well be doses
# As R, readr and SQL call them. These keep their numbers when the rows are sorted or sampled.
NAME = re.compile(r"(?i)row[._ ]?(names?|id|num(ber)?|nr)|\.\.\.1")


def row_number_columns(rows: Rows, head: Array, names: Sequence[str], n_files: int) -> Indices:
    """Whole numbers that mostly go on by one, and turn back only where another file begins.

    `head` holds the input's first rows. Only a column that counts in those costs a pass.
    """
    named = np.flatnonzero([NAME.fullmatch(name) is not None for name in names])
    if rows.n_samples < FEWEST_ROWS or len(head) < 2:
        return named if len(named) < len(names) else NO_ROWS
    steps = np.diff(head[:FEWEST_ROWS, : len(names)], axis=0)
    suspects = np.flatnonzero(np.all(steps > 0, axis=0) | np.all(steps < 0, axis=0))
    suspects = np.setdiff1d(suspects[np.abs(steps[:, suspects]).min(axis=0) == 1], named)
    if len(suspects):
        suspects = suspects[_count(rows, suspects, np.sign(steps[0, suspects]), n_files)]
    found = np.union1d(named, suspects)
    return found if len(found) < len(names) else NO_ROWS


def _count(rows: Rows, columns: Indices, signs: Array, n_files: int) -> Indices:
    gaps = rows.gaps

    def tally(block: Array, first_row: int) -> tuple[Array, list[Array]]:
        x, own = block[:, columns] * signs, first_row + np.arange(len(block))
        # Rows that were dropped for a missing value have been counted too.
        x = x - np.searchsorted(gaps, own, side="right")[:, None]
        return np.vstack([_kinds(np.diff(x, axis=0)), np.sum(x % 1 != 0, axis=0)]), [x[[0, -1]]]

    sums, ends = rows.total_numbered(tally)
    by_one, turns = sums[:2] + _kinds(np.diff(np.vstack(ends), axis=0)[1::2])
    return np.flatnonzero((2 * by_one > rows.n_samples) & (turns < n_files) & (sums[2] == 0))


def _kinds(steps: Array) -> Array:
    return np.array([np.sum(steps == 1, axis=0), np.sum(steps <= 0, axis=0)])
