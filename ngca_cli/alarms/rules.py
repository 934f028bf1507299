"""Rules that all the fitted rows keep: a column is constant, or a sum of others."""

import numpy as np

from ngca_cli.alarms.distance import Distance
from ngca_cli.core.arrays import Array
from ngca_cli.problem import Problem
from ngca_cli.problem.principal import covariances_with

ROWS_PER_RULE = 20  # each may hold by chance, and then fail in about one new row of n
MARGIN = 10  # a rule is broken by so many times what the fitted rows missed it by
STORED_DIGITS = 1e-3, 1e-6  # of a column's deviation and of its mean: what rounding may change
MOST_STORED = 8  # random sums of the residuals stand for any number of them


def broken_rules(problem: Problem) -> list[Distance]:
    """A distance from the span of the fitted rows, where they do not fill all of the columns."""
    whitening, moments = problem.whitening, problem.moments
    bound = np.setdiff1d(np.arange(len(moments.mean)), whitening.columns)
    if whitening.is_reduced or not 0 < len(bound) <= problem.rows.n_samples / ROWS_PER_RULE:
        return []
    covariances = covariances_with(problem.rows, moments, whitening.matrix)
    residuals: Array = -whitening.matrix @ covariances[bound].T
    residuals[bound, range(len(bound))] = 1
    largest = np.abs((problem.samples.few.rows - moments.mean) @ residuals).max(axis=0)
    rounding = np.dot(STORED_DIGITS, np.abs([moments.deviation, moments.mean]))[bound]
    residuals /= np.maximum(MARGIN * largest, rounding) + 1e-9
    sums = np.random.default_rng(0).standard_normal((len(bound), min(len(bound), MOST_STORED)))
    return [Distance.to_zero(residuals @ np.linalg.qr(sums)[0])]
