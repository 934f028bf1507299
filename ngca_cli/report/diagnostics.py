"""The tables and the summary behind `fit --diagnostics`."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ngca_cli import __version__
from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import component_name, counted, short_name
from ngca_cli.core.arrays import Array
from ngca_cli.core.regression import Regression, leading
from ngca_cli.errors import Code, Message
from ngca_cli.formats.readers.source import distinct_names
from ngca_cli.formats.writers import Target
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.formats.writers.records import write_records
from ngca_cli.preparation.coded import Coded
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit, Record
from ngca_cli.problem.segments import Segments

EIGENVALUES, CV_CURVES, LOADINGS, MIXING, WILD_ROWS, CLUSTERS, SUMMARY = FILES = (
    "eigenvalues.csv",
    "cv_curves.csv",
    "loadings.csv",
    "mixing.csv",
    "wild_rows.csv",
    "clusters.csv",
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
    coded: Sequence[Coded] = ()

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

    def traits(self, cluster: int, count: int, width: int) -> list[str]:
        """What sets it apart, such as "high age (61.2)". A category speaks by one level."""
        segments, ranked = self.fit.segments, {}
        assert segments, "only for a fit with clusters"
        correlations, means = segments.correlations[cluster].copy(), segments.means[cluster]
        for own in self.coded:
            if own.category.is_ordered:
                ranked[int(own.features[0])] = own.levels(means[None])[0]
            else:
                sizes = np.abs(correlations[own.features]) * (1 + 1e-6 * means[own.features])
                correlations[np.delete(own.features, sizes.argmax())] = 0
        levels = {j for own in self.coded for j in own.features.tolist()} - ranked.keys()

        def trait(j: int) -> str:
            name = short_name(self.names[j], width)
            if j in levels:
                return f"{name} ({means[j]:.0%})"
            usual = ranked.get(j) or (f"{means[j]:,.0f}" if 1e2 <= abs(means[j]) < 1e9 else None)
            return (
                f"{'high' if correlations[j] > 0 else 'low'} {name} ({usual or f'{means[j]:.3g}'})"
            )

        return [*map(trait, leading(correlations, count))]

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
    profile_fields = distinct_names(["cluster", "size", "stability", *outcome.names])
    described = _profiles(fit.segments) if fit.segments else ()
    profiles = [dict(zip(profile_fields, own, strict=True)) for own in described]
    is_view = fit.plan and fit.plan.estimator == Estimator.VIEW
    cv_fields = ["components", "features", *CV_FIELDS] if is_view else CV_FIELDS
    for name, records, fields in [
        (EIGENVALUES, spectrum, ["component", "eigenvalue"]),
        (CV_CURVES, fit.cv_curves, list(fit.cv_curves[0]) if fit.cv_curves else cv_fields),
        (LOADINGS, loadings(outcome), LOADING_FIELDS),
        (MIXING, mixing, mixing_fields),
        (WILD_ROWS, [{"row": row} for row in outcome.problem.cells.wild_rows.tolist()], ["row"]),
        (CLUSTERS, profiles, profile_fields if profiles else profile_fields[:3]),
    ]:
        write_records(
            outputs, Target(os.path.join(folder, name), OutputFormat.CSV), records, fields
        )
    outputs.write(os.path.join(folder, SUMMARY), json.dumps(summary(outcome), indent=2) + "\n")


def _profiles(segments: Segments) -> Iterator[list[float | None]]:
    for k, means in enumerate(segments.means.tolist()):
        known = [None if np.isnan(mean) else mean for mean in means]
        yield [k + 1, int(segments.sizes[k]), float(segments.stability[k]), *known]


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
        "series": problem.order.is_series,
        "rank": problem.whitening.rank,
        "eigenvalues": fit.eigenvalues[: fit.dim].tolist(),
        "explained_variance_ratio": outcome.regression.shares.tolist(),
        "standardised_variance_ratio": outcome.regression.standardised_shares.tolist(),
        "plan": fit.plan.as_record() if fit.plan else None,
        "choice": fit.choice,
        "outlier_threshold": fit.watch and fit.watch.threshold,
        "n_clusters": fit.segments and len(fit.segments.sizes),
        "cluster_sizes": fit.segments and fit.segments.sizes.tolist(),
        "cluster_stability": fit.segments and fit.segments.stability.tolist(),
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
