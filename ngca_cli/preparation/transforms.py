"""Logarithms and their kin, for counts and intensities."""

from dataclasses import dataclass

import numpy as np

from ngca_cli.base.choices import Transform
from ngca_cli.core.arrays import Array
from ngca_cli.engine.rows import Rows
from ngca_cli.errors import Code, NgcaError

MOST_TOTALS = 1 << 20  # a longer table's median is that of evenly spaced rows


@dataclass(frozen=True)
class Transformation:
    kind: Transform
    scale: float = 1.0  # asinh's cofactor, or the total that each row's counts are brought to

    def __str__(self) -> str:
        return {
            Transform.LOG: "log(x)",
            Transform.ASINH: f"asinh(x / {self.scale:g})",
            Transform.COUNTS: f"log(1 + x), with each row scaled to a total of {self.scale:,.6g}",
        }[self.kind]

    def apply(self, x: Array) -> Array:
        if self.kind == Transform.LOG:
            return np.log(x)
        if self.kind == Transform.ASINH:
            return np.arcsinh(x / self.scale)
        scaled = x / self._depths(x)
        return np.log1p(scaled, out=scaled, where=x > 0)

    def undo(self, values: Array, x: Array | None) -> Array:
        """Counts get back the totals of the original rows x, if those are known."""
        if self.kind == Transform.LOG:
            return np.exp(values)
        if self.kind == Transform.ASINH:
            return np.sinh(values) * self.scale
        return np.expm1(values) * (1 if x is None else self._depths(x))

    def _depths(self, x: Array) -> Array:
        totals = _totals(x)
        return np.where(totals > 0, totals / self.scale, 1)[:, None]

    def first_outside(self, x: Array) -> tuple[int, int] | None:
        if self.kind == Transform.ASINH:
            return None
        outside = x <= 0 if self.kind == Transform.LOG else x < 0
        return divmod(int(outside.argmax()), x.shape[1]) if outside.any() else None

    def refusal(self, cell: str, value: float) -> NgcaError:
        domain = "above 0" if self.kind == Transform.LOG else "of 0 or more"
        cause = f"{cell}: --transform {self.kind} takes values {domain}, not {value:g}."
        return NgcaError(Code.BAD_VALUE, cause, "--transform asinh takes any value.")


def median_total(rows: Rows) -> float:
    """One pass. Rows without a count have no depth to correct."""
    step = 1 + rows.n_samples // MOST_TOTALS
    totals = np.concatenate(
        rows.total_numbered(lambda x, first: [_totals(x[-first % step :: step])])
    )
    return float(np.median(totals[totals > 0])) if totals.any() else 1.0


def _totals(x: Array) -> Array:
    return np.sum(x, axis=1, where=~np.isnan(x))
