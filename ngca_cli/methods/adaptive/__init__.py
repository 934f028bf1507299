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
from ngca_cli.methods.adaptive import assess, outliers, sources, subspace, view
from ngca_cli.methods.adaptive.decide import DECISIVE, Facts, asked_for, decide
from ngca_cli.methods.adaptive.measure import dependence, measure
from ngca_cli.methods.adaptive.nu_models import Tuning
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.methods.search.escalation import Search, glance
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem
from ngca_cli.problem.result import Fit
from ngca_cli.problem.samples import Drawn
from ngca_cli.problem.whiten import reduced_size

FAR_SHARE = 0.01


def fit(problem: Problem) -> Fit:
    settings, whitening = problem.settings, problem.whitening
    plan = asked_for(settings, whitening.rank, bool(settings.pca_dim) or not whitening.is_reduced)
    if plan:
        estimator = _outliers if plan.estimator == Estimator.OUTLIERS else _sources
        return assess.explained(problem, plan, estimator(problem, plan))
    found, start = measure(problem)
    plan = decide(found, settings)
    if plan.dim == 0:
        result = Fit(whitening.matrix[:, :0], np.empty(0))
    elif plan.estimator == Estimator.SOURCES:
        result = _sources(problem, plan)
    elif plan.estimator == Estimator.SUBSPACE:
        result = _subspace(problem, plan, found, start)
    else:
        problem.runtime.progress.start("Finding the view")
        x = _few_and_far(problem)
        refits = Refits(problem, x, partial(_view_again, plan))
        result = assess.of_view(problem, plan, _view(problem, x, plan, start), refits)
    return assess.explained(problem, plan, replace(result, dimension_steps=start.evidence), found)


def _outliers(problem: Problem, _: Plan) -> Fit:
    refits = Refits(problem, _few_and_far(problem), outliers.components)
    return assess.resampled(problem, outliers.fit(problem), refits)


def _sources(problem: Problem, plan: Plan) -> Fit:
    def again(half: Problem) -> Array:
        return half.whitening.pull_back(_separated(half).directions).T

    # With fewer than all, which sources come first varies too, and that takes more halves to see.
    splits = 1 if plan.dim == problem.whitening.rank else 2
    apart = _separated(problem)
    result = assess.of_sources(problem, plan, apart.directions, apart.strengths, apart.converged)
    return assess.resampled(
        problem,
        result,
        Refits(problem, problem.samples.distinct(problem.samples.many), again, splits),
    )


def _separated(problem: Problem) -> sources.Separation:
    size = max(sources.EARLY_CELLS // problem.whitening.rank, len(problem.samples.few.rows))
    y, whole = problem.sample(size, np.float32), WhiteRows.of_all(problem.rows, problem.whitening)
    held_out = problem.unmixed(problem.sample(problem.settings.cv_rows))
    return sources.separate(
        y, held_out, Tuning.of(problem), whole if len(y) < whole.n_samples else None
    )


def _subspace(problem: Problem, plan: Plan, found: Facts, start: Search) -> Fit:
    def again(half: Problem) -> Array:
        own = replace(half, settings=half.settings.with_dim(min(result.dim, half.whitening.rank)))
        return _solved(own, own.dim, *measure(own))[0].basis.T

    result, is_separate = _solved(problem, plan.dim or 0, found, start)
    # The formulas hold for independent components that are all there is to find.
    if is_separate and result.dim == found.confirmed and not problem.whitening.is_reduced:
        return result
    refits = Refits(problem, problem.samples.distinct(problem.samples.many), again)
    return assess.resampled(problem, result, refits, span_holds=result.dim == found.confirmed)


def _solved(problem: Problem, dim: int, found: Facts, start: Search) -> tuple[Fit, bool]:
    """The subspace, and whether its axes are independent. If not, a view of it may turn them."""
    solution = subspace.solve(problem, start, dim)
    turn = subspace.strongest_axes(solution.result, found.sought)
    inside = problem.within(solution.result.directions @ turn)
    z = inside.whitening(problem.samples.few.rows)
    tangled = dim > 2 and dependence(inside, z, np.eye(dim, 2)) >= DECISIVE
    if tangled:
        z = inside.whitening(_few_and_far(problem))
        axes = view.directions(view.Cloud(z, z), dim, problem.runtime)
        turn = turn @ orthonormalise(np.column_stack(list(axes)))
    return subspace.as_fit(problem, solution, turn), solution.is_separate and not tangled


def _view(problem: Problem, x: Array, plan: Plan, start: Search | None) -> Iterator[Array]:
    """Directions in y, from the raw rows x. A refit has no `start`, and glances for its own."""
    settings, whitening = problem.settings, problem.whitening
    x = (
        x if whitening.is_reduced else dithered(x, problem.steps)
    )  # many columns blur each other's steps
    y = whitening(x)
    if plan.within is None:
        size = settings.pca_dim or reduced_size(problem.rows.n_samples, plan.dim)
        frame, varying = np.eye(whitening.rank), varying_columns(problem.moments)
        cloud = view.Cloud(x if len(varying) == x.shape[1] else x[:, varying], y)
    else:
        found = start.directions if start else glance(problem, max(plan.within, 1))
        axes = np.hstack([found[:, : plan.within], problem.principal_axes[1]])
        size = max(plan.within, plan.dim or 0)
        frame = np.linalg.qr(axes[:, :size])[0]
        cloud = view.Cloud(y @ frame, y @ frame)
    if settings.seek == Seek.CLUSTERS:
        cloud = cloud.tamed()
    return (frame @ direction for direction in view.directions(cloud, size, problem.runtime))


def _view_again(plan: Plan, half: Problem) -> Iterator[Array]:
    return map(half.whitening.pull_back, _view(half, _few_and_far(half), plan, None))


def _few_and_far(problem: Problem) -> Array:
    """A rare group would have a handful of rows among the few, so the farthest of the many join."""
    few, many = problem.samples.few, problem.samples.many
    if not problem.samples.is_whole:
        radius = np.linalg.norm(problem.whitening(many.rows), axis=1)
        far = np.argsort(-radius, kind="stable")[: int(FAR_SHARE * len(radius))]
        few = Drawn(np.vstack([few.rows, many.rows[far]]), np.r_[few.numbers, many.numbers[far]])
    return problem.samples.distinct(few)
