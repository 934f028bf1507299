"""The search and its tests: facts about a table, and no decisions."""

from dataclasses import replace

import numpy as np

from ngca_cli.base.choices import Seek
from ngca_cli.core.arrays import Array
from ngca_cli.core.subspace import complement, deflate
from ngca_cli.methods.adaptive.decide import DECISIVE, Facts
from ngca_cli.methods.adaptive.fisher_scoring import converge
from ngca_cli.methods.adaptive.nu_models import Tuning, separate_models
from ngca_cli.methods.adaptive.structure import dependence_score, shape_score, valley_depth
from ngca_cli.methods.search.escalation import Search, find_directions
from ngca_cli.methods.search.white_rows import WhiteRows
from ngca_cli.problem import Problem

LEAST_VALLEY = 0.03  # of the mass; chance gives about 1/√n
TESTED_ROWS = 5_000
SHARPENING_STEPS = 8


def measure(problem: Problem) -> tuple[Facts, Search]:
    start = _count(problem)
    y, confirmed = start.sample[:TESTED_ROWS], start.directions[:, : start.confirmed]
    shape, joint, each = _tests(problem, y, confirmed)
    if shape < DECISIVE <= joint or np.median(each) < DECISIVE <= max(each):
        # A direction that the search has missed by a little seems dependent on the rest.
        white = WhiteRows.as_given(y, problem.runtime)
        models = separate_models(confirmed.T @ y.T, Tuning.of(problem))
        sharper = converge(white, confirmed, models, SHARPENING_STEPS).directions
        shape, joint, each = _tests(problem, y, sharper)
    misfit = max(shape, joint)
    sought = start.confirmed
    if problem.settings.seek == Seek.CLUSTERS:
        start, sought = _groups_first(start)
    n, rank = problem.rows.n_samples, problem.whitening.rank
    return Facts(
        n, rank, problem.order.is_recording, start.confirmed, sought, misfit, max(each)
    ), start


def _count(problem: Problem) -> Search:
    """Counting every direction is slower, so it waits until there are more than --dim."""
    settings, dim = problem.settings, problem.settings.dim or 0
    if dim and settings.seek == Seek.ANY:
        start = find_directions(problem, dim)
        if start.confirmed <= dim or dim >= settings.max_dim:
            return start
    counting = replace(settings, max_dim=max(settings.max_dim, dim))
    start = find_directions(replace(problem, settings=counting), None)
    return replace(start, directions=np.hstack([start.directions, complement(start.directions)]))


def _groups_first(start: Search) -> tuple[Search, int]:
    """With the directions along which the density has a valley in front, and their number."""
    z = start.sample @ start.directions[:, : start.confirmed]
    depths = np.array([valley_depth(values) for values in z.T])
    order = np.r_[np.argsort(-depths), len(depths) : start.directions.shape[1]].astype(int)
    steps = enumerate(order[: len(start.evidence)])
    evidence = [start.evidence[j] | {"step": k + 1} for k, j in steps]
    count = int(np.sum(depths > max(LEAST_VALLEY, 1 / np.sqrt(len(z)))))
    return replace(start, directions=start.directions[:, order], evidence=evidence), count


def _tests(problem: Problem, y: Array, directions: Array) -> tuple[float, float, list[float]]:
    """z-scores: the rest's shape, its dependence on the directions, and each one's on all else."""
    each = [dependence(problem, y, one[:, None]) for one in directions.T] or [0]
    return _shape(problem, y, directions), dependence(problem, y, directions), each


def dependence(problem: Problem, y: Array, directions: Array) -> float:
    """A z-score for the directions' dependence on all that is uncorrelated with them."""
    if len(y) < 10 * directions.shape[1] or directions.shape[1] in (0, y.shape[1]):
        return 0
    z = y @ directions.astype(y.dtype)
    redundancy = float(problem.redundancy(directions, len(y)).max())
    return dependence_score(z, *_rest(y, directions), redundancy)


def _shape(problem: Problem, y: Array, directions: Array) -> float:
    """A z-score for how far the rows are from Gaussian outside the directions."""
    rest, size = _rest(y, directions)
    if not size:
        return 0
    axes = deflate(np.eye(len(directions)), directions)
    redundancy = float(problem.redundancy(axes, len(rest)).mean())
    return shape_score(rest, size, problem.rows.n_samples, redundancy)


def _rest(y: Array, directions: Array) -> tuple[Array, int]:
    """The rows without these directions, and the dimensions that they still span."""
    return deflate(y.T, directions.astype(y.dtype)).T, y.shape[1] - directions.shape[1]
