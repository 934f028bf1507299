"""What every method returns."""

from dataclasses import dataclass, field

from ngca_cli.base.plan import Plan
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.regression import Regression
from ngca_cli.core.stored import Record
from ngca_cli.errors import Message
from ngca_cli.problem.uncertainty import Uncertainty


@dataclass(frozen=True)
class FewColumns:
    """What --max-columns chose."""

    names: list[str]  # the file's columns, the most useful first
    reproduced: Array  # (dim,): the share of each component of all the columns that they predict
    times_chosen: list[int]  # for each, in so many of the refits
    n_refits: int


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
    few_columns: FewColumns | None = None
    is_confirmed: bool = True  # False if a component may be mere noise
    reduced_to: int | None = None  # principal components, if the table was cut to those
    plan: Plan | None = None  # only the adaptive method has one
    choice: str = ""  # what kind of directions these are, in a sentence
    regression: Regression | None = None  # `review` adds it

    @property
    def dim(self) -> int:
        return int(self.basis.shape[1])

    @property
    def white_basis(self) -> Array:
        """A basis of the same span, whose components are uncorrelated and have unit variance."""
        assert self.regression, "only a reviewed fit has one"
        return self.basis @ self.regression.whitening
