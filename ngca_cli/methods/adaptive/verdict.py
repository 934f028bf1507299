"""Whether the paper's model describes a table: a few directions, and an unrelated rest."""

from ngca_cli.core.arrays import Array
from ngca_cli.core.structure import dependence_score, shape_score
from ngca_cli.core.subspace import complement
from ngca_cli.core.whitening import inverse_square_root
from ngca_cli.methods.adaptive.search import Search
from ngca_cli.problem import FEWEST_ROWS_PER_COLUMN, Problem

DECISIVE_SCORE = 4.5
POWERFUL_ROWS = 300
POWERFUL_ROWS_PER_COLUMN = 30
TESTED_ROWS = 5_000


def model_holds(problem: Problem, start: Search, dim: int) -> bool:
    """For the first `dim` directions of the search."""
    rank, n, y = problem.whitening.rank, problem.rows.n_samples, start.sample
    if dim == rank:  # nothing is left to estimate, but the axes may be independent sources
        return dim <= 2 or stands_apart(problem, y, start.directions[:, :2])
    directions = start.directions[:, :dim]
    if not stands_apart(problem, y, directions):
        return False
    if start.confirmed <= dim and rest_is_gaussian(problem, y, directions):
        return start.confirmed >= dim or not (problem.whitening.is_reduced or has_few_rows(problem))
    # Independent sources beside the chosen ones do no harm, if the rows can show that they are.
    return start.confirmed >= dim and n >= max(POWERFUL_ROWS, POWERFUL_ROWS_PER_COLUMN * rank)


def has_few_rows(problem: Problem) -> bool:
    return problem.rows.n_samples < FEWEST_ROWS_PER_COLUMN * problem.whitening.rank


def stands_apart(problem: Problem, y: Array, directions: Array) -> bool:
    """Whether the directions seem independent of all that is uncorrelated with them."""
    if len(y) < 10 * directions.shape[1] or directions.shape[1] == y.shape[1]:
        return True
    y = y[:TESTED_ROWS]
    rest = y @ complement(directions).astype(y.dtype)
    redundancy = float(problem.redundancy(directions, len(y)).max())
    return dependence_score(y @ directions, rest, redundancy) < DECISIVE_SCORE


def rest_is_gaussian(problem: Problem, y: Array, directions: Array) -> bool:
    others = complement(directions)
    if not others.size:
        return True
    y = y[: max(TESTED_ROWS, FEWEST_ROWS_PER_COLUMN * y.shape[1])]
    rest = y @ others.astype(y.dtype)
    if len(y) < problem.rows.n_samples:
        rest -= rest.mean(axis=0)
        rest = rest @ inverse_square_root(rest.T @ rest / len(rest))
    redundancy = float(problem.redundancy(others[:, :16], len(y)).max())
    return shape_score(rest, redundancy) < DECISIVE_SCORE
