"""Where the paper's model holds: the subspace by Fisher scoring, with sandwich errors."""

from dataclasses import dataclass, replace

import numpy as np

from ngca_cli.base.wording import counted
from ngca_cli.core.arrays import Array, Indices
from ngca_cli.core.subspace import deflate, descending_eigh, orthonormalise
from ngca_cli.errors import Code, Message
from ngca_cli.methods.adaptive.columns import columns_suffice, proposed_columns
from ngca_cli.methods.adaptive.fisher_scoring import Convergence, converge
from ngca_cli.methods.adaptive.nu_models import (
    Tuning,
    cv_curves,
    dependent_groups,
    grouped_models,
    has_blind_member,
    separate_models,
)
from ngca_cli.methods.search.escalation import Search
from ngca_cli.methods.search.split_half import in_independent_runs
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem
from ngca_cli.problem.cv_grid import edge_warnings
from ngca_cli.problem.result import Fit
from ngca_cli.problem.uncertainty import Uncertainty

FIRST_STEPS = 4
SAMPLE_STEPS = 30
FULL_PASSES = 8
UNSETTLED = 0.25  # a last step of half a standard error
INDEPENDENT = 1.2  # a design effect up to which the tests of columns still hold


@dataclass(frozen=True)
class Solution:
    result: Convergence
    outside_spectrum: Array
    design_effect: Array  # (dim,)
    is_confirmed: bool
    selected: Indices | None  # of the columns in use, where the others play no part
    allowed: Array | None  # their span in y

    @property
    def is_separate(self) -> bool:
        """Whether each component was modelled as independent of the others."""
        return len(self.result.estimate.models) == self.result.directions.shape[1]


def solve(problem: Problem, start: Search, dim: int, model_holds: bool) -> Solution:
    result = _refine(problem, start, start.directions[:, :dim], model_holds)
    spectrum = result.estimate.outside_spectrum
    design_effect = problem.design_effect(result.directions, problem.rows.n_samples)
    selected = allowed = None
    # Where a component may be noise, so would be any choice of columns.
    sure = start.confirmed >= dim and design_effect.max() < INDEPENDENT and not problem.is_reduced
    if sure and not problem.settings.dense and (sparse := _refit_on_few_columns(problem, result)):
        result, selected, allowed = sparse
    return Solution(result, spectrum, design_effect, start.confirmed >= dim, selected, allowed)


def as_fit(problem: Problem, solution: Solution, turn: Array) -> Fit:
    """`turn` (dim, dim) takes the solution's axes to the components."""
    whitening, result, design_effect = problem.whitening, solution.result, solution.design_effect
    selected, allowed, spectrum = solution.selected, solution.allowed, solution.outside_spectrum
    directions = result.directions @ turn
    basis = whitening.pull_back(directions)
    covariance = result.estimate.covariance * np.sqrt(np.outer(design_effect, design_effect))
    strengths = np.diag(turn.T @ result.estimate.information @ turn)
    errors = _sandwich(problem, directions, turn.T @ covariance @ turn, strengths, allowed)
    if selected is not None:
        selected = whitening.columns[selected]
        used = np.isin(np.arange(len(basis)), selected)
        basis[~used] = 0
        errors = replace(errors, variances=errors.variances * used[:, None])
    unsettled = _unsettled(result) if solution.is_confirmed else []
    curves = [model.losses for model in result.estimate.models]
    return Fit(
        basis,
        np.concatenate([strengths, spectrum]),
        unsettled + edge_warnings(problem.settings, curves),
        cv_curves=cv_curves(problem.settings, result.estimate.models, turn),
        uncertainty=errors,
        converged=bool(result.last_step <= UNSETTLED),
        selected_columns=selected,
    )


