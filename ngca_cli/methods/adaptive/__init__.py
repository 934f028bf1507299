"""Adaptive LSNGCA: measure a prepared table, decide, estimate and assess."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.core.subspace import deflate
from ngca_cli.methods.adaptive import assess, outliers, subspace, view
from ngca_cli.methods.adaptive.decide import DECISIVE_SCORE, Findings, decide
from ngca_cli.methods.adaptive.measure import dependence, measure
from ngca_cli.methods.adaptive.search import Search
from ngca_cli.problem import Problem
from ngca_cli.problem.prepare import reduced_size
from ngca_cli.problem.result import Fit


def fit(problem: Problem) -> Fit:
    settings = problem.settings
    if settings.seek == Seek.OUTLIERS:
        plan = Plan(Estimator.OUTLIERS, settings.dim, "--seek outliers asks for them.")
        return replace(assess.of_outliers(problem, outliers.fit(problem)), plan=plan)
    found, start = measure(problem)
    plan = decide(found, settings, may_reduce=not settings.pca_dim)
    if plan.reduce_first:
        problem = _narrowed(problem, found, start)
        found, start = measure(problem)
        plan = decide(found, settings, may_reduce=False)
    if not plan.dim:
        result = Fit(problem.whitening.matrix[:, :0], np.empty(0), dimension_steps=start.evidence)
    elif plan.estimator == Estimator.SUBSPACE:
        result = assess.of_subspace(problem, start, _subspace(problem, start, plan.dim))
    else:
        result = view.fit(problem, start.directions[:, : start.confirmed], plan.dim)
        result = assess.of_view(problem, start, result, found.diffuse_shape >= DECISIVE_SCORE)
    return replace(result, plan=plan)


def _narrowed(problem: Problem, found: Findings, start: Search) -> Problem:
    """The leading principal components, and any clear signal that the full search has found."""
    size = reduced_size(problem.rows.n_samples, problem.settings.dim)
    frame, clear = problem.principal_axes[1][:, :size], start.directions[:, : start.confirmed]
    if clear.size and (
        not found.has_few_rows or dependence(problem, start.sample, clear) < DECISIVE_SCORE
    ):
        outside, lengths, _ = np.linalg.svd(deflate(clear, frame), full_matrices=False)
        frame = np.hstack([frame, outside[:, lengths > 0.1]])
    return problem.within(frame)


def _subspace(problem: Problem, start: Search, dim: int) -> Fit:
    """If the first two axes are tangled with the others, a view of the subspace turns them."""
    solution = subspace.solve(problem, start, dim)
    turn = subspace.strongest_axes(solution.result)
    if dim > 2:
        inside = problem.within(solution.result.directions @ turn)
        y = inside.sample(len(problem.raw_sample))
        if dependence(inside, y, np.eye(dim, 2)) >= DECISIVE_SCORE:
            turn = turn @ view.best_view(inside, np.empty((dim, 0)), dim).directions
    return subspace.as_fit(problem, solution, turn)
