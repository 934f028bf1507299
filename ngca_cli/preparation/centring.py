"""Takes each group's own offset away, as of a run, a day or a subject."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array, Indices

ROUNDING = 1e-12  # of a mean: a smaller difference from it is left by summing


@dataclass(frozen=True)
class GroupSums:
    """Both are (groups, d). A later block may have met more groups."""

    sums: Array
    counts: Array

    @classmethod
    def of(cls, x: Array, groups: Array) -> "GroupSums":
        numbers, present = groups.astype(np.int64), ~np.isnan(x)
        order = np.argsort(numbers, kind="stable")
        met, starts = np.unique(numbers[order], return_index=True)
        sums, counts = np.zeros((2, numbers.max(initial=-1) + 1, x.shape[1]))
        sums[met] = np.add.reduceat(np.where(present, x, 0)[order], starts)
        counts[met] = np.add.reduceat(present[order], starts, dtype=float)
        return cls(sums, counts)

    def __add__(self, other: "GroupSums") -> "GroupSums":
        first, second = (own.padded(max(len(self.sums), len(other.sums))) for own in (self, other))
        return GroupSums(first.sums + second.sums, first.counts + second.counts)

    def padded(self, size: int) -> "GroupSums":
        more = [(0, size - len(self.sums)), (0, 0)]
        return GroupSums(np.pad(self.sums, more), np.pad(self.counts, more))


@dataclass(frozen=True)
class Centring:
    """Moves each group's mean to `overall`."""

    column: str
    groups: Sequence[str]
    means: Array  # (groups, d)
    overall: Array  # (d,)

    @classmethod
    def of(cls, column: str, groups: Sequence[str], totals: GroupSums) -> "Centring":
        overall = totals.sums.sum(axis=0) / np.maximum(totals.counts.sum(axis=0), 1)
        return cls(column, [], np.empty((0, len(overall))), overall).with_new(groups, totals)

    def with_new(self, groups: Sequence[str], totals: GroupSums) -> "Centring":
        """`groups` start with the known ones, which keep their means."""
        totals = totals.padded(len(groups))
        means = np.where(totals.counts, totals.sums / np.maximum(totals.counts, 1), self.overall)
        means[: len(self.means)] = self.means
        return replace(self, groups=list(groups), means=means)

    def apply(self, x: Array, groups: Array | Indices) -> Array:
        means = self.means[groups.astype(np.int64)]
        centred = x - means
        centred[np.abs(centred) <= ROUNDING * np.abs(means)] = 0
        return centred + self.overall

    def undo(self, x: Array, groups: Array) -> Array:
        return x - self.overall + self.means[groups.astype(np.int64)]
