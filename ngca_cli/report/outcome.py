"""A finished fit. The terminal and every output start from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ngca_cli.associations import Associations
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import Regression
from ngca_cli.model import Model
from ngca_cli.model.jobs import Findings
from ngca_cli.preparation.coded import Coded
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit


@dataclass(frozen=True)
class Outcome:
    """A fit, with what is needed to describe it."""

    problem: Problem
    fit: Fit
    names: list[str]
    findings: Sequence[Findings]  # one for each job
    model: Model | None = None
    n_dropped: int = 0
    n_filled: int = 0
    coded: Sequence[Coded] = ()
    associations: Associations = field(default_factory=Associations)
    methods: str = ""  # a paragraph for a paper
    left_out: str = ""  # a line on the columns that take no part
    reading: Sequence[str] = ()  # notes on how the table was read

    @property
    def standardiser(self) -> Array:
        """Times a loading, gives its value for a column and a component of unit variance."""
        return np.outer(self.problem.moments.deviation, 1 / self.regression.deviations)

    @property
    def regression(self) -> Regression:
        assert self.fit.regression, "only a reviewed fit is described"
        return self.fit.regression

    @property
    def standardised(self) -> Array:
        return self.fit.basis * self.standardiser

    @property
    def error_name(self) -> str:
        """What `expected_error` is the error of. The span of all the components is certain."""
        whole = self.fit.dim == self.problem.whitening.rank and not self.problem.is_reduced
        return "error of a single component" if whole else "subspace error"

    @property
    def headline(self) -> str:
        """What was found, such as "2 non-Gaussian components"."""
        fit, settings = self.fit, self.problem.settings
        components = counted(fit.dim, "component")
        if not fit.plan:
            return f"{components} by {settings.method.about.title}"
        if fit.plan.estimator == Estimator.VIEW:
            return f"a view of {components}"
        if fit.plan.estimator == Estimator.SOURCES:
            return counted(fit.dim, "source")
        if not fit.is_confirmed:
            return components
        kind = "outlier" if fit.plan.estimator == Estimator.OUTLIERS else "non-Gaussian"
        return counted(fit.dim, f"{kind} component")

    @property
    def selected_names(self) -> list[str] | None:
        if self.fit.few_columns:
            return self.fit.few_columns.names
        selected = self.fit.selected_columns
        return None if selected is None else [self.names[j] for j in selected]
