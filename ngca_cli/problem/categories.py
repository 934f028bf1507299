"""A category is structure only as far as it goes with other columns.

Every level is a spike, and spikes are what a fit looks for. So the part of a category that the
other columns do not predict is taken for noise, and a category that is all noise is left out.
"""

from dataclasses import replace

import numpy as np

from ngca_cli.base.wording import quoted_list
from ngca_cli.core.arrays import Array
from ngca_cli.core.rank import rounding_deviations, varying_columns
from ngca_cli.core.subspace import descending_eigh
from ngca_cli.errors import Code, Message
from ngca_cli.problem import Problem
from ngca_cli.problem.whiten import of_moments

RIDGE = 1e-8  # a category's indicators sum to 1, so their correlation matrix is singular
CHANCE = 3  # standard errors, by which a category must be predicted better than chance does
# The noise that hides the levels, over the variance that is not predicted. It was tuned on real
# tables: with 0.3 a lattice remains, and with 1 their classes begin to blur.
NOISE = 0.6


def weighed(problem: Problem) -> Problem:
    """The problem with its categories' shares, and without those that go with nothing.

    In a wide table each counts in full, since the reduction keeps only what the columns share.
    """
    cells, moments = problem.cells, problem.moments
    if not cells.categories:
        return problem
    if moments.is_diagonal:
        return replace(problem, cells=replace(cells, shares=np.ones(len(moments.mean))))
    shares, unrelated = _predicted_shares(problem)
    scales = np.full(len(shares), np.nan) if cells.scales is None else cells.scales.copy()
    for name in unrelated:
        scales[cells.categories[name]] = 0
    cells = replace(cells, shares=shares)
    settings, varying = problem.settings, varying_columns(moments)
    if unrelated and not settings.dense and scales[varying].any():
        has_others = scales[np.intersect1d(cells.coded, varying)].any()
        without = replace(cells, scales=scales, shares=shares if has_others else None)
        narrower = of_moments(problem.rows, problem.samples, moments, settings, without)
        if narrower.whitening.rank >= (settings.dim or 1):
            return replace(narrower, wants_errors=problem.wants_errors)
    return replace(problem, cells=cells)


def notes(problem: Problem) -> list[Message]:
    """For a problem that has been weighed."""
    scales, categories = problem.cells.scales, problem.cells.categories.items()
    names = [name for name, at in categories if scales is not None and not scales[at].any()]
    if not names:
        return []
    subject = "it is" if len(names) == 1 else "each is"
    cause = (
        f"The fit ignored {quoted_list(names)}, because {subject} associated with no other column."
    )
    return [Message(Code.UNRELATED_CATEGORY, cause, "--dense keeps every column.")]


def blurred(problem: Problem, x: Array) -> Array:
    """The whitened rows x (n, d), with noise on what is not predicted of each category.

    A table of categories alone has nothing but its lattice to show, and gets no noise.
    """
    y, shares = problem.principal(x), problem.cells.shares
    if shares is None:
        return y
    is_number = shares[problem.principal.columns] == 1
    if is_number.all() or not is_number.any():
        return y
    errors = _noise(problem, shares)[:, None] * problem.principal.matrix
    variances, axes = descending_eigh(errors.T @ errors)
    # Noise that is drawn in y does not depend on the order of the columns or of the levels.
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T
    return y + np.random.default_rng(0).standard_normal(y.shape) @ root


def resolution(problem: Problem) -> Array:
    """(d,): a number's rounding error, or an indicator's noise. Nothing finer is structure."""
    rounding, shares = rounding_deviations(problem.steps, problem.moments), problem.cells.shares
    return rounding if shares is None else np.where(shares < 1, _noise(problem, shares), rounding)


def _noise(problem: Problem, shares: Array) -> Array:
    return np.sqrt(NOISE * (1 - shares)) * problem.moments.deviation


def _predicted_shares(problem: Problem) -> tuple[Array, list[str]]:
    """Each indicator's adjusted R² on the other columns, and the categories that chance explains.

    The shares are (d,), with 1 for a number. The residuals' covariance of a block of columns is the
    inverse of that block in the inverse of the correlation matrix.
    """
    moments, n = problem.moments, problem.moments.count
    varying = varying_columns(moments)
    precision = np.linalg.inv(moments.correlation(varying) + RIDGE * np.eye(len(varying)))
    shares, unrelated = np.ones(len(moments.mean)), []
    for name, features in problem.cells.categories.items():
        places = np.flatnonzero(np.isin(varying, features))
        if not len(columns := varying[places]):
            continue
        predicted = 1 - np.diag(np.linalg.inv(precision[np.ix_(places, places)]))
        n_predictors = max(problem.whitening.rank - max(len(columns) - 1, 1), 0)
        by_chance = n_predictors / (n - 1)
        shares[columns] = ((predicted - by_chance) / (1 - by_chance)).clip(0, 1)
        # By chance, the share of the whole category is a scaled χ² (Satterthwaite 1946).
        covariance = moments.covariance[np.ix_(columns, columns)]
        freedom = np.trace(covariance) ** 2 / np.sum(covariance**2)
        error = np.sqrt(2 * n_predictors / freedom) / n
        if np.average(predicted, weights=np.diag(covariance)) <= by_chance + CHANCE * error:
            unrelated.append(name)
    return shares, unrelated
