"""The search and its tests: facts about a table, and no decisions."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.core.arrays import Array
from ngca_cli.core.structure import dependence_score, shape_score, valley_depth
from ngca_cli.core.subspace import complement, deflate
from ngca_cli.methods.adaptive.decide import DECISIVE_SCORE, Findings
from ngca_cli.methods.adaptive.fisher_scoring import converge
from ngca_cli.methods.adaptive.nu_models import grouped_models
from ngca_cli.methods.adaptive.search import Search, find_directions
from ngca_cli.problem import Problem
from ngca_cli.problem.white_rows import WhiteRows

LEAST_VALLEY = 0.03
TESTED_ROWS = 5_000
SOME_AXES = 16
SHARPENING_STEPS = 8


def measure(problem: Problem) -> tuple[Findings, Search]:
    settings, rank, start = problem.settings, problem.whitening.rank, _search(problem)
    dim, y = settings.dim or min(start.confirmed, settings.max_dim), start.sample
    directions = start.directions[:, : 2 if dim == rank else dim]
    found = Findings(
        problem.rows.n_samples,
        len(problem.raw_sample),
        rank,
        problem.whitening.is_reduced,
        start.confirmed,
        dim,
        dependence(problem, y, directions) if dim else 0,
        shape(problem, y, start.directions[:, :dim]),
        shape(problem, y, start.directions[:, : start.confirmed]),
    )
    alone = start.confirmed <= dim < rank and found.rest_shape < DECISIVE_SCORE
    if found.dependence >= DECISIVE_SCORE and alone and found.is_powerful:
        # A sharp signal shows in the rest if the search has missed its direction by a little.
        found = replace(
            found, dependence=dependence(problem, y, _sharpened(problem, y, directions))
        )
    return found, start


def _search(problem: Problem) -> Search:
    settings = problem.settings
    if settings.seek == Seek.ANY:
        return find_directions(problem, settings.dim)
    most = max(settings.max_dim, settings.dim or 0)
    start = find_directions(replace(problem, settings=replace(settings, max_dim=most)), None)
    return _groups_first(start)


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


def _sharpened(problem: Problem, y: Array, directions: Array) -> Array:
    y = y[:TESTED_ROWS]
    models = grouped_models(directions.T @ y.T, problem)
    white = WhiteRows.as_given(y, problem.runtime)
    return converge(white, directions, models, SHARPENING_STEPS).directions


def dependence(problem: Problem, y: Array, directions: Array) -> float:
    """A z-score for the directions' dependence on all that is uncorrelated with them."""
    if len(y) < 10 * directions.shape[1] or directions.shape[1] == y.shape[1]:
        return 0
    y = y[:TESTED_ROWS]
    z = y @ directions.astype(y.dtype)
    redundancy = float(problem.redundancy(directions, len(y)).max())
    return dependence_score(z, *_rest(y, directions), redundancy)


def shape(problem: Problem, y: Array, directions: Array) -> float:
    """A z-score for how far the rows are from Gaussian outside the directions."""
    rest, size = _rest(y[:TESTED_ROWS], directions)
    if not size:
        return 0
    some = deflate(np.eye(len(directions), SOME_AXES), directions)
    redundancy = float(problem.redundancy(some, len(rest)).max())
    return shape_score(rest, size, problem.rows.n_samples, redundancy)


def _rest(y: Array, directions: Array) -> tuple[Array, int]:
    """The rows without these directions, and the dimensions that they still span."""
    return deflate(y.T, directions.astype(y.dtype)).T, y.shape[1] - directions.shape[1]
