"""Adaptive LSNGCA: measure a prepared table, decide, estimate and assess."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.base.plan import Estimator, Plan
from ngca_cli.core.arrays import Array
from ngca_cli.core.subspace import leading_signs, nearest_orthonormal, orthonormalise
from ngca_cli.engine.sampling import Drawn
from ngca_cli.methods.adaptive import assess, outliers, sources, subspace, view
from ngca_cli.methods.adaptive.contrast import ROUGH, TOLERANCE
from ngca_cli.methods.adaptive.decide import Facts, asked_for, decide
from ngca_cli.methods.adaptive.measure import evidence_of, measure
from ngca_cli.methods.adaptive.nu_models import Tuning
from ngca_cli.methods.adaptive.resample import Refits
from ngca_cli.methods.search.escalation import ONE_GLANCE, Scope, Search, find_directions
from ngca_cli.methods.search.lookout import Lookout
from ngca_cli.methods.search.split_half import in_independent_runs
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem, categories, scores
from ngca_cli.problem.canonical import canonical_sample, in_canonical_order
from ngca_cli.problem.result import Fit
from ngca_cli.problem.size import reduced_size

FAR_SHARE = 0.01
SUBSPACE_SPLITS, SOURCES_SPLITS = (2, 4), (1, 2)  # their refits cost several times a view's
SAMPLES_FIRST = Scope(may_stop_at_samples=True)
FELT_TRUST = 0.01  # under this, a refit's own search is not worth its time


def fit(problem: Problem) -> Fit:
    if problem.settings.seek in (Seek.ANY, Seek.CLUSTERS):
        problem = categories.weighed(problem)
    if scores.needs_scores(problem):
        result = scores.in_columns(problem, _fit(scores.of_scores(problem)))
    else:
        result = _fit(problem)
    has_picture = not (result.plan and result.plan.estimator == Estimator.SOURCES)
    errors = result.uncertainty.notes(has_picture) if result.uncertainty else []
    return replace(result, notes=categories.notes(problem) + result.notes + errors)


def _fit(seeded: Problem, scope: Scope = SAMPLES_FIRST) -> Fit:
    """The result is a function of the table, and not of the user's seed."""
    problem = in_canonical_order(seeded)
    settings, whitening, found = problem.settings, problem.whitening, None
    lookout = None
    plan = asked_for(settings, whitening.rank, bool(settings.pca_dim) or not problem.is_reduced)
    if plan is None:
        found, start = measure(problem, scope)
        plan = decide(found, settings)
        if start.is_provisional and (plan.dim == 0 or plan.estimator == Estimator.SUBSPACE):
            lookout = Lookout(problem, start)
            start = lookout.search
    if plan.dim == 0:
        result = Fit(whitening.matrix[:, :0], np.empty(0))
    elif plan.estimator == Estimator.OUTLIERS:
        refits = Refits(problem, _few_and_far(problem), outliers.components)
        result = assess.resampled(problem, outliers.fit(problem), refits)
    elif plan.estimator == Estimator.SOURCES:
        result = _sources(problem, plan)
    elif plan.estimator == Estimator.SUBSPACE and found:
        result = _subspace(problem, plan, found, start)
    elif found:
        result = _view(problem, plan, found, start)
    if lookout and lookout.has_seen_more():
        return _fit(seeded, Scope(moments=lookout.moments))
    if found:
        result = replace(result, dimension_steps=start.evidence)
    return assess.explained(problem, plan, result, found)


def basis_for_clusters(problem: Problem, most: int, is_needed: bool, is_refit: bool) -> Array:
    """(d, at most `most`): the non-Gaussian subspace, or else the directions that show groups best.

    A Gaussian table gets no direction, unless some are needed.
    """
    rank = problem.whitening.rank
    settings = problem.settings.with_dim(min(most, rank))
    problem = replace(problem, settings=settings, wants_errors=False)
    found, start = measure(problem)
    if found.holds and not (found.confirmed or is_needed):
        return problem.whitening.matrix[:, :0]
    plan = decide(found, problem.settings)
    if found.holds and 0 < found.confirmed <= min(most, rank - 1):
        plan = Plan(Estimator.SUBSPACE, found.confirmed, plan.reason)
    elif rank <= most:
        return problem.principal.matrix
    if plan.estimator == Estimator.SUBSPACE:
        return _solved(problem, replace(plan, is_turned=False), found, start).basis
    return _view(problem, plan, found, start, ROUGH if is_refit else TOLERANCE).basis


def _sources(problem: Problem, plan: Plan) -> Fit:
    def again(half: Problem) -> Array:
        # Choosing the kind of start anew would double the time of a refit.
        refit, _ = _separated(half, kind)
        return half.whitening.pull_back(refit.directions).T

    apart, kind = _separated(problem)
    result = assess.of_sources(problem, plan, apart.directions, apart.strengths, apart.converged)
    refits = Refits(problem, problem.samples.many, again, problem.whitening.rank, SOURCES_SPLITS)
    return assess.resampled(problem, result, refits)


