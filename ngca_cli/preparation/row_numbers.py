"""Columns that only count the rows. They are known by their values, in whatever order."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.engine.rows import NO_ROWS, Rows

FEWEST_ROWS = 20  # in a shorter table, 1, 2, 3 may as well be doses
# As R, readr and SQL call them. These keep their numbers when the rows are sampled.
NAME = re.compile(r"(?i)row[._ ]?(names?|id|num(ber)?|nr)|\.\.\.1")
# A long table is judged by about so many of a column's values, in runs of consecutive numbers.
JUDGED_VALUES, RUN = 1 << 16, 256
LOOSEST_SPACING = 4  # times that of a random sample from 1, 2, …, n


def row_number_columns(
    rows: Rows,
    columns_of: Callable[[Indices], Rows],
    head: Array,
    names: Sequence[str],
    n_files: int,
) -> Indices:
    """Whole numbers that mostly go on by one when sorted, and repeat only in another file.

    `head` holds the input's first rows. Only a column that could count in those costs a pass.
    """
    found = [j for j, name in enumerate(names) if NAME.fullmatch(name)]
    n_read = rows.n_samples + len(rows.gaps)
    if rows.n_samples >= FEWEST_ROWS and len(head) > 1:
        suspects = np.setdiff1d(_suspects(head[:, : len(names)], n_read, n_files), found)
        judged = _judged_values(columns_of(suspects)) if len(suspects) else []
        for column, values in zip(suspects, judged, strict=True):
            if _counts_rows(values, n_files, len(rows.gaps), rows.n_samples / n_read):
                found.append(int(column))
    return np.array(sorted(found), np.int64) if len(found) < len(names) else NO_ROWS


def _suspects(head: Array, n_read: int, n_files: int) -> Indices:
    whole = np.flatnonzero(head[0] % 1 == 0)
    whole = whole[np.all(head[:, whole] % 1 == 0, axis=0)]
    ranked = np.sort(head[:, whole], axis=0)
    is_rare = np.all(ranked[n_files:] > ranked[:-n_files], axis=0)
    spacing = np.quantile(np.diff(ranked, axis=0), 0.25, axis=0)
    return whole[is_rare & (spacing <= LOOSEST_SPACING * n_read / len(head))]


def _judged_values(rows: Rows) -> list[Array]:
    """One pass: some of each column's values. Any that is no whole number is among them."""
    step = 1 + rows.n_samples // JUDGED_VALUES

    def judged(block: Array) -> tuple[list[Array], ...]:
        return tuple(
            [np.r_[values[values // RUN % step == 0], values[values % 1 != 0][:1]]]
            for values in block.T
        )

    return [*map(np.concatenate, rows.total(judged))]


def _counts_rows(values: Array, n_files: int, n_dropped: int, kept_share: float) -> bool:
    distinct, counts = np.unique(values, return_counts=True)
    if np.any(values % 1 != 0) or len(distinct) < FEWEST_ROWS or counts.max() > n_files:
        return False
    # Every file counts from the same start, so a number is as common as any above it, unless its
    # rows were dropped for a missing value.
    n_lacking = np.sum(np.maximum.accumulate(counts[::-1])[::-1] - counts)
    by_one = np.mean(np.diff(distinct) == 1)
    return bool(n_lacking <= n_dropped and by_one > kept_share / 2)
