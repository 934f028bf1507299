"""From a table's raw rows to those that a method sees, and back. Pickles name these classes.

The steps come in one order: idle columns, the transform, each group's mean, and missing cells.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ngca_cli.base.limits import NEARLY_EMPTY
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.core.gaussian import Gaussian
from ngca_cli.engine.rows import NO_ROWS
from ngca_cli.preparation.centring import Centring
from ngca_cli.preparation.transforms import Transformation


@dataclass(frozen=True, eq=False)
class Preparation:
    """`raw` is always (n, d), with a last column of group numbers if there is a `centring`."""

    idle: Mapping[int, float] = field(
        default_factory=dict
    )  # columns, and the level each is held at
    transformation: Transformation | None = None
    centring: Centring | None = None
    filling: Gaussian | None = None

    @property
    def is_plain(self) -> bool:
        return not (self.idle or self.transformation or self.centring or self.filling)

    @property
    def idle_columns(self) -> Indices:
        return np.array([*self.idle], np.int64) if self.idle else NO_ROWS

    def apply(self, raw: Array, first_row: int = 0, seed: int | None = None) -> Array:
        """(n, d). A missing cell gets its conditional mean, and a nearly empty row is all NaN.

        With a seed, the cell gets a draw: in a fit, any fixed value would be a spike of density.
        """
        x = self.unfilled(raw)
        if self.filling is None:
            return x
        if seed is None:
            filled = self.filling.expected(x)
        else:
            filled = self.filling.drawn(x, first_row + np.arange(len(x)), seed)
        return np.where(self.nearly_empty(x)[:, None], np.nan, filled)

    def unfilled(self, raw: Array) -> Array:
        x = self.active(raw)
        if self.transformation:
            x = self.transformation.apply(x)
        if self.centring:
            x = self.centring.apply(x, raw[:, -1])
        if self.idle:
            x[:, self.idle_columns] = [*self.idle.values()]
        return x

    def undo(self, x: Array, raw: Array | None = None) -> Array:
        """To the original units: those of the `raw` rows, or else of an average row."""
        x = x.copy()
        levels = x[:, self.idle_columns] if raw is None else raw[:, self.idle_columns]
        x[:, self.idle_columns] = 0
        if self.centring and raw is not None:
            x = self.centring.undo(x, raw[:, -1])
        if self.transformation:
            x = self.transformation.undo(x, None if raw is None else self.active(raw))
        x[:, self.idle_columns] = levels
        return x

    def active(self, raw: Array) -> Array:
        """(n, d), with the idle columns missing, so that no step takes them into account."""
        x = raw[:, :-1] if self.centring else raw
        if self.idle:
            x = x.copy()
            x[:, self.idle_columns] = np.nan
        return x

    def outside_domain(self, raw: Array) -> tuple[int, int] | None:
        """The row and column of the first cell that the transform cannot take."""
        return self.transformation.first_outside(self.active(raw)) if self.transformation else None

    def nearly_empty(self, x: Array) -> Mask:
        """For each of the `unfilled` rows."""
        return np.isnan(x).sum(axis=1) > NEARLY_EMPTY * (x.shape[1] - len(self.idle))