def _separated(
    problem: Problem, kind: sources.Start | None = None
) -> tuple[sources.Separation, sources.Start]:
    rank, n = problem.whitening.rank, problem.rows.n_samples
    y = problem.sample(max(sources.EARLY_CELLS // rank, len(problem.samples.few.rows)), np.float32)
    whole = WhiteRows.of_all(problem.rows, problem.whitening) if len(y) < n else None
    held_out = in_independent_runs(problem, problem.sample(problem.settings.cv_rows))
    # The columns, sphered, are a better start than the principal axes.
    start: Array = np.eye(rank)
    if not problem.is_reduced:
        start = nearest_orthonormal(problem.whitening.correlations(problem.moments.deviation))
        # The order and signs of the columns would change the rounding, which a climb magnifies.
        start = start * leading_signs(start)
        start = start[:, np.argsort(start[0], kind="stable")]
    return sources.separate(y, start, held_out, Tuning.of(problem), whole, kind)


def _subspace(problem: Problem, plan: Plan, found: Facts, start: Search) -> Fit:
    def again(half: Problem) -> Array:
        dim = min(max(result.dim, found.sought), half.whitening.rank)
        half = replace(half, settings=half.settings.with_dim(dim), wants_errors=False)
        facts, search = measure(half)
        # Rows too few to confirm the subspace may still show it, as they would to their owner.
        half_plan = (
            decide(facts, half.settings) if facts.confirmed < min(found.confirmed, dim) else plan
        )
        if half_plan.estimator == Estimator.VIEW:
            return _view(half, half_plan, facts, search, ROUGH).basis.T
        return _solved(half, replace(plan, dim=dim), facts, search).basis.T

    result = _solved(problem, plan, found, start)
    if not plan.is_refitted:
        return result
    refits = Refits(problem, problem.samples.many, again, problem.whitening.rank, SUBSPACE_SPLITS)
    return assess.resampled(problem, result, refits, plan.is_complete)


def _solved(problem: Problem, plan: Plan, found: Facts, start: Search) -> Fit:
    dim = plan.dim or 0
    solution = subspace.solve(problem, start, dim, plan.is_complete)
    turn = subspace.strongest_axes(solution.result, found.sought)
    if plan.is_turned:
        frame = solution.result.directions @ turn
        z = problem.whitening.followed_by(frame)(problem.samples.few.distinct().rows)
        cloud = view.Cloud(z, z, frame.T @ problem.rounding @ frame, np.empty((dim, 0)))
        axes = view.directions(cloud, dim)
        turn = turn @ orthonormalise(np.column_stack(list(axes)))
    return subspace.as_fit(problem, solution, turn)


def _view(
    problem: Problem, plan: Plan, found: Facts, start: Search, precision: float = TOLERANCE
) -> Fit:
    settings = problem.settings
    count = found.sought if settings.seek == Seek.CLUSTERS else None
    size = min(reduced_size(problem.rows.n_samples), view.MOST_AXES)
    size = max(settings.pca_dim or size, plan.dim or 0)

    def directions(fitted: Problem, x: Array, evidence: Array) -> Iterator[Array]:
        evidence, width = np.sqrt(plan.trust) * evidence, fitted.cells.reduced_from
        sizes = (
            None if fitted.cells.scales is None else fitted.scales(True) * fitted.moments.deviation
        )
        cloud = view.Cloud(
            x, categories.blurred(fitted, x), fitted.rounding, evidence, sizes, width
        )
        cloud = cloud.winsorised() if settings.seek == Seek.CLUSTERS else cloud
        shown, tolerance = min(plan.dim or 2, 2), precision if fitted is problem else ROUGH
        return view.directions(cloud, min(size, fitted.principal.rank), shown, tolerance)

    def again(half: Problem) -> Iterator[Array]:
        evidence: Array = np.empty((half.principal.rank, 0))
        if plan.trust > FELT_TRUST:
            evidence = evidence_of(
                half, find_directions(half, max(found.confirmed, 2), ONE_GLANCE), count
            )
        x = half.samples.few.distinct().rows
        return map(half.principal.pull_back, directions(half, x, evidence))

    problem.runtime.progress.start("Finding the view")
    drawn = _few_and_far(problem)
    axes = directions(problem, drawn.distinct().rows, evidence_of(problem, start, count))
    return assess.of_view(problem, plan, axes, Refits(problem, drawn, again), size)


def _few_and_far(problem: Problem) -> Drawn:
    """A rare group would have a handful of rows among the few, so the farthest of the many join."""
    if problem.samples.few_are_all:
        return problem.samples.few
    many, size = canonical_sample(problem), len(problem.samples.few.rows)
    radius = np.linalg.norm(problem.principal(many.rows), axis=1)
    far = np.argsort(-radius, kind="stable")[: int(FAR_SHARE * len(radius))]
    chosen = np.union1d(np.arange(min(size, len(radius))), far)
    return Drawn(many.rows[chosen], many.numbers[chosen])
