"""Adaptive LSNGCA: search, then estimate in the way that suits what the search found."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.core.normality import Departure
from ngca_cli.core.structure import valley_depth
from ngca_cli.core.subspace import complement, deflate
from ngca_cli.methods.adaptive import findings, outliers, sources
from ngca_cli.methods.adaptive.fisher_scoring import estimate
from ngca_cli.methods.adaptive.nu_models import separate_models
from ngca_cli.methods.adaptive.search import Search, find_directions
from ngca_cli.methods.adaptive.verdict import (
    has_few_rows,
    model_holds,
    rest_is_gaussian,
    stands_apart,
)
from ngca_cli.methods.adaptive.view import View, best_view, resampled_errors
from ngca_cli.problem import FEWEST_ROWS_PER_COLUMN, Problem
from ngca_cli.problem.prepare import reduced_size
from ngca_cli.problem.result import Fit
from ngca_cli.problem.split_half import LEVEL
from ngca_cli.problem.white_rows import WhiteRows

LEAST_VALLEY = 0.03


def fit(problem: Problem) -> Fit:
    settings = problem.settings
    if settings.seek == Seek.OUTLIERS:
        return findings.of_outliers(problem, outliers.fit(problem))
    start, dim = _start(problem)
    holds = dim > 0 and model_holds(problem, start, dim)
    # A view sees only the sample, however long the table is.
    crowded = len(problem.raw_sample) < FEWEST_ROWS_PER_COLUMN * problem.whitening.rank
    if not holds and crowded and not settings.pca_dim:
        problem = _narrowed(problem, start)
        start, dim = _start(problem)
        holds = dim > 0 and model_holds(problem, start, dim)
    # Too few rows cannot show that one component is all there is.
    lone = settings.dim is None and dim == 1 < settings.max_dim and problem.whitening.is_reduced
    if holds and not lone and (settings.seek == Seek.ANY or start.confirmed >= dim):
        return findings.of_sources(problem, start, sources.fit(problem, start, dim))
    diffuse = not rest_is_gaussian(problem, start.sample, start.directions[:, : start.confirmed])
    if settings.dim is None and (dim or diffuse):
        dim = min(max(dim, 2), settings.max_dim, problem.whitening.rank)  # a picture takes two
    if not dim:
        return Fit(problem.whitening.matrix[:, :0], np.empty(0), dimension_steps=start.evidence)
    return findings.of_view(problem, start, _fit_view(problem, start, dim), diffuse)


def _start(problem: Problem) -> tuple[Search, int]:
    """The search, with the directions that are sought first, and the number to take."""
    settings = problem.settings
    if settings.seek == Seek.ANY:
        start = find_directions(problem, settings.dim)
    else:
        most = max(settings.max_dim, settings.dim or 0)
        start = find_directions(replace(problem, settings=replace(settings, max_dim=most)), None)
        start = _groups_first(start)
    return start, settings.dim or min(start.confirmed, settings.max_dim)


def _groups_first(start: Search) -> Search:
    """Only the directions along which the density has a valley stay confirmed."""
    depths = np.array([valley_depth(z) for z in (start.sample @ start.directions).T])
    depths[start.confirmed :] = 0
    least = max(LEAST_VALLEY, 1 / np.sqrt(len(start.sample)))
    order, count = np.argsort(-depths, kind="stable"), int(np.sum(depths > least))
    evidence = [start.evidence[j] | {"step": k + 1} for k, j in enumerate(order)]
    directions = start.directions[:, order]
    directions = np.hstack([directions, complement(directions)])  # --dim may ask for more
    return replace(start, directions=directions, confirmed=count, evidence=evidence)


def _narrowed(problem: Problem, start: Search) -> Problem:
    """The leading principal components, and any clear signal that the full search has found."""
    size = reduced_size(problem.rows.n_samples, problem.settings.dim)
    frame, clear = problem.principal_axes[1][:, :size], start.directions[:, : start.confirmed]
    if clear.size and (not has_few_rows(problem) or stands_apart(problem, start.sample, clear)):
        outside, lengths, _ = np.linalg.svd(deflate(clear, frame), full_matrices=False)
        frame = np.hstack([frame, outside[:, lengths > 0.1]])
    return problem.within(frame)


def _fit_view(problem: Problem, start: Search, dim: int) -> Fit:
    view = best_view(problem, start.directions[:, : start.confirmed], dim)
    if problem.settings.dim is None:
        dim = _count_shown(view)
        view = replace(view, directions=view.directions[:, :dim])
    y = problem.sample(problem.settings.cv_rows)
    problem.runtime.progress.start("Cross-validating", dim + 1)
    models = separate_models(view.directions.T @ problem.unmixed(y).T, problem)
    result = estimate(WhiteRows.as_given(y, problem.runtime), view.directions, models)
    strengths = np.diag(result.information)
    # The first two make the picture. Among themselves, and among the others, the strongest leads.
    turn = np.eye(dim)[:, np.lexsort([-strengths, np.arange(dim) >= 2])]
    return Fit(
        problem.whitening.pull_back(view.directions @ turn),
        np.concatenate([strengths @ turn, result.outside_spectrum]),
        cv_curves=findings.cv_curves(problem.settings, models, turn),
        uncertainty=resampled_errors(problem, view).after(turn),
    )


def _count_shown(view: View) -> int:
    """The picture's two, and those after them up to the first that adds nothing non-Gaussian."""
    z = (view.points @ view.directions).T
    z = (z - z.mean(axis=1, keepdims=True)) / np.maximum(z.std(axis=1, keepdims=True), 1e-12)
    plain = (j for j in range(2, len(z)) if Departure.of(z[[j]], z[:j]).p_values[0] >= LEVEL)
    return next(plain, len(z))
