"""The tables and the summary behind `fit --diagnostics`."""

import json
import os
from collections.abc import Sequence

import numpy as np

from ngca_cli import __version__
from ngca_cli.associations import findings
from ngca_cli.base.choices import OutputFormat
from ngca_cli.base.plan import Estimator
from ngca_cli.base.wording import component_name
from ngca_cli.core.stored import Record
from ngca_cli.formats.writers import Target
from ngca_cli.formats.writers.outputs import Outputs
from ngca_cli.formats.writers.records import write_records
from ngca_cli.model.jobs import Job, Sheet
from ngca_cli.problem.result import Fit
from ngca_cli.report.account import fit_warnings, verdicts
from ngca_cli.report.outcome import Outcome

EIGENVALUES, CV_CURVES, LOADINGS, MIXING, WILD_ROWS, ASSOCIATIONS, SUMMARY = FILES = (
    "eigenvalues.csv",
    "cv_curves.csv",
    "loadings.csv",
    "mixing.csv",
    "wild_rows.csv",
    "associations.csv",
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


def claim_diagnostics(outputs: Outputs, folder: str, jobs: Sequence[Job]) -> None:
    outputs.claim_folder(folder)
    for name in [*FILES, *(name for job in jobs for name in job.sheets)]:
        outputs.claim(os.path.join(folder, name), "--diagnostics")


def write_diagnostics(outputs: Outputs, folder: str, outcome: Outcome) -> None:
    fit, mixing = outcome.fit, outcome.regression.mixing.tolist()
    sheets = {
        EIGENVALUES: Sheet(["component", "eigenvalue"], [*enumerate(fit.eigenvalues.tolist(), 1)]),
        CV_CURVES: _cv_curves(fit),
        LOADINGS: Sheet(LOADING_FIELDS, _loadings(outcome)),
        MIXING: Sheet(
            ["column", *map(component_name, range(fit.dim))],
            [[name, *row] for name, row in zip(outcome.names, mixing, strict=True)],
        ),
        WILD_ROWS: Sheet(["row"], [[row] for row in outcome.problem.cells.wild_rows.tolist()]),
        ASSOCIATIONS: Sheet(
            findings.FIELDS, [row for each in outcome.associations.columns for row in each.records]
        ),
    }
    for found in outcome.findings:
        sheets |= found.sheets
    for name, (fields, rows) in sheets.items():
        target = Target(os.path.join(folder, name), OutputFormat.CSV)
        records = [dict(zip(fields, row, strict=True)) for row in rows]
        write_records(outputs, target, records, fields)
    outputs.write(os.path.join(folder, SUMMARY), json.dumps(summary(outcome), indent=2) + "\n")


def _cv_curves(fit: Fit) -> Sheet:
    if fit.cv_curves:
        fields = list(fit.cv_curves[0])
        return Sheet(fields, [[record[name] for name in fields] for record in fit.cv_curves])
    is_view = fit.plan and fit.plan.estimator == Estimator.VIEW
    return Sheet(["components", "features", *CV_FIELDS] if is_view else CV_FIELDS)


def _loadings(outcome: Outcome) -> list[list[object]]:
    fit, standardised = outcome.fit, outcome.standardised
    errors = fit.uncertainty.standard_errors if fit.uncertainty else np.full(fit.basis.shape, None)
    tables = (
        table.T.tolist()
        for table in (fit.basis, errors, standardised, outcome.regression.correlations)
    )
    return [
        [name, component_name(k), *figures]
        for k, columns in enumerate(zip(*tables, strict=True))
        for name, *figures in zip(outcome.names, *columns, strict=True)
    ]


def summary(outcome: Outcome) -> Record:
    problem, fit = outcome.problem, outcome.fit
    warnings, few = fit_warnings(outcome), fit.few_columns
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
        **{name: value for found in outcome.findings for name, value in found.summary.items()},
        "expected_error": fit.uncertainty.expected_error if fit.uncertainty else None,
        "stability": fit.uncertainty.stability.tolist() if fit.uncertainty else None,
        "shrinkage": fit.uncertainty.shrinkage.tolist() if fit.uncertainty else None,
        "converged": fit.converged,
        "selected_columns": outcome.selected_names,
        "reproduced": few.reproduced.tolist() if few else None,
        "chosen_again": [n / few.n_refits for n in few.times_chosen]
        if few and few.n_refits
        else None,
        "methods": outcome.methods,
        "dimension_steps": fit.dimension_steps,
        "verdicts": verdicts(outcome),
        "reading": [*filter(None, [outcome.left_out, *outcome.reading])],
        "warnings": [*map(str, warnings)],
        "warning_codes": [warning.code for warning in warnings],
        "notes": [*map(str, fit.notes)],
        "note_codes": [note.code for note in fit.notes],
        "settings": problem.settings.as_record(),
        "ngca_version": __version__,
    }
