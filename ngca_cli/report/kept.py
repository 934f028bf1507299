"""A few of a table's rows, chosen as any number of them go by."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ngca_cli.base.limits import MOST_CLASSES
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.report.colouring import SMALL_GROUP

Fields = dict[str, NDArray[Any]]


class Kept:
    """The rows of lowest rank, by each of several rankings. `counts` says how many by each.

    The first ranking is by lot. By that, each group keeps some rows too, and so a small one keeps
    all. `groups` (n, groupings) number the rows' groups from 0, and are −1 where there are many.
    """

    def __init__(self, counts: Sequence[int], n_groupings: int) -> None:
        self.counts, self.limits = counts, np.full(len(counts), np.inf)
        # The last place is that of the group −1, which keeps nothing.
        self.group_limits = np.full((n_groupings, MOST_CLASSES + 1), np.inf)
        self.group_limits[:, -1] = -np.inf
        self.parts: list[Fields] = []

    def candidates(self, ranks: Array, groups: Indices) -> Indices:
        """The rows that are worth adding, among those with these ranks (n, rankings)."""
        best = np.unique(np.concatenate(self._best(ranks)))
        chosen = [best[np.any(ranks[best] < self.limits, axis=1)]]
        for grouping, limits in zip(groups.T, self.group_limits, strict=True):
            rows = _of_each_group(ranks[:, 0], grouping)
            chosen.append(rows[ranks[rows, 0] < limits[grouping[rows]]])
        return np.unique(np.concatenate(chosen))

    def add(self, ranks: Array, groups: Indices, **fields: NDArray[Any]) -> None:
        self.parts.append(fields | {"ranks": ranks, "groups": groups})
        most = sum(self.counts) + SMALL_GROUP * self.group_limits.size
        if sum(len(part["ranks"]) for part in self.parts) > 1.5 * most:
            self.parts = [self.rows()[0]]

    def give_up(self, grouping: int) -> None:
        """For a grouping that has turned out to have too many groups."""
        self.group_limits[grouping] = -np.inf
        for part in self.parts:
            part["groups"][:, grouping] = -1

    def rows(self) -> tuple[Fields, list[Indices]]:
        """The kept rows' fields in the order of their lots, and each ranking's rows in order."""
        fields = {key: np.concatenate([part[key] for part in self.parts]) for key in self.parts[0]}
        ranks, chosen = fields["ranks"], self._best(fields["ranks"])
        for grouping, limits in zip(fields["groups"].T, self.group_limits, strict=True):
            chosen.append(rows := _of_each_group(ranks[:, 0], grouping))
            for group in np.flatnonzero(np.bincount(grouping[rows]) == SMALL_GROUP):
                limits[group] = ranks[rows[grouping[rows] == group], 0].max()
        kept = np.unique(np.concatenate(chosen))
        kept = kept[np.argsort(ranks[kept, 0], kind="stable")]
        best = self._best(ranks[kept])
        for k, (ranking, count) in enumerate(zip(best, self.counts, strict=True)):
            self.limits[k] = ranks[kept[ranking[-1]], k] if len(ranking) == count else np.inf
        return {key: values[kept] for key, values in fields.items()}, best

    def _best(self, ranks: Array) -> list[Indices]:
        pairs = zip(ranks.T, self.counts, strict=True)
        return [np.argsort(ranking, kind="stable")[:count] for ranking, count in pairs]


def _of_each_group(lots: Array, groups: Indices) -> Indices:
    order = np.lexsort((lots, groups))
    within = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return order[(within < SMALL_GROUP) & (groups[order] >= 0)]
