"""What every method returns."""

from dataclasses import dataclass, field
from typing import Any

from ngca_cli.base.plan import Plan
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.outlier_score import Distance
from ngca_cli.core.regression import Regression
from ngca_cli.core.watch import Watch
from ngca_cli.errors import Message
from ngca_cli.problem.segments import Segments
from ngca_cli.problem.uncertainty import Uncertainty

Record = dict[str, Any]


@dataclass(frozen=True)
class Fit:
    basis: Array  # features × dim
    eigenvalues: Array  # the whole spectrum, the components' first
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    cv_curves: list[Record] = field(default_factory=list)
    dimension_steps: list[Record] = field(default_factory=list)
    uncertainty: Uncertainty | None = None
    converged: bool | None = None  # of an estimator that can tell
    selected_columns: Indices | None = None
    plan: Plan | None = None  # only the adaptive method has one
    choice: str = ""  # what kind of directions these are, in a sentence
    outlier_distances: list[Distance] = field(default_factory=list)
    watch: Watch | None = None  # takes the place of the distances, where odd rows are the job
    strangest_rows: list[Record] = field(default_factory=list)
    segments: Segments | None = None
    regression: Regression | None = None  # `solve_and_review` adds it

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])
