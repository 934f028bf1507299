"""From a table's cells to the rows that a method sees, and back.

`survey` finds facts about the cells, `learn` makes a `Preparation` of them, and its `apply` is the
one way in which any row is prepared.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ngca_cli.base.choices import Missing, Transform
from ngca_cli.base.limits import NEARLY_EMPTY, PLENTY_OF_CELLS
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.engine.rows import NO_ROWS
from ngca_cli.preparation.censoring import Censoring
from ngca_cli.preparation.centring import Centring
from ngca_cli.preparation.coded import Coded
from ngca_cli.preparation.gaussian import Gaussian
from ngca_cli.preparation.transforms import Transformation

Step = TypeVar("Step")


@dataclass(frozen=True, eq=False)
class Preparation:
    """`raw` is always (n, d), with a last column of group numbers if there is a `centring`."""

    ignored: Mapping[int, float] = field(default_factory=dict)  # columns, each held at a level
    transformation: Transformation | None = None
    centring: Centring | None = None
    filling: Gaussian | None = None
    censoring: Censoring | None = None
    coded: Sequence[Coded] = ()  # the categories, which a reader has made numbers of
    unselected: Sequence[int] = ()  # those of the ignored that --max-columns has passed over
    in_total: bool = False  # the unselected still count toward a row's total

    def to_dict(self) -> Record:
        """The fields that format 4 added are written only where they are used."""
        fields: Record = {
            "idle": {"columns": [*self.ignored], "levels": [*self.ignored.values()]},
            "transformation": self.transformation and self.transformation.to_dict(),
            "centring": self.centring and self.centring.to_dict(),
            "filling": self.filling and self.filling.to_dict(),
        }
        if self.censoring:
            fields["censoring"] = self.censoring.to_dict()
        if self.coded:
            fields["categories"] = [coded.to_dict() for coded in self.coded]
        if self.unselected:
            fields["unselected"] = list(self.unselected)
        return fields

    @classmethod
    def from_dict(cls, stored: Stored, names: Sequence[str]) -> "Preparation":
        stored, width = (
            stored.with_defaults(censoring=None, categories=[], unselected=[]),
            len(names),
        )
        columns = stored.section("idle").items("columns", int)
        levels = stored.section("idle").numbers("levels", len(columns)).tolist()
        require(len(columns) < width and all(0 <= j < width for j in columns), "idle")

        def step(key: str, read: Callable[[Stored, int], Step]) -> Step | None:
            return None if stored.is_null(key) else read(stored.section(key), width)

        unselected = stored.items("unselected", int)
        require({*unselected} <= {*columns} and len({*unselected}) == len(unselected), "unselected")
        transformation = step("transformation", Transformation.from_dict)
        return cls(
            dict(zip(columns, levels, strict=True)),
            transformation,
            step("centring", Centring.from_dict),
            step("filling", Gaussian.from_dict),
            step("censoring", Censoring.from_dict),
            Coded.from_dicts(stored.sections("categories"), names),
            unselected,
            transformation is not None and transformation.kind == Transform.COUNTS,
        )

    @property
    def is_plain(self) -> bool:
        return not (self.ignored or self.changes_cells)

    @property
    def changes_cells(self) -> bool:
        return bool(self.transformation or self.centring or self.missing)

    @property
    def keeps_zeros(self) -> bool:
        """Whether a zero stays zero, so that `apply` and `outside_domain` can take sparse rows."""
        is_logged = self.transformation and self.transformation.kind == Transform.LOG
        return not (
            is_logged
            or (self.coded and self.transformation)
            or self.ignored
            or self.centring
            or self.missing
        )

    @property
    def missing(self) -> Missing | None:
        """How it deals with missing cells, if it can."""
        if self.censoring:
            return Missing.LOW
        return Missing.FILL if self.filling else None

    @cached_property
    def ignored_columns(self) -> Indices:
        return np.array([*self.ignored], np.int64) if self.ignored else NO_ROWS

    @cached_property
    def inactive_columns(self) -> Indices:
        """The ignored columns that no step needs."""
        return np.setdiff1d(self.ignored_columns, self.unselected if self.in_total else NO_ROWS)

    @property
    def optional_columns(self) -> Indices:
        """The features that a new table need not have."""
        if not self.unselected:
            return NO_ROWS
        if self.in_total:
            return np.union1d(
                self.inactive_columns, np.intersect1d(self.coded_columns, self.ignored_columns)
            )
        return self.inactive_columns

    @property
    def coded_columns(self) -> Indices:
        return np.concatenate([NO_ROWS, *(coded.features for coded in self.coded)])

    def apply(self, raw: Array, keys: Indices | None = None) -> Array:
        """(n, d). A row that cannot be prepared, being nearly empty or alone in its group, is NaN.

        A missing cell gets its expected value. With `keys` (n,) it gets a draw that depends on its
        row's key, since in a fit any fixed value would be a spike of density.
        """
        x = self.active(raw)
        if self.censoring or self.transformation:
            x = self.amounts(raw, keys)
            x = self.transformation.apply(x) if self.transformation else x
            if self.coded:  # a level that is too low to detect is none of them
                levels = raw[:, self.coded_columns]
                x[:, self.coded_columns] = np.nan_to_num(levels) if self.censoring else levels
        if self.centring:
            x = self.centring.apply(x, raw[:, -1])
        if self.ignored:
            x[:, self.ignored_columns] = [*self.ignored.values()]
        if self.filling:
            x = np.where(self.nearly_empty(x)[:, None], np.nan, self.filling.completed(x, keys))
        return x

    def uncentred(self, raw: Array) -> Array:
        """The rows as they are when their centring comes. Here `raw` ends with the groups."""
        return replace(self, centring=None, filling=None).apply(raw[:, :-1])

    def undo(self, x: Array, raw: Array | None = None) -> Array:
        """The rows x (n, d) in the units of the `raw` rows, or else in those of an average row."""
        x = x.copy()
        levels = x[:, self.ignored_columns] if raw is None else raw[:, self.ignored_columns]
        x[:, self.ignored_columns] = 0
        if self.centring and raw is not None:
            x = self.centring.undo(x, raw[:, -1])
        if self.transformation:
            coded = x[:, self.coded_columns]
            x = self.transformation.undo(x, None if raw is None else self.amounts(raw))
            x[:, self.coded_columns] = coded
        x[:, self.ignored_columns] = levels
        return x

    def completed(self, undone: Array, raw: Array) -> Array:
        """The raw rows' cells (n, d), with their holes filled from what `undo` gave."""
        cells = raw[:, : undone.shape[1]]
        # A mean that is taken after a transform would be too low before it.
        if self.censoring and self.censoring.is_lognormal is not None:
            means = replace(self, transformation=None).amounts(raw)
            undone = np.where(np.isnan(means), undone, means)
        return np.where(np.isnan(cells), undone, cells)

    def active(self, raw: Array) -> Array:
        """(n, d), with the inactive columns missing, so that no step takes them into account."""
        x = raw[:, :-1] if self.centring else raw
        if self.ignored:
            x = x.copy()
            x[:, self.inactive_columns] = np.nan
        return x

    def measured(self, raw: Array) -> Array:
        """The active cells with the categories missing too, for the steps that concern amounts."""
        if not self.coded:
            return self.active(raw)
        x = self.active(raw).copy()
        x[:, self.coded_columns] = np.nan
        return x

    def amounts(self, raw: Array, keys: Indices | None = None) -> Array:
        """What the transform is given: the measured cells, and any that were too low to detect."""
        if not self.censoring:
            return self.measured(raw)
        x = self.censoring.apply(self.measured(raw), keys, self.transformation is not None)
        x[:, np.r_[self.inactive_columns, self.coded_columns]] = np.nan
        return x

    def holes(self, raw: Array) -> Indices:
        """How many cells each row lacks, outside the ignored columns."""
        blanks = np.isnan(raw[:, :-1] if self.centring else raw)
        blanks[:, self.ignored_columns] = False
        repeats = sum(blanks[:, coded.features[1:]].sum(axis=1) for coded in self.coded)
        return blanks.sum(axis=1) - repeats

    def outside_domain(self, raw: Array) -> tuple[int, int] | None:
        """The row and column of the first cell that the transform cannot take."""
        return (
            self.transformation.first_outside(self.measured(raw)) if self.transformation else None
        )

    def nearly_empty(self, x: Array) -> Mask:
        """For each row of x (n, d), in which the ignored columns are at their levels."""
        width, holes = x.shape[1] - len(self.ignored), np.isnan(x).sum(axis=1)
        return (holes > NEARLY_EMPTY * width) & (width - holes < PLENTY_OF_CELLS)
