"""Adaptive LSNGCA: measure a prepared table, decide, estimate and assess."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.core.arrays import Array
from ngca_cli.core.dither import dithered
from ngca_cli.core.rank import varying_columns
from ngca_cli.core.subspace import orthonormalise
from ngca_cli.methods.adaptive import assess, outliers, subspace, view
from ngca_cli.methods.adaptive.decide import DECISIVE, decide
from ngca_cli.methods.adaptive.measure import dependence, measure
from ngca_cli.methods.adaptive.search import Search, find_directions
from ngca_cli.problem import Problem
from ngca_cli.problem.prepare import reduced_size
from ngca_cli.problem.resample import Refits
from ngca_cli.problem.result import Fit
from ngca_cli.problem.subsample import subsample


def fit(problem: Problem) -> Fit:
    settings = problem.settings
    if settings.seek == Seek.OUTLIERS:
        plan = Plan(Estimator.OUTLIERS, settings.dim, "--seek outliers asks for them.")
        return replace(assess.of_outliers(problem, outliers.fit(problem)), plan=plan)
    found, start = measure(problem)
    plan = decide(found, settings)
    if plan.dim == 0:
        result = Fit(problem.whitening.matrix[:, :0], np.empty(0))
    elif plan.dim and plan.estimator == Estimator.SUBSPACE:
        result = assess.of_subspace(
            problem, found, _subspace(problem, start, plan.dim, found.sought)
        )
    else:
        problem.runtime.progress.start("Finding the view")
        x = subsample(problem)
        refits = Refits(problem, x, partial(_view_again, plan))
        result = assess.of_view(problem, found, plan, _view(problem, x, plan, start), refits)
    return replace(result, plan=plan, dimension_steps=start.evidence)


def _subspace(problem: Problem, start: Search, dim: int, sought: int) -> Fit:
    """If the first two axes are tangled with the others, a view of the subspace turns them."""
    solution = subspace.solve(problem, start, dim)
    turn = subspace.strongest_axes(solution.result, sought)
    inside = problem.within(solution.result.directions @ turn)
    z = inside.whitening(problem.raw_sample)
    if dim > 2 and dependence(inside, z, np.eye(dim, 2)) >= DECISIVE:
        z = inside.whitening(subsample(problem))
        axes = view.directions(view.Cloud(z, z), dim, problem.runtime)
        turn = turn @ orthonormalise(np.column_stack(list(axes)))
    return subspace.as_fit(problem, solution, turn)


def _view(problem: Problem, x: Array, plan: Plan, start: Search | None) -> Iterator[Array]:
    """Directions in y, from the raw rows x."""
    settings, x = problem.settings, dithered(x)
    y = problem.whitening(x)
    cloud, frame = view.Cloud(x[:, varying_columns(problem.moments)], y), np.eye(y.shape[1])
    size = settings.pca_dim or reduced_size(problem.rows.n_samples, plan.dim)
    if plan.within is not None:
        start = start or find_directions(problem, max(plan.within, 1))
        axes = np.hstack([start.directions[:, : plan.within], problem.principal_axes[1]])
        size = max(plan.within, plan.dim or 0)
        frame = np.linalg.qr(axes[:, :size])[0]
        cloud = view.Cloud(y @ frame, y @ frame)
    if settings.seek == Seek.CLUSTERS:
        cloud = cloud.tamed()
    return (frame @ direction for direction in view.directions(cloud, size, problem.runtime))


def _view_again(plan: Plan, half: Problem) -> Iterator[Array]:
    return map(half.whitening.pull_back, _view(half, subsample(half), plan, None))
