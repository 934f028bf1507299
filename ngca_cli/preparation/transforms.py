"""Logarithms and their kin, for counts and intensities."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.base.choices import Transform
from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import Compact, dense, is_sparse, with_values
from ngca_cli.core.stored import Record, Stored, require
from ngca_cli.engine.rows import Rows
from ngca_cli.errors import Code, NgcaError

MOST_TOTALS = 1 << 20  # a longer table's median is that of evenly spaced rows
FIRST_ROWS = 20  # of each block, which show whether the counts are whole


@dataclass(frozen=True, eq=False)
class Transformation:
    kind: Transform
    scale: float = 1.0  # asinh's cofactor, or the total that each row's counts are brought to
    # Of counts: each column's usual share of a total, by which that of a row with holes is judged.
    shares: Array | None = None
    was_whole: bool = False  # all the counts that it was learnt from were whole numbers

    def to_dict(self) -> Record:
        fields: Record = {"kind": str(self.kind), "scale": self.scale}
        if self.shares is not None:
            fields["shares"] = self.shares
        if self.was_whole:
            fields["was_whole"] = True
        return fields

    @classmethod
    def from_dict(cls, stored: Stored, width: int) -> "Transformation":
        kind, scale = stored.value("kind", str), stored.value("scale", float)
        require(kind in list(Transform) and scale > 0, "transformation")
        was_whole = stored.with_defaults(was_whole=False).value("was_whole", bool)
        return cls(Transform(kind), scale, stored.optional_sizes("shares", width), was_whole)

    def __str__(self) -> str:
        return {
            Transform.LOG: "log(x)",
            Transform.ASINH: f"asinh(x / {self.scale:g})",
            Transform.COUNTS: f"log(1 + x), with each row scaled to a total of {self.scale:,.6g}",
        }[self.kind]

    def apply(self, x: Compact) -> Compact:
        if self.kind == Transform.LOG:
            return np.log(x)
        values = x.data if is_sparse(x) else x
        if self.kind == Transform.ASINH:
            result = np.arcsinh(values / self.scale)
        else:
            depths = self._depths(x)
            result = values / (np.repeat(depths, np.diff(x.indptr)) if is_sparse(x) else depths)
            np.log1p(result, out=result, where=is_sparse(x) or x > 0)
        return with_values(x, result) if is_sparse(x) else result

    def undo(self, values: Array, x: Array | None) -> Array:
        """Counts get back the totals of the original rows x, if those are known."""
        if self.kind == Transform.LOG:
            return np.exp(values)
        if self.kind == Transform.ASINH:
            return np.sinh(values) * self.scale
        return np.expm1(values) * (1 if x is None else self._depths(x))

    def _depths(self, x: Array) -> Array:
        totals = self._totals(x)
        return np.where(totals > 0, totals / self.scale, 1)[:, None]

    def _totals(self, x: Compact) -> Array:
        if is_sparse(x):
            return x @ np.ones(x.shape[1])
        present = ~np.isnan(x)
        totals = np.sum(x, axis=1, where=present)
        if self.shares is None:
            return totals
        lacking = ~present @ self.shares
        return totals / np.where(lacking < 1 - 1e-9, 1 - lacking, 1)

    def first_outside(self, x: Compact) -> tuple[int, int] | None:
        if self.kind == Transform.ASINH:
            return None
        if is_sparse(x):  # only counts are, and the cells of a row may be in any order
            places = np.flatnonzero(x.data < 0)
            rows = np.searchsorted(x.indptr, places, side="right") - 1
            return min(zip(rows.tolist(), x.indices[places].tolist(), strict=True), default=None)
        outside = x <= 0 if self.kind == Transform.LOG else x < 0
        return divmod(int(outside.argmax()), x.shape[1]) if outside.any() else None

    def refusal(self, cell: str, value: float) -> NgcaError:
        domain = "above 0" if self.kind == Transform.LOG else "of 0 or more"
        cause = f"{cell}: --transform {self.kind} takes values {domain}, not {value:g}."
        return NgcaError(Code.BAD_VALUE, cause, "--transform asinh takes any value.")


def of_counts(rows: Rows, may_have_holes: bool) -> Transformation:
    """The transformation that scales rows to the median total.

    That takes a pass, and one more if there may be holes.
    """
    counts, step = Transformation(Transform.COUNTS), 1 + rows.n_samples // MOST_TOTALS
    if may_have_holes:
        sums, present = rows.total(column_sums)
        means = sums / np.maximum(present, 1)
        counts = replace(counts, shares=means / (means.sum() or 1))

    def survey(x: Compact, first_row: int) -> tuple[list[Array], int]:
        n_fractions = np.count_nonzero(dense(x[:FIRST_ROWS]) % 1 > 0)
        return [counts._totals(x)[-first_row % step :: step]], int(n_fractions)

    parts, n_fractions = rows.compact.total_numbered(survey)
    totals = np.concatenate(parts)
    scale = float(np.median(totals[totals > 0])) if totals.any() else 1.0
    return replace(counts, scale=scale, was_whole=not n_fractions)


def column_sums(x: Array) -> tuple[Array, Array]:
    """Each column's sum over its present cells, and their number."""
    return np.nansum(x, axis=0), np.sum(~np.isnan(x), axis=0)
