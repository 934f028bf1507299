"""Clusters that are only the levels of flags or categories, each of which is peaks by itself."""

from collections.abc import Mapping
from itertools import combinations, compress

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.errors import Code, Message

ROWS_PER_LEVEL = 10
LEVELS_PER_CLUSTER = 4
MOST_MISSED = 0.1  # of the rows that the largest cluster alone would miss
ALIKE = 0.5  # deviations between two clusters' means, in a column that does not part them
MOST_NAMED = 3  # pairs

Columns = Mapping[str, Array | Indices]


def warnings(labels: Indices, columns: Columns) -> list[Message]:
    """`columns` hold the cells of the rows that are labelled, from 0."""
    most = min(len(labels) / ROWS_PER_LEVEL, LEVELS_PER_CLUSTER * (labels.max() + 1))
    levels = {name: _levels(column) for name, column in columns.items()}
    levels = {name: codes for name, codes in levels.items() if 0 < codes.max() < most}
    if not (levels and labels.any()):
        return []
    cause = _all_repeat(labels, levels, most) or _some_differ(labels, levels, columns)
    remedy = "To look for other clusters, leave such columns out"
    message = Message(Code.CLUSTERS_ARE_LEVELS, cause, f"{remedy} with --exclude.", f"{remedy}.")
    return [message] if cause else []


def _all_repeat(labels: Indices, levels: Mapping[str, Indices], most: float) -> str:
    """A sentence if a few columns' levels give all the clusters, and otherwise no text.

    Each flag can double the clusters, and that bounds how many columns are tried together.
    """
    cells, named = np.zeros_like(labels), list[str]()
    allowed = MOST_MISSED * _missed(labels, cells)
    for _ in range(int(labels.max()).bit_length()):
        crossed = {
            name: _levels(cells * (codes.max() + 1) + codes) for name, codes in levels.items()
        }
        named.append(min(crossed, key=lambda name: _missed(labels, crossed[name])))
        cells = crossed[named[-1]]
        if (missed := _missed(labels, cells)) <= allowed and cells.max() < most:
            share = f", for {1 - missed / len(labels):.0%} of the rows" if missed else ""
            return f"The clusters only repeat the levels of {quoted_list(named)}{share}."
    return ""


def _some_differ(labels: Indices, levels: Mapping[str, Indices], columns: Columns) -> str:
    ranks = np.column_stack([*map(_levels, columns.values())])  # which no hole or tail can sway
    ranks = ranks / np.maximum(ranks.std(axis=0), 1e-9)
    means, found = {k: ranks[labels == k].mean(axis=0) for k in np.unique(labels)}, []
    for a, b in combinations(means, 2):
        apart = [*compress(columns, np.abs(means[a] - means[b]) > ALIKE)]
        if len(apart) == 1 and apart[0] in levels:
            rows = np.isin(labels, [a, b])
            pair_labels, cells = labels[rows], levels[apart[0]][rows]
            if _missed(pair_labels, cells) <= MOST_MISSED * _missed(pair_labels, 0 * cells):
                found.append(f"{a + 1} and {b + 1} differ in {quoted_list(apart)}")
    named = "; ".join(found[:MOST_NAMED])
    if len(found) > MOST_NAMED:
        named += "; and more"
    return f"Some clusters differ in little but the level of one column: {named}." if found else ""


def _levels(column: Array | Indices) -> Indices:
    return np.unique(column, return_inverse=True)[1]


def _missed(labels: Indices, cells: Indices) -> int:
    """How many rows are not in the commonest cluster of their cell."""
    counts = np.zeros((cells.max() + 1, labels.max() + 1), int)
    np.add.at(counts, (cells, labels), 1)
    return len(labels) - int(counts.max(axis=1).sum())
