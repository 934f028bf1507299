"""Whether the paper's model describes a table: a few directions, and an unrelated rest."""

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.structure import dependence_score, shape_score
from ngca_cli.core.subspace import deflate
from ngca_cli.methods.adaptive.fisher_scoring import converge
from ngca_cli.methods.adaptive.nu_models import grouped_models
from ngca_cli.methods.adaptive.search import Search
from ngca_cli.problem import FEWEST_ROWS_PER_COLUMN, Problem
from ngca_cli.problem.white_rows import WhiteRows

DECISIVE_SCORE = 4.5
POWERFUL_ROWS = 300
POWERFUL_ROWS_PER_COLUMN = 30
TESTED_ROWS = 5_000
SOME_AXES = 16
SHARPENING_STEPS = 8


def model_holds(problem: Problem, start: Search, dim: int) -> bool:
    """For the first `dim` directions of the search."""
    rank, n, y = problem.whitening.rank, problem.rows.n_samples, start.sample
    if dim == rank:  # nothing is left to estimate, but the axes may be independent sources
        return dim <= 2 or stands_apart(problem, y, start.directions[:, :2])
    if problem.whitening.is_reduced and 2 < dim > n / POWERFUL_ROWS_PER_COLUMN:
        return False  # they fill most of what was kept, and no test could show them to be tangled
    directions = start.directions[:, :dim]
    powerful = n >= max(POWERFUL_ROWS, POWERFUL_ROWS_PER_COLUMN * rank)
    alone = start.confirmed <= dim and rest_is_gaussian(problem, y, directions)
    if not stands_apart(problem, y, directions):
        # A sharp signal shows in the rest if the search has missed its direction by a little.
        return alone and powerful and stands_apart(problem, y, sharpened(problem, y, directions))
    if alone:
        return start.confirmed >= dim or not (problem.whitening.is_reduced or has_few_rows(problem))
    # Independent sources beside the chosen ones do no harm, if the rows can show that they are.
    return start.confirmed >= dim and powerful


def sharpened(problem: Problem, y: Array, directions: Array) -> Array:
    y = y[:TESTED_ROWS]
    models = grouped_models(directions.T @ y.T, problem)
    white = WhiteRows.as_given(y, problem.runtime)
    return converge(white, directions, models, SHARPENING_STEPS).directions


def has_few_rows(problem: Problem) -> bool:
    return problem.rows.n_samples < FEWEST_ROWS_PER_COLUMN * problem.whitening.rank


def stands_apart(problem: Problem, y: Array, directions: Array) -> bool:
    """Whether the directions seem independent of all that is uncorrelated with them."""
    if len(y) < 10 * directions.shape[1] or directions.shape[1] == y.shape[1]:
        return True
    y = y[:TESTED_ROWS]
    z = y @ directions.astype(y.dtype)
    redundancy = float(problem.redundancy(directions, len(y)).max())
    return dependence_score(z, *_rest(y, directions), redundancy) < DECISIVE_SCORE


def rest_is_gaussian(problem: Problem, y: Array, directions: Array) -> bool:
    rest, size = _rest(y[:TESTED_ROWS], directions)
    if not size:
        return True
    some = deflate(np.eye(len(directions), SOME_AXES), directions)
    redundancy = float(problem.redundancy(some, len(rest)).max())
    return shape_score(rest, size, problem.rows.n_samples, redundancy) < DECISIVE_SCORE


def _rest(y: Array, directions: Array) -> tuple[Array, int]:
    """The rows without these directions, and the dimensions that they still span."""
    return deflate(y.T, directions.astype(y.dtype)).T, y.shape[1] - directions.shape[1]
