"""Adaptive LSNGCA: the paper's four steps, with the kernels on the subspace being sought."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.subspace import complement, descending_eigh, orthonormalise
from ngca_cli.engine.rows import LocalRows, Rows
from ngca_cli.methods.adaptive.columns import columns_suffice, proposed_columns, uncertainty
from ngca_cli.methods.adaptive.findings import cv_curves, notes, warnings
from ngca_cli.methods.adaptive.fisher_scoring import Convergence, Estimate, converge
from ngca_cli.methods.adaptive.nu_models import grouped_models, separate_models
from ngca_cli.methods.adaptive.search import Start, find_start
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit

FIRST_STEPS = 4
SAMPLE_STEPS = 30
FULL_PASSES = 8


def fit(problem: Problem) -> Fit:
    whitening = problem.whitening
    start = find_start(problem)
    if not start.directions.size:
        nothing = whitening.pull_back(start.directions)
        return Fit(nothing, np.empty(0), dimension_steps=start.evidence)

    result = _refine(problem, start)
    spectrum = _outside_spectrum(result.estimate)
    selected = allowed = None
    # Where a component may be noise, so would be any choice of columns.
    selecting = not problem.settings.dense and start.confirmed >= start.directions.shape[1]
    if selecting and (sparse := _refit_on_few_columns(problem, result)):
        result, selected, allowed = sparse

    strengths, turn = _principal_axes(result.estimate)
    directions = result.directions @ turn
    basis = whitening.pull_back(directions)
    errors = uncertainty(whitening, directions, turn.T @ result.estimate.covariance @ turn, allowed)
    if selected is not None:
        selected = whitening.columns[selected]
        used = np.isin(np.arange(len(basis)), selected)
        basis[~used] = 0
        errors = replace(errors, row_variance=errors.row_variance * used)
    return Fit(
        basis,
        np.concatenate([strengths, spectrum]),
        warnings(problem.settings, start, result),
        notes(problem.settings, start),
        cv_curves(problem.settings, result.estimate.models, turn),
        start.evidence,
        errors,
        selected,
    )


def _refine(problem: Problem, start: Start) -> Convergence:
    """Choose the models of ν and converge on a sample, then finish on every row."""
    settings, runtime = problem.settings, problem.runtime
    directions, dim = start.directions, start.directions.shape[1]
    size = settings.cv_rows
    y = start.sample[:size].astype(float) if size <= len(start.sample) else problem.sample(size)
    # Rows too few to show a weak component would only lead it astray.
    rows: Rows = LocalRows.of(y if len(y) >= start.n_rows else start.sample, runtime)
    if start.n_rows > rows.n_samples:
        rows = problem.whitened
    more_rows = rows.n_samples < problem.rows.n_samples
    steps = FULL_PASSES if rows.n_samples > settings.cv_rows else SAMPLE_STEPS

    runtime.progress.start("Cross-validating", 2 * dim + 2 * FIRST_STEPS)
    models = separate_models(directions.T @ y.T, problem)
    directions = converge(rows, directions, models, FIRST_STEPS).directions
    models = grouped_models(directions.T @ y.T, problem)
    result = converge(rows, directions, models, steps)
    if more_rows:
        runtime.progress.start(f"Fitting all {problem.rows.n_samples:,} rows", 4)
        result = converge(problem.whitened, result.directions, models, FULL_PASSES)
    return result


def _refit_on_few_columns(
    problem: Problem, dense: Convergence
) -> tuple[Convergence, Indices, Array] | None:
    """If most columns play no part: the fit without them, the others, and their span in y."""
    axes, models = problem.column_axes, dense.estimate.models
    for columns in proposed_columns(problem.whitening, dense.directions, dense.estimate.covariance):
        problem.runtime.progress.start(f"Refitting on {counted(len(columns), 'column')}", 3)
        allowed = orthonormalise(axes[:, columns])
        refit = converge(problem.whitened, dense.directions, models, FULL_PASSES, allowed)
        if columns_suffice(refit.estimate, allowed, np.delete(axes, columns, axis=1)):
            return refit, columns, allowed
    return None


def _principal_axes(estimate: Estimate) -> tuple[Array, Array]:
    """Γ's eigenvalues within the subspace, and the rotation to its eigenvectors, group by group."""
    information = estimate.information
    strengths, turn = np.empty(len(information)), np.zeros_like(information)
    for model in estimate.models:
        block = np.ix_(model.components, model.components)
        strengths[model.components], turn[block] = descending_eigh(information[block])
    order = np.argsort(-strengths)
    return strengths[order], turn[:, order]


def _outside_spectrum(estimate: Estimate) -> Array:
    outside = complement(estimate.directions)
    return descending_eigh(outside.T @ estimate.gamma @ outside)[0].clip(0)
