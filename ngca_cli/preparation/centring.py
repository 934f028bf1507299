"""Takes each group's own offset away, as of a run, a day or a subject."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.core.arrays import Array, Mask
from ngca_cli.core.stored import Record, Stored, require

ROUNDING = 1e-12  # of a mean: a smaller difference from it is left by summing


@dataclass(frozen=True)
class GroupSums:
    """A later block may have met more groups."""

    sums: Array  # (groups, d)
    counts: Array  # (groups, d): of the cells that are there
    sizes: Array  # (groups,): of the rows

    @classmethod
    def of(cls, x: Array, groups: Array) -> "GroupSums":
        numbers, present = groups.astype(np.int64), ~np.isnan(x)
        order = np.argsort(numbers, kind="stable")
        met, starts = np.unique(numbers[order], return_index=True)
        sums, counts = np.zeros((2, numbers.max(initial=-1) + 1, x.shape[1]))
        sums[met] = np.add.reduceat(np.where(present, x, 0)[order], starts)
        counts[met] = np.add.reduceat(present[order], starts, dtype=float)
        return cls(sums, counts, np.bincount(numbers).astype(float))

    def __add__(self, other: "GroupSums") -> "GroupSums":
        a, b = (sums.padded(max(len(self.sums), len(other.sums))) for sums in (self, other))
        return GroupSums(a.sums + b.sums, a.counts + b.counts, a.sizes + b.sizes)

    def padded(self, size: int) -> "GroupSums":
        more = [(0, size - len(self.sums)), (0, 0)]
        return GroupSums(
            np.pad(self.sums, more), np.pad(self.counts, more), np.pad(self.sizes, more[0])
        )

    def means(self, otherwise: Array) -> Array:
        return np.where(self.counts, self.sums / np.maximum(self.counts, 1), otherwise)


@dataclass(frozen=True)
class Centring:
    """Moves each group's mean to `overall`."""

    column: str
    groups: Sequence[str]
    means: Array  # (groups, d)
    overall: Array  # (d,)
    lone: Sequence[int] = ()  # groups without a mean: their one row would be centred to nothing

    @classmethod
    def of(cls, column: str, groups: Sequence[str], totals: GroupSums) -> "Centring":
        kept = totals.sizes > 1
        overall = totals.sums[kept].sum(axis=0) / np.maximum(totals.counts[kept].sum(axis=0), 1)
        return cls(column, [], np.empty((0, len(overall))), overall).with_new(groups, totals)

    def to_dict(self) -> Record:
        fields = {
            "column": self.column,
            "groups": list(self.groups),
            "means": self.means,
            "overall": self.overall,
        }
        if self.lone:
            fields["lone"] = list(self.lone)
        return fields

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Centring":
        groups, lone = stored.items("groups", str), stored.with_defaults(lone=[]).items("lone", int)
        require(len(set(groups)) == len(groups), "groups")
        require(all(0 <= number < len(groups) for number in lone), "lone")
        means = stored.numbers("means", len(groups), width)
        overall = stored.numbers("overall", width)
        return cls(stored.value("column", str), groups, means, overall, lone)

    @property
    def n_means(self) -> int:
        return len(self.groups) - len(self.lone)

    def has_mean(self, n_groups: int) -> Mask:
        """For each of so many groups, which start with its own."""
        known = np.arange(n_groups) < len(self.groups)
        known[list(self.lone)] = False
        return known

    def with_new(self, groups: Sequence[str], totals: GroupSums) -> "Centring":
        """`groups` start with the known ones, which keep their means."""
        totals, known = totals.padded(len(groups)), self.has_mean(len(groups))
        means = totals.means(self.overall)
        means[known] = self.means[known[: len(self.means)]]
        lone = np.flatnonzero(~known & (totals.sizes < 2)).tolist()
        return replace(self, groups=list(groups), means=means, lone=lone)

    def apply(self, x: Array, groups: Array) -> Array:
        means = self.means[groups.astype(np.int64)]
        centred = x - means
        centred[np.abs(centred) <= ROUNDING * np.abs(means)] = 0
        centred[np.isin(groups, self.lone)] = np.nan
        return centred + self.overall

    def undo(self, x: Array, groups: Array) -> Array:
        return x - self.overall + self.means[groups.astype(np.int64)]
