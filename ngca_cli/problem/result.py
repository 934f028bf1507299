"""What every method returns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ngca_cli.base.plan import Plan
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.outlier_score import Distance
from ngca_cli.core.regression import Regression
from ngca_cli.core.subspace import compare
from ngca_cli.errors import Message

Record = dict[str, Any]


@dataclass(frozen=True)
class SandwichErrors:
    """Row j of the basis has covariance row_variance[j] · covariance."""

    row_variance: Array
    covariance: Array  # dim × dim
    expected_error: float

    def after(self, transform: Array) -> "SandwichErrors":
        """For the basis `basis @ transform`."""
        return replace(self, covariance=transform.T @ self.covariance @ transform)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.outer(self.row_variance, np.diag(self.covariance)))


@dataclass(frozen=True)
class ResampledErrors:
    shifts: Array  # replicates × features × dim: each varies as the basis does
    expected_error: float

    @classmethod
    def of(cls, basis: Array, replicates: list[Array]) -> "ResampledErrors":
        errors = [compare(replicate, basis).error for replicate in replicates]
        return cls(np.array(replicates) - basis, float(np.mean(errors)))

    def after(self, transform: Array) -> "ResampledErrors":
        return replace(self, shifts=self.shifts @ transform)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.mean(self.shifts**2, axis=0))


@dataclass(frozen=True)
class Fit:
    basis: Array  # features × dim
    eigenvalues: Array  # the whole spectrum, the components' first
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    cv_curves: list[Record] = field(default_factory=list)
    dimension_steps: list[Record] = field(default_factory=list)
    uncertainty: SandwichErrors | ResampledErrors | None = None
    selected_columns: Indices | None = None
    plan: Plan | None = None  # only the adaptive method has one
    choice: str = ""  # what kind of directions these are, in a sentence
    outlier_distances: list[Distance] = field(default_factory=list)
    strangest_rows: list[Record] = field(default_factory=list)
    regression: Regression | None = None  # `solve_and_review` adds it

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])
