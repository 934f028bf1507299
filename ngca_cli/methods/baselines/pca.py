"""Principal component analysis."""

import numpy as np

from ngca_cli.problem import Problem
from ngca_cli.problem.principal import principal_axes
from ngca_cli.problem.result import Fit

SETTLED = 1e-8  # here the axes are the result


def fit(problem: Problem) -> Fit:
    moments, scales = problem.moments, problem.scales(problem.settings.standardize)
    sample = problem.samples.few.rows
    variances, axes = principal_axes(
        problem.rows, moments, sample, scales, problem.dim, negligible=-1, settled=SETTLED
    )
    rank = np.count_nonzero(variances) if moments.is_diagonal else problem.whitening.rank
    return Fit(scales[:, None] * axes + 0.0, variances[:rank])