def _refine(problem: Problem, start: Search, directions: Array, model_holds: bool) -> Convergence:
    """Choose the models of ν and converge on a sample, then finish on every row."""
    runtime, size, n = problem.runtime, problem.settings.cv_rows, problem.rows.n_samples
    y = problem.sample(size, np.float32 if size < n else float)
    everything = white = start.all_rows
    # Rows too few to show a weak component would only lead it astray.
    if start.n_rows <= len(start.sample) < n or len(y) == n:
        white = WhiteRows.as_given(y if len(y) >= start.n_rows else start.sample, runtime)
    steps = FULL_PASSES if white.n_samples > size else SAMPLE_STEPS
    runtime.progress.start("Cross-validating", 2 * directions.shape[1] + 2 * FIRST_STEPS)
    y = in_independent_runs(problem, y)
    z, tuning = directions.T @ y.T, Tuning.of(problem)
    models = separate_models(z, tuning.rough())
    groups = ([models[j] for j in group] for group in dependent_groups(z))
    if not any(has_blind_member(group, z, tuning) for group in groups):
        directions = converge(white, directions, models, FIRST_STEPS).directions
    models = grouped_models(directions.T @ y.T, tuning)
    result = converge(white, directions, models, steps)
    if white.n_samples < min(len(start.sample), n):
        # The nearer the start, the fewer passes all the rows need.
        white = WhiteRows.of_sample(start.sample, runtime)
        near = converge(white, white.inward(result.directions), models, FULL_PASSES, sparing=True)
        result = replace(near, directions=orthonormalise(white.outward(near.directions)))
    if white.n_samples < n:
        runtime.progress.start(f"Fitting all {n:,} rows", 2)
        result = converge(
            everything,
            result.directions,
            models,
            FULL_PASSES,
            sparing=True,
            model_holds=model_holds,
        )
    return result


def _refit_on_few_columns(
    problem: Problem, dense: Convergence
) -> tuple[Convergence, Indices, Array] | None:
    """If most columns play no part: the fit without them, the other columns, and their span."""
    axes, models = problem.whitening.column_axes(problem.moments.deviation), dense.estimate.models
    white = WhiteRows.of_all(problem.rows, problem.whitening)
    for columns in proposed_columns(problem.whitening, dense.directions, dense.estimate.covariance):
        problem.runtime.progress.start(f"Refitting on {counted(len(columns), 'column')}", 3)
        allowed = orthonormalise(axes[:, columns])
        refit = converge(
            white,
            dense.directions,
            models,
            FULL_PASSES,
            allowed,
            sparing=not problem.samples.few_are_all,
        )
        if columns_suffice(refit.estimate, allowed, np.delete(axes, columns, axis=1)):
            return refit, columns, allowed
    return None


def strongest_axes(result: Convergence, sought: int) -> Array:
    """The rotation to Γ's eigenvectors, group by group: the first `sought`, strongest first."""
    information = result.estimate.information
    strengths, turn = np.empty(len(information)), np.zeros_like(information)
    for model in result.estimate.models:
        block = np.ix_(model.components, model.components)
        strengths[model.components], turn[block] = descending_eigh(information[block])
    return turn[:, np.lexsort([-strengths, np.arange(len(turn)) >= sought])]


def _sandwich(
    problem: Problem, directions: Array, covariance: Array, strengths: Array, allowed: Array | None
) -> Uncertainty:
    """First-order errors of independent components, (rank, dim) in y.

    Each tilts toward every outside axis by `covariance` (dim, dim). Within the subspace, its
    weights on the others and on itself vary as in Tichavský, Koldovský and Oja (2006).
    """
    whitening, (rank, dim) = problem.whitening, directions.shape
    free = np.eye(rank) if allowed is None else allowed
    outside = free.shape[1] - dim
    worth = problem.rows.n_samples / problem.design_effect(directions, problem.rows.n_samples).max()
    pairs = np.add.outer(strengths, strengths).clip(1e-9)
    turning = ((pairs + strengths**2) / pairs**2 / worth).clip(max=1 / dim)
    np.fill_diagonal(turning, 0)
    kurtosis = np.mean((whitening(problem.samples.few.rows) @ directions) ** 4, axis=0)
    within = turning + np.diag((kurtosis - 1).clip(0) / 4 / worth)
    tilting = np.sum(whitening.pull_back(deflate(free, directions)) ** 2, axis=1)
    variances = (
        np.outer(tilting, np.diag(covariance)) + whitening.pull_back(directions) ** 2 @ within.T
    )
    span = 1 / (1 + outside * np.diag(covariance))
    stability = span / (1 + turning.sum(axis=1))
    return Uncertainty(variances, float(1 - span.mean()), stability, span, np.ones(dim))


def _unsettled(result: Convergence) -> list[Message]:
    cause = (
        f"The fit did not converge: step {result.steps} still moved the subspace by "
        f"{np.sqrt(result.last_step):.2g} standard errors, above {np.sqrt(UNSETTLED):g}."
    )
    remedy = "There may be more non-Gaussian directions than were asked for; try a larger --dim."
    return [Message(Code.NOT_CONVERGED, cause, remedy)] if result.last_step > UNSETTLED else []
