"""The tables and the summary behind `fit --diagnostics`."""

import json
import os
from dataclasses import dataclass

import numpy as np

from ngca_cli import __version__
from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import component_name, counted
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import Regression
from ngca_cli.errors import Code, Message
from ngca_cli.formats.writers import Target
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.formats.writers.records import write_records
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit, Record

EIGENVALUES, CV_CURVES, LOADINGS, MIXING, WILD_ROWS, SUMMARY = FILES = (
    "eigenvalues.csv",
    "cv_curves.csv",
    "loadings.csv",
    "mixing.csv",
    "wild_rows.csv",
    "summary.json",
)
CV_FIELDS = ["sigma", "lambda", "loss", "selected"]
LOADING_FIELDS = [
    "column",
    "component",
    "loading",
    "standard_error",
    "standardised_loading",
    "correlation",
]


@dataclass(frozen=True)
class Outcome:
    """A fit, with what is needed to describe it."""

    problem: Problem
    fit: Fit
    names: list[str]
    n_dropped: int = 0
    n_filled: int = 0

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
        """What was found, such as "a view of 2 components"."""
        fit, settings = self.fit, self.problem.settings
        components = counted(fit.dim, "component")
        if not fit.plan:
            return f"{components} by {settings.method.about.title}"
        if fit.plan.estimator == Estimator.VIEW:
            return f"a view of {components}"
        if fit.plan.estimator == Estimator.SOURCES:
            return counted(fit.dim, "source")
        if any(warning.code == Code.GAUSSIAN_COMPONENT for warning in fit.warnings + fit.notes):
            return components
        kind = "outlier" if fit.plan.estimator == Estimator.OUTLIERS else "non-Gaussian"
        return counted(fit.dim, f"{kind} component")

    @property
    def selected_names(self) -> list[str] | None:
        selected = self.fit.selected_columns
        return None if selected is None else [self.names[j] for j in selected]


def dropped_warnings(count: int, fate: str = "left out") -> list[Message]:
    cause = f"{counted(count, 'row')} with a missing value: {fate}."
    return [Message(Code.ROWS_DROPPED, cause)] if count else []


def claim_diagnostics(outputs: Outputs, folder: str) -> None:
    outputs.claim_folder(folder)
    for name in FILES:
        outputs.claim(os.path.join(folder, name), "--diagnostics")


def write_diagnostics(outputs: Outputs, folder: str, outcome: Outcome) -> None:
    fit = outcome.fit
    spectrum = [
        {"component": j, "eigenvalue": v} for j, v in enumerate(fit.eigenvalues.tolist(), 1)
    ]
    mixing_fields = ["column", *map(component_name, range(fit.dim))]
    mixing = [
        dict(zip(mixing_fields, [name, *row], strict=True))
        for name, row in zip(outcome.names, outcome.regression.mixing.tolist(), strict=True)
    ]
    is_view = fit.plan and fit.plan.estimator == Estimator.VIEW
    cv_fields = ["components", "features", *CV_FIELDS] if is_view else CV_FIELDS
    for name, records, fields in [
        (EIGENVALUES, spectrum, ["component", "eigenvalue"]),
        (CV_CURVES, fit.cv_curves, list(fit.cv_curves[0]) if fit.cv_curves else cv_fields),
        (LOADINGS, loadings(outcome), LOADING_FIELDS),
        (MIXING, mixing, mixing_fields),
        (WILD_ROWS, [{"row": row} for row in outcome.problem.cells.wild_rows.tolist()], ["row"]),
    ]:
        write_records(
            outputs, Target(os.path.join(folder, name), OutputFormat.CSV), records, fields
        )
    outputs.write(os.path.join(folder, SUMMARY), json.dumps(summary(outcome), indent=2) + "\n")


def loadings(outcome: Outcome) -> list[Record]:
    fit, standardised = outcome.fit, outcome.standardised
    errors = fit.uncertainty.standard_errors if fit.uncertainty else np.full(fit.basis.shape, None)
    tables = (
        table.T.tolist()
        for table in (fit.basis, errors, standardised, outcome.regression.correlations)
    )
    return [
        dict(zip(LOADING_FIELDS, [name, component_name(k), *figures], strict=True))
        for k, columns in enumerate(zip(*tables, strict=True))
        for name, *figures in zip(outcome.names, *columns, strict=True)
    ]


def summary(outcome: Outcome) -> Record:
    problem, fit = outcome.problem, outcome.fit
    warnings = fit.warnings + dropped_warnings(outcome.n_dropped)
    return {
        "method": str(problem.settings.method),
        "dim": fit.dim,
        "n_samples": problem.rows.n_samples,
        "n_dropped": outcome.n_dropped,
        "passes": problem.rows.counter.passes,
        "n_filled": outcome.n_filled,
        "n_wild": len(problem.cells.wild_rows),
        "n_features": len(outcome.names),
        "rank": problem.whitening.rank,
        "eigenvalues": fit.eigenvalues[: fit.dim].tolist(),
        "explained_variance_ratio": outcome.regression.shares.tolist(),
        "standardised_variance_ratio": outcome.regression.standardised_shares.tolist(),
        "plan": fit.plan.as_record() if fit.plan else None,
        "choice": fit.choice,
        "outlier_threshold": fit.watch and fit.watch.threshold,
        "strangest_rows": fit.strangest_rows,
        "expected_error": fit.uncertainty.expected_error if fit.uncertainty else None,
        "stability": fit.uncertainty.stability.tolist() if fit.uncertainty else None,
        "shrinkage": fit.uncertainty.shrinkage.tolist() if fit.uncertainty else None,
        "converged": fit.converged,
        "selected_columns": outcome.selected_names,
        "dimension_steps": fit.dimension_steps,
        "warnings": [*map(str, warnings)],
        "warning_codes": [warning.code for warning in warnings],
        "notes": [*map(str, fit.notes)],
        "note_codes": [note.code for note in fit.notes],
        "settings": problem.settings.as_record(),
        "ngca_version": __version__,
    }
