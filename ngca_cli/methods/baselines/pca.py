"""Principal component analysis."""

import numpy as np

from ngca_cli.core.rank import varying_columns
from ngca_cli.problem import Problem
from ngca_cli.problem.principal import principal_axes
from ngca_cli.problem.result import Fit

SETTLED = 1e-8  # here the axes are the result


def fit(problem: Problem) -> Fit:
    moments = problem.moments
    varying = np.isin(np.arange(len(moments.mean)), varying_columns(moments)).astype(float)
    variances, basis = principal_axes(
        problem.rows,
        moments,
        problem.samples.few.rows,
        varying,
        problem.dim,
        negligible=-1,
        settled=SETTLED,
    )
    rank = np.count_nonzero(variances) if moments.is_diagonal else problem.whitening.rank
    return Fit(basis + 0.0, variances[:rank])
