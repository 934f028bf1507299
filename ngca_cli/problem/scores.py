"""A large, wide table is reduced once, and a method then works on its principal scores alone."""

from dataclasses import replace

import numpy as np

from ngca_cli.core.arrays import Array
from ngca_cli.core.compact import centred_times
from ngca_cli.core.rank import signals_behind
from ngca_cli.engine.rows import LocalRows, even_blocks
from ngca_cli.engine.spill import Spill
from ngca_cli.problem import Cells, Problem
from ngca_cli.problem.result import Fit
from ngca_cli.problem.uncertainty import Uncertainty
from ngca_cli.problem.whiten import whiten

HELD_BYTES = 1 << 26


def needs_scores(problem: Problem) -> bool:
    """A table that is small enough to keep whole is instead reduced afresh for each refit."""
    return problem.moments.is_diagonal and not problem.samples.few_are_all


def of_scores(problem: Problem) -> Problem:
    """One pass. The scores keep their variances."""
    rows, mean, loadings = problem.rows, problem.moments.mean, loadings_of(problem)
    rows.runtime.progress.start("Reducing", 1)
    blocks = rows.compact.listed(lambda x, _: [centred_times(x, mean, loadings)])
    scores = LocalRows(
        Spill.of(even_blocks(blocks), HELD_BYTES).__iter__, rows.n_samples, rows.runtime
    )
    scores.gaps, rank = rows.gaps, loadings.shape[1]
    cells = Cells(
        steps=lambda: np.zeros(rank),
        scales=np.ones(rank),
        reduced_from=len(problem.principal.columns),
    )
    settings = replace(problem.settings, pca_dim=None, series=problem.order.is_series)
    inner = whiten(scores, rank, settings, cells)
    return replace(inner, settings=problem.settings, wants_errors=problem.wants_errors)


def in_columns(problem: Problem, fit: Fit) -> Fit:
    """The fit to the table's columns, from a fit to its principal scores."""
    loadings = loadings_of(problem)
    return replace(
        fit,
        basis=loadings @ fit.basis,
        uncertainty=fit.uncertainty and _with_the_reduction(problem, fit.basis, fit.uncertainty),
    )


def loadings_of(problem: Problem) -> Array:
    return problem.principal.matrix * np.sqrt(problem.variances)


def _with_the_reduction(problem: Problem, weights: Array, found: Uncertainty) -> Uncertainty:
    """Refits within the scores miss the error of the principal axes, so a formula adds it.

    It takes each axis for a signal in even noise (Paul 2007; Lee, Zou and Wright 2010).
    """
    variances, columns = problem.variances, problem.principal.columns
    n, d = problem.rows.n_samples, len(columns)
    noise, signals, aligned = signals_behind(variances, n, d)
    new, shared = noise + aligned * signals, aligned * (noise + signals)
    squares = weights**2
    shrinkage, steady = (
        np.sqrt(new @ squares / (variances @ squares)),
        shared @ squares / (new @ squares),
    )
    spread = np.zeros(len(problem.moments.mean))
    spread[columns] = problem.moments.deviation[columns] ** -2 / d
    return Uncertainty(
        loadings_of(problem) ** 2 @ found.variances + np.outer(spread, (1 - aligned) @ squares),
        1 - (1 - found.expected_error) * float(steady.mean()),
        found.stability * steady,
        found.span_stability * steady,
        found.shrinkage * shrinkage.clip(max=1),
    )
