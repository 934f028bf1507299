"""What every caution looks at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ngca_cli.base.wording import component_names, quoted_list
from ngca_cli.core.arrays import Array, Indices, Mask
from ngca_cli.problem import Problem
from ngca_cli.problem.samples import Samples

DRIVING_SHARE = 0.8  # of a column's variance, that the components together explain
EXCLUDE = "leave it out with --exclude, or name it with --label."
DROP = "If it is not a measurement, drop it from X."


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    names: Sequence[str]
    basis: Array  # its components are uncorrelated, with unit variance
    correlations: Array  # features × components

    @property
    def cells(self) -> Samples:
        """The samples, with the values that the file has."""
        return self.problem.cells.samples or self.problem.samples

    @cached_property
    def ranked(self) -> Array:
        """The sample, features × rows, with each feature sorted."""
        ranked = self.cells.few.rows.T.copy()
        ranked.sort(axis=1)
        return ranked

    @cached_property
    def n_levels(self) -> Indices:
        return 1 + np.count_nonzero(self.ranked[:, 1:] != self.ranked[:, :-1], axis=1)

    @cached_property
    def drives(self) -> Mask:
        """Whether each column lies in the span of the components."""
        return np.sum(self.correlations**2, axis=1) > DRIVING_SHARE

    def driven_by(self, columns: Indices) -> str:
        shares = self.correlations[columns] ** 2
        leading = shares >= np.minimum(shares.max(axis=1, keepdims=True), 0.2)
        return component_names(np.flatnonzero(leading.any(axis=0)))

    def subject(self, columns: Sequence[int] | Indices, verb: str) -> str:
        """The start of a sentence, such as "Column 'a' looks" or "Columns 'a' and 'b' look"."""
        names = quoted_list((self.names[j] for j in columns), 5)
        return f"Column {names} {verb}s" if len(columns) == 1 else f"Columns {names} {verb}"
