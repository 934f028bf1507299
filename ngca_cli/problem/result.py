"""What every method returns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ngca_cli.core.arrays import Array, Indices
from ngca_cli.errors import Message

Record = dict[str, Any]


@dataclass(frozen=True)
class Uncertainty:
    """Row j of the basis has covariance row_variance[j] · covariance."""

    row_variance: Array
    covariance: Array  # dim × dim
    expected_error: float

    def after(self, transform: Array) -> "Uncertainty":
        """For the basis `basis @ transform`."""
        return replace(self, covariance=transform.T @ self.covariance @ transform)

    @property
    def standard_errors(self) -> Array:
        return np.sqrt(np.outer(self.row_variance, np.diag(self.covariance)))


@dataclass(frozen=True)
class Fit:
    basis: Array  # features × dim
    eigenvalues: Array  # the whole spectrum, the components' first
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    cv_curves: list[Record] = field(default_factory=list)
    dimension_steps: list[Record] = field(default_factory=list)
    uncertainty: Uncertainty | None = None
    selected_columns: Indices | None = None

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])
