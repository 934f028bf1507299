"""Clusters that are only the levels of flags or categories, each of which is peaks by itself."""

from collections.abc import Mapping

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.errors import Code, Message

ROWS_PER_LEVEL = 10
MOST_MISSED = 0.1  # of the rows that the largest cluster alone would miss


def warnings(labels: Indices, columns: Mapping[str, Array]) -> list[Message]:
    """`columns` hold the cells of the rows that are labelled. Each flag can double the clusters."""
    count, cells, named = int(labels.max()) + 1, np.zeros_like(labels), list[str]()
    levels = {name: _levels(column) for name, column in columns.items()} if count > 1 else {}
    most = min(len(labels) / ROWS_PER_LEVEL, 4 * count)
    levels = {name: own for name, own in levels.items() if 0 < own.max() < most}
    allowed = MOST_MISSED * _missed(labels, cells)
    for _ in range(int(np.ceil(np.log2(count))) if levels else 0):
        crossed = {name: _levels(cells * (own.max() + 1) + own) for name, own in levels.items()}
        named.append(min(crossed, key=lambda name: _missed(labels, crossed[name])))
        cells = crossed[named[-1]]
        if (missed := _missed(labels, cells)) <= allowed and cells.max() < most:
            cause = f"The clusters only repeat the levels of {quoted_list(named)}"
            cause += f", for {1 - missed / len(labels):.0%} of the rows." if missed else "."
            remedy = "To look for others, leave such columns out with --exclude."
            return [Message(Code.CLUSTERS_ARE_LEVELS, cause, remedy, "Drop them to see others.")]
    return []


def _levels(column: Array | Indices) -> Indices:
    return np.unique(column, return_inverse=True)[1]


def _missed(labels: Indices, cells: Indices) -> int:
    """How many rows are not in the commonest cluster of their cell."""
    counts = np.zeros((cells.max() + 1, labels.max() + 1), int)
    np.add.at(counts, (cells, labels), 1)
    return len(labels) - int(counts.max(axis=1).sum())
